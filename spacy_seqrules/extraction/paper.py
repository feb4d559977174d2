"""The method of Seth and Bhattacharyya (2011): a rule for each feature that favours one label.

The confidence score of "if x then y" is its weight over the sum of the positive weights of x
(their equation 3). Weights below alpha are left out of both.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ..arrays import Doubles, Ints, run_of
from ..crf.model import CRF
from ..errors import SeqRulesError
from ..features.codebook import NUMBER
from ..features.index import FeatureIndex
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition, Edge
from ..features.templates.notation import Atom
from ..rules.matcher import RuleMatcher
from ..rules.measures import measure
from ..rules.rule import GUESS, Rule
from .method import check_max_rules


@dataclass(frozen=True)
class PaperMethod:
    """Extraction from a CRF's weights, as by Seth and Bhattacharyya (2011).

    theta: a rule's confidence score must exceed this.
    alpha: the least weight that counts.
    min_count: how often a rule's conditions and label must occur together.
    drop_subsumed: whether to drop a rule that a more general one with its label covers.
    max_rules: keep only this many of the most frequent rules. The paper has no limit.
    """

    theta: float = 0.9
    alpha: float = 0.1
    min_count: int = 5
    drop_subsumed: bool = False
    max_rules: int | None = None

    def __post_init__(self) -> None:
        check_max_rules(self.max_rules)
        if not (0 <= self.theta < 1 and self.alpha >= 0 and self.min_count >= 0):
            raise SeqRulesError(
                "theta must be from 0 to below 1, and alpha and min_count 0 or more."
            )

    def attributes(self, model: CRF) -> list[str]:
        return list(model.index.codebooks)

    def __call__(self, model: CRF, table: TokenTable, predicted: Labelling) -> list[Rule]:
        index = FeatureIndex(model.index.templates, model.index.combinations, table.codebooks)
        fired = index.fire(table).features
        counts = np.bincount(fired[fired >= 0], minlength=len(model.index))
        rules = [*self._from_features(model, counts), *self._from_transitions(model)]
        matcher = RuleMatcher(rules, table.codebooks, has_spans=False)
        support = [
            measured.support
            for measured in measure(matcher, matcher.matches(table, predicted), predicted)
        ]
        order = sorted(range(len(rules)), key=lambda number: -support[number])
        rules = [rules[number] for number in order if support[number] >= self.min_count]
        return (without_subsumed(rules) if self.drop_subsumed else rules)[: self.max_rules]

    def _from_features(self, model: CRF, counts: NDArray[np.intp]) -> Iterator[Rule]:
        """Rules from the weights of features. `counts` [feature] says how often each occurs.

        The x of equation 3 is a feature, together with the previous label if the weight is on a
        pair of labels. Each x is numbered as a pattern.
        """
        weights, n_labels = model.weights, len(model.scheme)
        # On a label pair, `previous` is one more than the previous label. Otherwise it is 0.
        previous, labels = np.divmod(weights.outputs, n_labels)
        # The same numbering for the labels that users see. The last is the start of a sentence.
        outer = np.concatenate([[0], model.scheme.to_outer + 1, [len(model.labels) + 1]])
        features = run_of(weights.rows)
        frequent = counts[features] >= self.min_count
        patterns = features.astype(np.int64) * len(outer) + outer[previous]
        chosen = self._confident(
            model, patterns[frequent], labels[frequent], weights.feature_values[frequent]
        )
        names: tuple[str | Edge, ...] = (*model.labels, Edge.START)
        for pattern, label, score in chosen:
            feature, before = divmod(pattern, len(outer))
            conditions = model.index.conditions(feature)
            if before:
                conditions.insert(0, Condition(Atom(GUESS, -1), names[before - 1]))
            if all(condition.value != NUMBER for condition in conditions):
                yield Rule(tuple(conditions), label, measures={"score": score})

    def _from_transitions(self, model: CRF) -> Iterator[Rule]:
        """Rules from the weights on bigrams and trigrams of labels.

        Each label of an n-gram is in turn the conclusion, and the others are conditions on `guess`.
        """
        weights = model.weights
        outer = np.append(model.scheme.to_outer, len(model.labels))
        names: tuple[str | Edge, ...] = (*model.labels, Edge.START)
        values = np.split(weights.of_labels.values, [len(weights.transitions)])
        for grams, of_grams in zip((weights.transitions, weights.triples), values):
            for place in range(grams.shape[1]):
                offsets = [other - place for other in range(grams.shape[1]) if other != place]
                shape, usable = [len(names)] * len(offsets), grams[:, place] < len(model.scheme)
                others = outer[np.delete(grams[usable], place, axis=1)]
                patterns = np.ravel_multi_index(tuple(others.T), shape)
                for pattern, label, score in self._confident(
                    model, patterns, grams[usable, place], of_grams[usable]
                ):
                    context = zip(offsets, np.unravel_index(pattern, shape))
                    conditions = (
                        Condition(Atom(GUESS, at), names[number]) for at, number in context
                    )
                    yield Rule(tuple(conditions), label, measures={"score": score})

    def _confident(
        self, model: CRF, patterns: NDArray[np.integer], labels: Ints, values: NDArray[np.floating]
    ) -> Iterator[tuple[int, str, float]]:
        """Equation 3: the (pattern, label, confidence score) of each rule that scores over theta.

        The arrays have an entry for each weight: the number of its x, its label, and its value. The
        model's inner labels with the same IOB2 form, such as B-NP and S-NP, count as one.
        """
        kept = (values > 0) & (values >= self.alpha)
        pairs = (
            patterns[kept].astype(np.int64) * len(model.labels)
            + model.scheme.to_outer[labels[kept]]
        )
        keys, sums = _sum_by(pairs, values[kept])
        patterns, outer = np.divmod(keys, len(model.labels))
        distinct, totals = _sum_by(patterns, sums)
        scores = sums / totals[np.searchsorted(distinct, patterns)]
        for number in np.flatnonzero(scores > self.theta):
            yield int(patterns[number]), model.labels[outer[number]], float(scores[number])


def without_subsumed(rules: list[Rule]) -> list[Rule]:
    """Drop each rule for which another has the same label and a subset of its conditions."""
    known = {(frozenset(rule.conditions), rule.label) for rule in rules}
    sizes = sorted({len(rule.conditions) for rule in rules})
    return [
        rule
        for rule in rules
        if not any(
            (frozenset(part), rule.label) in known
            for size in sizes
            if size < len(rule.conditions)
            for part in combinations(rule.conditions, size)
        )
    ]


def _sum_by(
    keys: NDArray[np.integer], values: NDArray[np.floating]
) -> tuple[NDArray[np.integer], Doubles]:
    """The distinct keys, ascending, and the sum of the values of each."""
    distinct, numbers = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(numbers, values, len(distinct)).astype(float)
