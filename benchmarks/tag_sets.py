"""Hundreds of labels: the joined KAIST tags of UD Korean-Kaist, trained on dev and tested on test.

Both trainers get the default tagger's features and regularisation.
"""

from collections.abc import Iterator
from itertools import pairwise

import pycrfsuite

from spacy_seqrules.corpus import read_corpus
from spacy_seqrules.crf.scheme import PLAIN
from spacy_seqrules.crf.training.fit import CRFSettings, fit
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.features.index import FeatureIndex
from spacy_seqrules.features.labelling import Labelling

from .crfsuite_peer import LoggingTrainer
from .tables import Table
from .timing import timed
from .training import seconds_per_iteration
from .workbench import Coded, Workbench, encode, preset

_RECIPE = CRFSettings(preset("tagger"), PLAIN, LBFGSTrainer(), c2=0.1, threads=2)


def run_speed(bench: Workbench) -> Iterator[Table]:
    table, (train, test) = Table("tag-set-speed"), _corpora(bench)
    index = FeatureIndex.collect(train[0], _RECIPE.templates)
    log = _train_peer(bench, index, train, max_iterations=3)
    theirs = min(later - earlier for (earlier, _), (later, _) in pairwise(log))
    ours = seconds_per_iteration(_RECIPE, train, 20)
    detail = f"{ours:.2f} s against {theirs:.0f} s, with {len(train[1].names)} labels"
    table.judge("times CRFsuite's speed for an iteration", theirs / ours, "≥ 10", detail)
    seconds, model = timed(lambda: fit(_RECIPE, *train))
    table.judge("seconds to train", seconds)
    model.predict(test[0])
    table.judge(
        "tokens decoded a second", int(len(test[0]) / timed(lambda: model.predict(test[0]))[0])
    )
    yield table


def run_accuracy(bench: Workbench) -> Iterator[Table]:
    """Nothing is timed here, but python-crfsuite takes long to converge."""
    table, (train, test) = Table("tag-set-accuracy"), _corpora(bench)
    ours = 100 * fit(_RECIPE, *train).predict(test[0]).accuracy(test[1])
    index = FeatureIndex.collect(train[0], _RECIPE.templates)
    log = _train_peer(bench, index, train)
    tagger = pycrfsuite.Tagger()
    tagger.open(str(bench.scratch / "korean.crfsuite"))
    labels = [label for items, _ in _sentences(index, test) for label in tagger.tag(items)]
    theirs = 100 * Labelling.from_strings(labels).accuracy(test[1])
    detail = f"{ours:.2f} against {theirs:.2f}, after its {len(log)} iterations"
    table.judge("accuracy less CRFsuite's, in points", ours - theirs, "≥ 0", detail)
    yield table


def _corpora(bench: Workbench) -> list[Coded]:
    paths = (bench.corpora / "ud" / f"ko_kaist-ud-{part}.conllu" for part in ("dev", "test"))
    return encode(_RECIPE.templates, "tag", *(list(read_corpus(path)) for path in paths))


def _sentences(index: FeatureIndex, coded: Coded) -> Iterator[tuple[list, list]]:
    features, labels = index.fire(coded[0]).features.tolist(), coded[1].to_strings()
    for start, stop in pairwise(coded[0].starts):
        items = [[str(feature) for feature in row if feature >= 0] for row in features[start:stop]]
        yield items, labels[start:stop]


def _train_peer(bench: Workbench, index: FeatureIndex, train: Coded, **params: int) -> list:
    trainer = LoggingTrainer()
    for items, labels in _sentences(index, train):
        trainer.append(items, labels)
    return trainer.fit(str(bench.scratch / "korean.crfsuite"), c2=_RECIPE.c2, **params)
