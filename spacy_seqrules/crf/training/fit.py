"""From a token table and its gold labels to a trained CRF."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, ints
from ...errors import SeqRulesError
from ...features.encoding.crfsuite_features import NamedFeatures
from ...features.index import FeatureIndex, MinedFeatures
from ...features.labelling import MISSING, Labelling
from ...features.pretrained.sources import Source
from ...features.table import FiredFeatures, TokenTable
from ...features.templates.notation import PREVIOUS_LABEL, Template
from ...threads import default_threads
from ..dense import DenseInput
from ..graph import StateGraph
from ..model import CRF
from ..scheme import PLAIN, LabelScheme
from .observed_weights import observe_weights, possible_pairs
from .problem import LazyFeatures, Problem, Sequences, Trainer, require_positive
from .warm_start import inherit, inherit_dense

# A longer sentence is trained on in parts, which bounds memory and lets threads share it.
MAX_TRAINING_LENGTH = 2000
LARGE = 300_000  # tokens. In a larger corpus, features are computed lazily to save memory.


@dataclass(frozen=True)
class CRFSettings:
    """How to train a CRF."""

    templates: Sequence[Template]
    scheme: str
    trainer: Trainer
    order: int = 1  # 0 has no transitions
    c1: float = 0.0
    c2: float = 1.0
    min_count: int = 1
    threads: int | None = None
    mine: Callable[[TokenTable, Labelling], MinedFeatures] | None = None  # association mining
    sources: Sequence[Source] = ()  # of dense inputs
    dense_c2: float | None = None  # With None, each source chooses by the size of the corpus.

    def __post_init__(self) -> None:
        for name, value in (("c1", self.c1), ("c2", self.c2), ("dense_c2", self.dense_c2 or 0)):
            if not (math.isfinite(value) and value >= 0):
                raise SeqRulesError(f"{name} is {value}. Make it a number that is 0 or more.")
        require_positive(min_count=self.min_count, threads=self.threads)
        if self.order not in (0, 1, 2):
            raise SeqRulesError(f"order is {self.order}. Make it 1 or 2, or 0 for no transitions.")

    def dense_penalties(self, n_tokens: int) -> list[float]:
        """The L2 penalty for each source, in a corpus of `n_tokens`."""
        own = self.dense_c2
        return [source.penalty(n_tokens) if own is None else own for source in self.sources]


def fit(
    settings: CRFSettings,
    table: TokenTable,
    gold: Labelling,
    *,
    held_out: tuple[TokenTable, Labelling] | None = None,
    start: CRF | None = None,
    name: str = "Training",
) -> CRF:
    """Train a CRF on the table's sentences and their `gold` labels, which may have gaps.

    held_out: a table and its labels, for early stopping.
    start: a model to continue from (a warm start).
    name: for the progress bar and warnings.
    """
    return solve(settings, *build_problem(settings, table, gold, start=start), held_out, name)


def solve(
    settings: CRFSettings,
    features: FeatureIndex | NamedFeatures,
    problem: Problem,
    held_out: tuple[TokenTable, Labelling] | None,
    name: str,
) -> CRF:
    """Run the trainer on what `build_problem` gave. Weights that end at zero are dropped."""
    problem = replace(problem, name=name)
    if held_out is not None:
        graph, (dev_table, dev_gold) = problem.graph, held_out
        problem = replace(
            problem,
            held_out_score=lambda weights: score(
                CRF(features, graph, weights, settings.sources), dev_table, dev_gold
            ),
        )
    weights, is_used = settings.trainer(problem).pruned()
    if not weights.are_in_range:
        raise SeqRulesError("The weights overflowed. Scale real-valued attributes to about 1.")
    used = features if is_used.all() else features.subset(is_used)
    return CRF(used, problem.graph, weights, settings.sources)


def build_problem(
    settings: CRFSettings,
    table: TokenTable,
    gold: Labelling,
    *,
    start: CRF | None = None,
    labels: Sequence[str] = (),
) -> tuple[FeatureIndex | NamedFeatures, Problem]:
    """Choose the model's labels, features and weights. Returns the features and the problem.

    start: a model whose labels, features and weights are carried over (a warm start).
    labels: inner labels that the model must have, whether or not the corpus does.
    """
    _check_trainable(settings, table, gold, start)
    threads = settings.threads or default_threads()
    mined = settings.mine(table, gold) if settings.mine else None  # It needs the corpus in order.
    table, gold = _labelled_sentences_by_length(table, gold)
    starts = _cut_long_sentences(table.starts)
    required = start.scheme.labels if start else labels
    scheme, choices = LabelScheme.learn(settings.scheme, gold, starts, required)
    features, on_pairs = _collect_features(settings, table, start, mined, threads)
    dense = [DenseInput.of(one, table)._replace(gains=one.gains) for one in settings.sources]
    sequences = Sequences(_feature_source(features, table, starts), starts, choices, dense)

    needs_pairs = settings.order == 2 or any(on_pairs) or (start and start.graph.pairs is not None)
    graph = StateGraph(scheme, possible_pairs(scheme, sequences) if needs_pairs else None)
    weights, counts = observe_weights(
        sequences, len(features), len(scheme), on_pairs, settings.order, threads
    )
    if start and isinstance(features, FeatureIndex):
        graph, weights, counts = inherit(start, features, graph, weights, counts)
    problem = Problem(sequences, graph, weights, counts, settings.c1, settings.c2, threads)
    return features, _with_dense_weights(problem, settings, start) if dense else problem


def _check_trainable(
    settings: CRFSettings, table: TokenTable, gold: Labelling, start: CRF | None
) -> None:
    if not settings.templates and table.named is None:
        raise SeqRulesError("There are no templates. Give at least one, such as lower[0].")
    if (gold.ids == MISSING).all():
        raise SeqRulesError("No token has a label to learn from. Train on a labelled corpus.")
    if start and (settings.mine or start.index.mined):
        raise SeqRulesError(
            "A warm start cannot carry associations over. Train afresh, or without them."
        )


def _labelled_sentences_by_length(
    table: TokenTable, gold: Labelling
) -> tuple[TokenTable, Labelling]:
    """The sentences that have any label, shortest first.

    Trainers visit them in that order. Features are numbered as they first occur, so the weights of
    the rare ones are then read in the order in which they lie in memory.
    """
    labelled = gold.labelled_sentences(table.starts)
    by_length = np.argsort(np.diff(table.starts)[labelled], kind="stable")
    table, tokens = table.select(ints(labelled[by_length]))
    return table, gold.select(tokens)


def _collect_features(
    settings: CRFSettings,
    table: TokenTable,
    start: CRF | None,
    mined: MinedFeatures | None,
    threads: int,
) -> tuple[FeatureIndex | NamedFeatures, list[bool]]:
    """The features, and for each slot whether its weights are on pairs of labels."""
    if table.named is not None:
        n_slots = table.named.firings.features.shape[1]
        return NamedFeatures.collect(table, settings.min_count), [False] * n_slots
    index = FeatureIndex.collect(
        table,
        settings.templates,
        min_count=settings.min_count,
        known=start.index if start else None,
        mined=mined,
        threads=threads,
    )
    return index, [PREVIOUS_LABEL in template.atoms for template in index.templates]


def _feature_source(
    features: FeatureIndex | NamedFeatures, table: TokenTable, starts: Ints
) -> FiredFeatures | LazyFeatures:
    """Every token's features: lazy in a large corpus, if they are binary and no sentence is cut."""
    if isinstance(features, FeatureIndex) and len(table) > LARGE:
        are_binary = not (table.factors or features.is_weighted)
        if are_binary and len(starts) == len(table.starts):
            return LazyFeatures(features, replace(table, dense=None, words=None))
    return features.fire(table)


def _with_dense_weights(problem: Problem, settings: CRFSettings, start: CRF | None) -> Problem:
    """The problem with a block of weights for each dense input, after the sparse weights."""
    sequences, scheme, weights = problem.sequences, problem.graph.scheme, problem.weights
    blocks = [inherit_dense(start, source, scheme) for source in settings.sources]
    counts = (_dense_counts(part, sequences.gold, len(scheme)) for part in sequences.dense)
    values = np.concatenate([weights.values, *blocks])
    return replace(
        problem,
        weights=replace(weights, values=values, n_dense=sum(map(len, blocks))),
        counts=np.concatenate([problem.counts, *counts]),
        dense=list(zip(map(len, blocks), settings.dense_penalties(problem.n_tokens))),
    )


def _dense_counts(dense: DenseInput, gold: Ints, n_labels: int) -> Floats:
    """`Problem.counts` for a dense input: each dimension's mean square times each label's count."""
    squares = np.square(dense.vectors[dense.rows[:: len(dense.rows) // 5000 + 1]]).mean(axis=0)
    of_labels = np.bincount(gold[gold[:, 0] != MISSING, 0], minlength=n_labels)
    return np.outer(squares, np.tile(of_labels, len(dense.offsets))).ravel().astype(np.float32)


def score(model: CRF, table: TokenTable, gold: Labelling) -> float:
    """Accuracy for tags and F1 for spans, over the tokens that `gold` labels."""
    predicted = model.predict(table)
    if model.scheme.kind == PLAIN:
        return predicted.accuracy(gold)
    return predicted.span_f(gold, table.starts)


def _cut_long_sentences(starts: Ints) -> Ints:
    """The sentence offsets, with a cut after every MAX_TRAINING_LENGTH tokens of a sentence."""
    long = np.flatnonzero(np.diff(starts) > MAX_TRAINING_LENGTH)
    cuts = [
        np.arange(starts[sentence], starts[sentence + 1], MAX_TRAINING_LENGTH) for sentence in long
    ]
    return ints(np.unique(np.concatenate([starts, *cuts])))
