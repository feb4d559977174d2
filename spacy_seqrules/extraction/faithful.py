"""The default method: the rules that add the most to agreement with the CRF's own output.

A candidate is a conjunction of up to three conditions, with the label that the CRF gives most of
the tokens that it matches. So every rule is the best guess that its conditions allow, read alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from ..arrays import Ints, ints, offsets_of, run_of
from ..crf.model import CRF
from ..errors import SeqRulesError
from ..features.encoding.attributes import MENTIONS
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition, ValueSet, make_condition, values_of
from ..features.templates.notation import PREVIOUS_LABEL, Atom, Template, attributes_of
from ..progress import progress_bar
from ..rules.counting import ConjunctionCounter, Conjunctions
from ..rules.rule import LABEL, Rule
from ._softmax import SoftmaxVote
from .augmentation import augmented
from .method import check_max_rules
from .selection import Selection
from .sets import SetSelection, families_of

MAX_CONDITIONS = 3
_VALUES_PER_RULE = 5
_MIN_MATCHES = 3
_MAX_TOKENS, _MAX_SCORES = 1_000_000, 100_000_000  # A score is one label at one token.
_COST_OF_A_CONDITION = 0.3  # A longer rule must gain this much more to be preferred.
_PENALTY = 0.4  # L2, on the weights: it keeps out rules that correct only a few tokens


@dataclass(frozen=True)
class FaithfulMethod:
    """Extraction that chooses the rules whose vote best reproduces a CRF's output.

    max_rules: the most rules to keep.
    sets: whether one condition of a rule may list several values.
    max_values: with `sets`, the most values in all the conditions. By default, 5 for each rule.
    """

    max_rules: int = 1000
    sets: bool = False
    max_values: int | None = None

    def __post_init__(self) -> None:
        check_max_rules(self.max_rules)
        least = MAX_CONDITIONS * self.max_rules
        if self.max_values is not None and not (self.sets and self.max_values >= least):
            raise SeqRulesError(
                f"max_values needs sets, and {MAX_CONDITIONS} values for each rule. Turn sets on "
                f"and make it {least} or more, or leave it out."
            )

    def attributes(self, model: CRF) -> list[str]:
        return attributes_of(candidate_templates(model.index.own_templates))

    def __call__(self, model: CRF, table: TokenTable, predicted: Labelling) -> list[Rule]:
        counts = np.bincount(predicted.ids)
        commonest = [Rule((), predicted.names[counts.argmax()], votes=1)]
        if np.count_nonzero(counts) == 1:
            return commonest
        templates = [
            template
            for template in candidate_templates(model.index.own_templates)
            if table.factors.keys().isdisjoint(attributes_of([template]))  # Rules test no numbers.
        ]
        table, predicted = _sample(table, predicted)
        # Sets have more values to judge, so they get twice the text if there is room.
        if self.sets and 2 * len(table) <= _max_tokens(predicted):
            table, predicted = augmented(model, table, predicted)
        atoms = list(dict.fromkeys(atom for template in templates for atom in template.atoms))
        counter = ConjunctionCounter(table, predicted, atoms, predictions={LABEL: predicted})
        groups = [
            counter.count(template.atoms, min_matches=_MIN_MATCHES)
            for template in progress_bar("Counting", templates, unit="templates")
        ]
        firsts = offsets_of(list(map(len, groups)))  # Candidates are numbered through all groups.
        group_of = run_of(firsts)
        rules = []
        for members, votes in self._selection(groups, predicted).run():
            number = group_of[members[0]]
            rules.append(_rule_of(counter, groups[number], members - firsts[number], votes))
        return rules or commonest  # In a tiny corpus, no rule may gain enough.

    def _selection(self, groups: Sequence[Conjunctions], predicted: Labelling) -> Selection:
        """The problem of choosing among the conjunctions, each a candidate with its label."""
        labels = np.concatenate([group.labels for group in groups])
        sizes = np.repeat(ints([len(group.atoms) for group in groups]), list(map(len, groups)))
        costs = 1 + _COST_OF_A_CONDITION * sizes
        vote = SoftmaxVote(
            np.cumsum(np.concatenate([[0], *(group.matches for group in groups)]), dtype=np.int64),
            np.concatenate([group.tokens for group in groups]),
            labels,
            predicted.ids,
            len(predicted.names),
            _PENALTY,
        )
        if not self.sets:
            return Selection(vote, labels, costs, self.max_rules)
        max_values = self.max_values or _VALUES_PER_RULE * self.max_rules
        families = families_of(groups)
        return SetSelection(vote, labels, costs, self.max_rules, families, sizes, max_values)


def _rule_of(counter: ConjunctionCounter, group: Conjunctions, rows: Ints, votes: int) -> Rule:
    """One rule for some conjunctions of a group, which differ in one value at most."""
    rows = rows[np.argsort(-group.matches[rows], kind="stable")]  # the commonest value first
    conjunctions = [counter.conditions(group.atoms, codes) for codes in group.codes[rows].tolist()]
    conditions = tuple(map(_disjunction, zip(*conjunctions)))
    return Rule(conditions, counter.labelling.names[group.labels[rows[0]]], votes)


def candidate_templates(templates: Sequence[Template]) -> list[Template]:
    """The templates of candidate rules, given a CRF's.

    The core atoms are the previous label, and the words and tags within one token. A template is a
    single atom, a core atom with any other, three core atoms, or one of the CRF's own with or
    without the previous label.
    """
    # A rule is read beside its sentence, so it tests no other mention of a word.
    templates = [own for own in templates if set(MENTIONS).isdisjoint(attributes_of([own]))]
    observed, attributes = [template.observed for template in templates], attributes_of(templates)
    word = "text" if "text" in attributes and "lower" not in attributes else "lower"
    tag = next((name for name in ("tag", "pos") if name in attributes), None)
    core = [
        PREVIOUS_LABEL,
        *(Atom(name, offset) for name in (word, tag) if name for offset in (-1, 0, 1)),
    ]
    if tag is None:
        core += [Atom("suffix2", 0), Atom("short_shape", 0)]
    atoms = list(
        dict.fromkeys([*core, *(atom for conjunction in observed for atom in conjunction)])
    )
    conjunctions = [
        (),
        *((atom,) for atom in atoms),
        *product(core, atoms),
        *combinations(core, 3),
        *observed,
        *((PREVIOUS_LABEL, *conjunction) for conjunction in observed),
    ]
    distinct = dict.fromkeys(tuple(sorted(set(conjunction))) for conjunction in conjunctions)
    return [
        Template(conjunction)
        for conjunction in distinct
        if len(conjunction) <= MAX_CONDITIONS and not _is_redundant(conjunction)
    ]


def _disjunction(conditions: Sequence[Condition]) -> Condition:
    """One condition that holds where any of some on the same atom does."""
    values = tuple(dict.fromkeys(value for _, test in conditions for value in values_of(test)))
    return make_condition(conditions[0].atom, ValueSet(values) if values[1:] else values[0])


def _max_tokens(predicted: Labelling) -> int:
    return min(_MAX_TOKENS, _MAX_SCORES // len(predicted.names))


def _sample(table: TokenTable, predicted: Labelling) -> tuple[TokenTable, Labelling]:
    """Evenly spaced sentences, if all of them would take too much memory."""
    step = math.ceil(len(table) / _max_tokens(predicted))
    if step <= 1:
        return table, predicted
    table, tokens = table.select(ints(range(0, table.n_sentences, step)))
    return table, predicted.select(tokens)


def _is_redundant(atoms: tuple[Atom, ...]) -> bool:
    """Whether a word is tested along with a part of itself, or two of its endings or beginnings."""

    def implies(one: str, other: str) -> bool:
        is_affix = other.startswith(("prefix", "suffix"))
        if one == "text":
            return is_affix or other in ("lower", "shape", "short_shape", "has_hyphen", "has_digit")
        return is_affix and (one == "lower" or one.startswith(other[: len("prefix")]))

    return any(
        a.offset == b.offset
        and (implies(a.attribute, b.attribute) or implies(b.attribute, a.attribute))
        for a, b in combinations(atoms, 2)
    )
