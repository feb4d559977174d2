"""Running each kind of rules over a table of tokens, and comparing them with gold."""

from dataclasses import dataclass

import numpy as np

from ...allis.chunker import Chunker
from ...arrays import Bools, ints
from ...associations.constraints import ConstraintSet, apply_constraints
from ...features.labelling import MISSING, Labelling
from ...features.table import TokenTable
from ...rdr.tree import Tree
from ...rules.matcher import Matches, RuleMatcher
from ...rules.measures import Measures, measure
from ...rules.voting import RuleSet


@dataclass(frozen=True)
class VoteScore:
    """Equations 4 to 6 of Seth and Bhattacharyya (2011), over the tokens with a gold label."""

    precision: float  # correct labels, of those that the rules gave
    recall: float  # correct labels, of all tokens


@dataclass(frozen=True)
class TreeScore:
    accuracy: float
    initial_accuracy: float


@dataclass(frozen=True)
class ChunkScore:
    f: float


@dataclass(frozen=True)
class ConstraintScore:
    n_bound: int  # tokens at which some label is ruled out
    n_broken: int  # those at which the gold one is


Summary = VoteScore | TreeScore | ChunkScore | ConstraintScore


@dataclass(frozen=True)
class Findings:
    measures: list[Measures]  # of each rule and exception, in the order of the file
    against: Matches  # the firings that gold contradicts
    output: Labelling
    is_wrong: Bools  # [token]
    score: Summary  # of all the rules together


def try_vote(
    rules: RuleSet,
    table: TokenTable,
    gold: Labelling,
    output: Labelling,
    first_pass: Labelling | None = None,
) -> Findings:
    """For corrections, `first_pass` is the CRF's output without them, and `output` with them."""
    deciders = rules.decide(table, first_pass).rules
    is_wrong, known = _is_wrong(output, gold), gold.ids != MISSING
    labelled = known & (deciders >= 0)
    n_correct = int((labelled & ~is_wrong).sum())
    precision, recall = (n_correct / max(int(each.sum()), 1) for each in (labelled, known))
    judged = _judge(rules.matcher, rules.matches(table, first_pass), gold)
    return Findings(*judged, output, is_wrong, VoteScore(precision, recall))


def try_tree(tree: Tree, table: TokenTable, gold: Labelling, initial: Labelling) -> Findings:
    deciders, output = tree.decide(table, initial)
    tokens = ints(np.flatnonzero(deciders >= 0))
    judged = _judge(tree.matcher, Matches(tokens, deciders[tokens]), gold)
    score = TreeScore(output.accuracy(gold), initial.accuracy(gold))
    return Findings(*judged, output, _is_wrong(output, gold), score)


def try_allis(chunker: Chunker, table: TokenTable, gold: Labelling) -> Findings:
    """Chunks of a type that no rule names count as O."""
    labels = (each if each in (None, *chunker.labels) else "O" for each in gold.to_strings())
    own, output = Labelling.from_strings(list(labels)), chunker.predict(table)
    score = ChunkScore(output.span_f(own, table.starts))
    matches, agrees, priors = chunker.judge(table, gold)
    counts = (
        np.bincount(matches.rules[each], minlength=len(priors)).tolist()
        for each in (agrees, ~agrees)
    )
    measures = list(map(Measures, *counts, priors.tolist()))
    against = Matches(matches.tokens[~agrees], matches.rules[~agrees])
    return Findings(measures, against, output, _is_wrong(output, own), score)


def try_constraints(constraints: ConstraintSet, table: TokenTable, gold: Labelling) -> Findings:
    """A token is wrong if no CRF could give it its gold label."""
    matcher, (tokens, rules) = constraints.matcher, constraints.find(table)
    # The last column stands for every label that no rule names, and so MISSING finds it.
    everything = np.ones((len(table), len(matcher.labels) + 1), dtype=bool)
    allowed = np.isfinite(
        apply_constraints(
            everything, tokens, matcher.conclusions[rules], constraints.weights[rules]
        )
    )
    known = gold.ids != MISSING
    is_wrong = known & ~allowed[np.arange(len(table)), gold.renamed(matcher.labels).ids]
    forced = Labelling(matcher.labels, ints(np.where(allowed[:, -1], MISSING, allowed.argmax(1))))
    score = ConstraintScore(int((known & ~allowed.all(axis=1)).sum()), int(is_wrong.sum()))
    judged = _judge(matcher, matcher.matches(table), gold)
    return Findings(*judged, forced, is_wrong, score)


def _judge(
    matcher: RuleMatcher, matches: Matches, gold: Labelling
) -> tuple[list[Measures], Matches]:
    """Under THEN NOT, support and contradiction change places."""
    forbids = np.array([rule.forbids for rule in matcher.rules], dtype=bool)
    measures = [
        Measures(own.contradictions, own.support, 1 - own.prior) if is_turned else own
        for own, is_turned in zip(measure(matcher, matches, gold), forbids)
    ]
    tokens, rules = matches
    has_label = gold.renamed(matcher.labels).ids[tokens] == matcher.conclusions[rules]
    wrong = (gold.ids[tokens] != MISSING) & (has_label == forbids[rules])
    return measures, Matches(tokens[wrong], rules[wrong])


def _is_wrong(output: Labelling, gold: Labelling) -> Bools:
    return output.renamed(gold.names).ids != gold.ids
