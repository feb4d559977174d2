"""python-crfsuite with the features and settings of its CoNLL-2002 tutorial."""

from collections.abc import Sequence
from pathlib import Path

import pycrfsuite

from spacy_seqrules.corpus import Sentence

_SETTINGS = {"c1": 1.0, "c2": 1e-3, "max_iterations": 50, "feature.possible_transitions": True}


def tutorial_features(sentence: Sentence) -> list[list[str]]:
    """The word, its case and its tag at -1, 0 and 1; and at 0 its endings and whether a number."""
    words = sentence.words
    described = [[f"w={w.lower()}", f"upper={w.isupper()}", f"title={w.istitle()}"] for w in words]
    for features, tag in zip(described, map(str, sentence.columns.get("tag", ()))):
        features += f"t={tag}", f"t2={tag[:2]}"
    before = [["BOS"], *([f"-1:{name}" for name in each] for each in described)]
    after = [*([f"+1:{name}" for name in each] for each in described[1:]), ["EOS"]]
    return [
        ["bias", f"s3={w[-3:]}", f"s2={w[-2:]}", f"digit={w.isdigit()}", *own, *left, *right]
        for w, own, left, right in zip(words, described, before, after)
    ]


def tutorial_tagger(train: Sequence[Sentence], model: Path) -> pycrfsuite.Tagger:
    trainer = pycrfsuite.Trainer(params=_SETTINGS, verbose=False)
    for sentence in train:
        trainer.append(tutorial_features(sentence), sentence.columns["ent"])
    trainer.train(str(model))
    (tagger := pycrfsuite.Tagger()).open(str(model))
    return tagger
