"""A corpus that only the workers of a cluster hold: each reads its own part."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from spacy.training import Example

from ...arrays import Ints, ints
from ...corpus.schemes import OUTSIDE
from ...crf.scheme import LabelScheme
from ...crf.training.fit import CRFSettings, build_problem
from ...crf.training.lbfgs import LBFGSTrainer
from ...crf.training.on_cluster import Proposal, merge, remote_corpus
from ...crf.training.problem import Problem
from ...distributed import Service, current_cluster
from ...features._table import FIRST_VALUE
from ...features.codebook import Codebook
from ...features.encoding.featurizer import Featurizer
from ...features.index import FeatureIndex
from ...features.labelling import MISSING, Labelling
from ...features.lexicons import training_lookups as lookups
from ...features.lexicons.training_lookups import KNOWN_NAME, NEW, USUAL_LABEL, WORD
from ...features.lexicons.word_classes import functions_of
from ...features.pretrained.sources import with_dense_inputs
from ...features.table import TokenTable
from ...features.templates.notation import PREVIOUS_LABEL
from .crf_inputs import CRFInputs, InputSettings
from .data import TrainingData
from .encoding import code_chunks, digest
from .streaming import chunks_of, join_batches
from .upstream import UpstreamAnnotations

ReadPart = Callable[[], Iterator[Example]]


class _Part(NamedTuple):
    table: TokenTable
    gold: Labelling
    word_sum: int
    words: Sequence[str]


class _Survey(NamedTuple):
    values: dict[str, list[str]]  # of each codebook
    words: Sequence[str]
    word_sum: int
    labels: dict[str, int]  # with their counts
    inner_labels: Sequence[str]
    n_sentences: int


def parts_for_cluster(
    get_examples: Any, settings: CRFSettings, inputs: InputSettings
) -> dict[str, ReadPart] | None:
    """For each worker, how to read its part, if the corpus is in files that all can read."""
    cluster = current_cluster()
    if not (
        cluster and hasattr(get_examples, "parts") and isinstance(settings.trainer, LBFGSTrainer)
    ):
        return None
    if inputs.associations or not cluster.can_read(get_examples.files):
        return None
    workers = list(cluster.threads())
    return dict(zip(workers, get_examples.parts(len(workers))))


def suits_workers(inputs: CRFInputs) -> bool:
    """Some features and states can only be chosen with the whole corpus at hand."""
    settings, table = inputs.settings, inputs.encoded.table
    has_pairs = any(PREVIOUS_LABEL in template.atoms for template in settings.templates)
    return not (has_pairs or settings.order == 2 or table.factors or KNOWN_NAME in table.codebooks)


def pose_on_cluster(
    parts: dict[str, ReadPart], data: TrainingData, inputs: CRFInputs
) -> tuple[Featurizer, FeatureIndex, Problem, int]:
    """The featurizer, features, problem and fingerprint that the whole corpus would give here."""
    cluster, settings, featurizer = current_cluster(), inputs.settings, inputs.encoded.featurizer
    assert cluster is not None
    bare = replace(data, upstream=UpstreamAnnotations(None, None, []))
    stored = featurizer.to_data(), data.attributes.functions
    services = [
        cluster.start(partial(_read, read, bare, *stored), at) for at, read in parts.items()
    ]
    surveys: list[_Survey] = _ask_all(services, [partial(_survey, settings.scheme)] * len(services))
    is_used = [bool(survey.labels) for survey in surveys]

    recodings: list[dict[str, Ints]] = []  # from each worker's codes to those of the whole
    for survey in surveys:
        recodings.append({})
        for name, values in survey.values.items():
            (codebook := featurizer.codebooks[name]).add(values)
            recodings[-1][name] = ints([*range(FIRST_VALUE), *map(codebook.code, values)])
    featurizer.training_words = sorted({word for survey in surveys for word in survey.words})
    counts = sum((Counter(survey.labels) for survey in surveys), Counter())
    names = tuple(sorted(counts))
    firsts = list(accumulate((survey.n_sentences for survey in surveys), initial=0))
    usual: list[Any] = [None] * len(services)
    if USUAL_LABEL in featurizer.codebooks:
        has_spans = data.target.has_spans
        usual = _usual_labels(services, recodings, featurizer, names, firsts, has_spans=has_spans)
    featurizer = featurizer.with_codebooks(list(featurizer.codebooks.values()))

    labels = sorted({label for survey in surveys for label in survey.inner_labels})
    threads = cluster.threads()
    posed = [
        service.derive(
            partial(
                _pose,
                replace(settings, min_count=1, threads=threads.get(at, 1)),
                labels,
                its_usual,
                recoding,
            )
        )
        for service, at, used, its_usual, recoding in zip(
            services, parts, is_used, usual, recodings
        )
        if used
    ]
    proposals: list[Proposal] = _ask_all(posed, [_proposal] * len(posed))
    index, weights, uses, features = merge(
        proposals, settings.templates, featurizer.codebooks, settings.min_count
    )
    remote = remote_corpus(
        [service.derive(_problem) for service in posed],
        weights,
        features,
        sum(proposal.n_tokens for proposal in proposals),
    )
    # The start of the corpus gives all else that a problem has.
    _, start, gold, _ = inputs.encoded
    first, tokens = start.select(gold.labelled_sentences(start.starts)[:1])
    problem = build_problem(settings, first, gold.select(tokens), labels=labels)[1]
    penalties = settings.dense_penalties(remote.n_tokens)
    dense = [(size, penalty) for (size, _), penalty in zip(problem.dense, penalties)]
    problem = replace(problem, weights=weights, counts=uses, dense=dense, remote=remote)
    word_sum = sum(survey.word_sum for survey in surveys)
    return featurizer, index, problem, digest(word_sum, names, ints([counts[n] for n in names]))


def held_out_for(
    featurizer: Featurizer, dev: TrainingData, settings: CRFSettings
) -> tuple[TokenTable, Labelling]:
    batch = featurizer.encode(dev.upstream.prepare(featurizer.inputs))
    gold = dev.target.read_gold(batch, dev.upstream.references)
    return with_dense_inputs(batch, settings.sources).table, gold


def _ask_all(services: Sequence[Service], questions: Sequence[Callable[[Any], Any]]) -> list[Any]:
    calls = [service.ask(question) for service, question in zip(services, questions)]
    return [call.result() for call in calls]


def _usual_labels(
    services: Sequence[Service],
    recodings: Sequence[dict[str, Ints]],
    featurizer: Featurizer,
    names: tuple[str, ...],
    firsts: Sequence[int],
    *,
    has_spans: bool,
) -> list[tuple[int, int, Ints]]:
    """Merge the counts of words with labels, and let the featurizer learn them.

    For each worker: its first sentence's number, that of all sentences, and codes [fold, its word].
    """
    questions = [partial(_count, first, firsts[-1], has_spans) for first in firsts]
    folds, words, labels, counts = zip(*_ask_all(services, questions))
    kinds = (OUTSIDE, *Labelling(names, ints([])).span_types) if has_spans else names
    vocabulary, codebook = featurizer.codebooks[WORD], featurizer.codebooks[USUAL_LABEL]
    usual = lookups.usual_by_fold(
        np.concatenate(folds),
        np.concatenate([recoding[WORD][codes] for recoding, codes in zip(recodings, words)]),
        np.concatenate([part.renamed(kinds).ids for part in labels]),
        np.concatenate(counts),
        len(vocabulary),
    )
    overall = zip(vocabulary.values, usual[-1, FIRST_VALUE:].tolist())
    of_words = {word: kinds[label] for word, label in overall if label != MISSING}
    featurizer.functions |= functions_of(lookups.UsualLabels(of_words))
    codebook.add([*kinds, NEW])
    codes = codebook.encode([*kinds, NEW])[0]
    for recoding in recodings:  # Workers are given that column in the codes of the whole.
        recoding[USUAL_LABEL] = ints(range(len(codebook)))
    return [
        (first, firsts[-1], codes[usual[:, recoding[WORD]]])
        for first, recoding in zip(firsts, recodings)
    ]


def _read(read: ReadPart, data: TrainingData, stored: dict[str, Any], functions: Any) -> _Part:
    featurizer = Featurizer.from_data(stored, data.vocab, functions)
    aligned = (
        data.tokenization.aligned(part, data.target, data.name) for part in chunks_of(read())
    )
    chunks = (UpstreamAnnotations(None, None, examples) for examples in aligned)
    return _Part(
        *join_batches(code_chunks(chunks, featurizer, data.target)), featurizer.training_words
    )


def _survey(kind: str, part: _Part) -> _Survey:
    table, gold = part.table, part.gold
    counts = np.bincount(gold.ids[gold.ids != MISSING], minlength=len(gold.names))
    return _Survey(
        {name: codebook.values for name, codebook in table.codebooks.items()},
        part.words,
        part.word_sum,
        dict(zip(gold.names, counts.tolist())),
        LabelScheme.learn(kind, gold, table.starts)[0].labels,
        table.n_sentences,
    )


def _count(first: int, n_sentences: int, has_spans: bool, part: _Part) -> Any:
    return lookups.count_by_fold(part.table, part.gold, first, n_sentences, has_spans=has_spans)


def _pose(
    settings: CRFSettings,
    labels: Sequence[str],
    usual: tuple[int, int, Ints] | None,
    recoding: dict[str, Ints],
    part: _Part,
) -> tuple[Proposal, Problem]:
    table = part.table
    if usual:
        codes, codebook = (
            table.codes.copy(),
            Codebook(USUAL_LABEL, map(str, recoding[USUAL_LABEL][FIRST_VALUE:])),
        )
        found = usual[2][lookups.folds_of_part(table, *usual[:2]), table.column(WORD)]
        codes[list(table.codebooks).index(USUAL_LABEL)] = found
        table = replace(table, codes=codes, codebooks=table.codebooks | {USUAL_LABEL: codebook})
    features, problem = build_problem(settings, table, part.gold, labels=labels)
    assert isinstance(features, FeatureIndex)
    combinations = [rows.copy() for rows in features.combinations]
    for template, rows in zip(features.templates, combinations):
        for column, atom in enumerate(template.observed):
            rows[:, column] = recoding[atom.attribute][rows[:, column]]
    return Proposal(combinations, problem.weights, problem.counts, problem.n_tokens), problem


def _proposal(posed: tuple[Proposal, Problem]) -> Proposal:
    return posed[0]


def _problem(posed: tuple[Proposal, Problem]) -> Problem:
    return posed[1]
