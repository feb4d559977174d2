"""Finding the spans and tags of a corpus that are most likely to be wrong.

Two witnesses speak, and neither has seen the document in question: a CRF trained on the other
folds, and a rule that nearly all the tokens that it matches obey. In the label's defence stand its
precedents in other documents. One that recurs there is more likely a convention than a slip, while
within a document a slip recurs too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Doubles, Ints, ints, run_of
from ..corpus.schemes import OUTSIDE
from ..crf.scheme import PLAIN
from ..crf.training.fit import CRFSettings, fit
from ..errors import SeqRulesError
from ..features.folds import out_of_fold
from ..features.labelling import MISSING, Labelling
from ..features.lexicons.training_lookups import look_up_out_of_fold
from ..features.table import TokenTable
from ..features.templates.notation import Atom
from ..progress import progress_bar
from ..rules.counting import ConjunctionCounter
from ..rules.rule import Rule
from ..threads import ThreadPool, default_threads

_FOLDS = 4
_MIN_SUPPORT, _MIN_CONFIDENCE = 5, 0.95  # of a rule, among its other tokens
_SENTENCES_PER_DOCUMENT = 20
_LEAST_PROBABILITY = 1e-9  # for a label that the other folds never show


@dataclass(frozen=True)
class Suspect:
    """A tag, or a stretch of whole spans, that the CRF would label in another way."""

    token: int  # the one in most doubt
    tokens: range
    labels: list[str | None]  # of those tokens
    suggested_labels: list[str | None]
    probability: float  # of the token's label, by cross-validation
    suggested_probability: float
    rule: Rule | None  # the firmest one that asks for the suggested label
    support: int  # the tokens that obey it
    matches: int  # and all at which its conditions hold
    score: float  # Higher is more suspect.


class Opinion(NamedTuple):
    """What a CRF that has not seen their document says of the tokens."""

    predicted: Labelling
    of_gold: Doubles  # the probability of each token's own label
    of_predicted: Doubles


def documents_of(table: TokenTable, starts_document: Sequence[bool]) -> Ints:
    """[token]: its document. Without marks, a run of sentences stands in for one."""
    numbers = np.cumsum(starts_document)
    if numbers[-1] < _FOLDS:
        run = np.clip(table.n_sentences // (10 * _FOLDS), 1, _SENTENCES_PER_DOCUMENT)
        numbers = np.arange(table.n_sentences) // run
    return ints(numbers[run_of(table.starts)])


def find_suspects(
    table: TokenTable,
    gold: Labelling,
    documents: Ints,
    settings: CRFSettings,
    atoms: Sequence[Atom],
) -> list[Suspect]:
    """The most suspect come first."""
    opinion = cross_validate(table, gold, documents, settings)
    predicted = opinion.predicted
    log_odds = np.log(opinion.of_predicted / opinion.of_gold)
    stretches = _disagreements(table, gold, predicted, has_spans=settings.scheme != PLAIN)
    tokens = ints([part.start + log_odds[part.start : part.stop].argmax() for part in stretches])
    counter = ConjunctionCounter(table, gold, atoms)
    templates = [
        template
        for n in (1, 2, 3)
        for template in combinations(atoms, n)
        if n < 3 or any(atom.offset == 0 for atom in template)
    ]
    (template, support, matches), precedent = _consult_rules(
        counter, templates, tokens, predicted.ids[tokens], documents, settings.threads
    )
    is_plain = _is_seldom_in_a_span(table, gold)[tokens]
    scores = _scores(opinion, gold, stretches, tokens, _odds(support, matches), precedent, is_plain)

    def describe(i: int) -> Suspect:
        token, its_atoms, rule = int(tokens[i]), templates[template[i]], None
        if support[i]:
            conditions = counter.conditions(its_atoms, counter.codes_at(its_atoms, token))
            rule = Rule(conditions, gold.names[predicted.ids[token]])
        return Suspect(
            token,
            stretches[i],
            gold.select(ints(stretches[i])).to_strings(),
            predicted.select(ints(stretches[i])).to_strings(),
            float(opinion.of_gold[token]),
            float(opinion.of_predicted[token]),
            rule,
            int(support[i]),
            int(matches[i]),
            float(scores[i]),
        )

    return list(map(describe, np.argsort(-scores, kind="stable").tolist()))


def cross_validate(
    table: TokenTable, gold: Labelling, documents: Ints, settings: CRFSettings
) -> Opinion:
    if len(gold.labelled_sentences(table.starts)) < _FOLDS:
        raise SeqRulesError(
            f"An audit compares sentences with each other. Give {_FOLDS} labelled ones at least."
        )
    labelled = np.unique(documents[gold.ids != MISSING])
    folds = ints(np.searchsorted(labelled, documents) % _FOLDS)

    def judge(rest: Ints, held_out: Ints) -> Doubles:
        known, unseen = table.sentences_at(rest), table.sentences_at(held_out)
        has_spans, learnt = settings.scheme != PLAIN, gold.select(rest)
        known = look_up_out_of_fold(known, learnt, has_spans=has_spans)
        model = fit(settings, known, learnt, name="Cross-validating")
        posteriors = model.posteriors(unseen)
        columns = Labelling(model.labels, ints(range(len(model.labels)))).renamed(gold.names).ids
        marginals = np.zeros((len(held_out), len(gold.names) + 1))  # The last column takes MISSING.
        marginals[:, columns] = model.scheme.outer_marginals(posteriors.marginals)
        path, rows = (
            model.scheme.outer(posteriors.path).renamed(gold.names).ids,
            np.arange(len(held_out)),
        )
        return np.stack([path, marginals[rows, gold.ids[held_out]], marginals[rows, path]], axis=1)

    if len(np.unique(folds)) < 2:
        raise SeqRulesError("An audit compares documents with each other. Label more than one.")
    table = look_up_out_of_fold(table, gold, has_spans=settings.scheme != PLAIN, folds=folds)
    path, *probabilities = out_of_fold(folds, judge).T
    path = np.where(path == MISSING, gold.ids, path)
    return Opinion(
        Labelling(gold.names, ints(path)), *np.clip(probabilities, _LEAST_PROBABILITY, 1)
    )


def _scores(
    opinion: Opinion,
    gold: Labelling,
    stretches: Sequence[range],
    tokens: Ints,
    rule_odds: Doubles,
    precedent: Doubles,
    is_plain: Bools,
) -> Doubles:
    """Log odds that each stretch is wrong.

    The weights are a logistic regression's, rounded, on errors of three kinds that were planted in
    chunks and in entities. benchmarks/audit.py plants others.
    """
    is_outside, to_outside = (
        labels.renamed([OUTSIDE]).ids == 0 for labels in (gold, opinion.predicted)
    )
    parts = [slice(stretch.start, stretch.stop) for stretch in stretches]
    differs = opinion.predicted.ids != gold.ids
    log_odds = np.log(opinion.of_predicted[tokens] / opinion.of_gold[tokens])
    return (
        1.7 * np.sqrt(log_odds.clip(min=0))  # A CRF's great certainties are seldom deserved.
        + 1.4 * np.log([opinion.of_predicted[part].min() for part in parts])
        + 0.2 * np.log(rule_odds)
        - 1.9 * np.log1p(precedent) * ~is_outside[tokens]  # Every O has precedents.
        - 0.7 * np.log([differs[part].sum() for part in parts])
        # A CRF misses rare names.
        - 2.0 * np.array([to_outside[part].all() for part in parts]) * ~is_plain
    )


def _is_seldom_in_a_span(table: TokenTable, gold: Labelling) -> Bools:
    """[token]: whether its word is common, and nearly always O."""
    words = table.column("lower")
    outside = np.bincount(words, gold.renamed([OUTSIDE]).ids == 0)
    return ((outside >= _MIN_SUPPORT) & (outside >= _MIN_CONFIDENCE * np.bincount(words)))[words]


def _disagreements(
    table: TokenTable, gold: Labelling, predicted: Labelling, *, has_spans: bool
) -> list[range]:
    """Each tag on which the two differ, or each least stretch that cuts no span of either."""
    differs = (gold.ids != MISSING) & (predicted.ids != gold.ids)
    opens = np.ones(len(table), dtype=bool)
    if has_spans:
        opens = ~(gold.links(table.starts)[1] | predicted.links(table.starts)[1])
    starts = np.append(np.flatnonzero(opens), len(table))
    wrong = np.flatnonzero(np.logical_or.reduceat(differs, starts[:-1]))
    is_whole = ~np.logical_or.reduceat(gold.ids == MISSING, starts[:-1])[wrong]
    return list(map(range, starts[wrong[is_whole]].tolist(), starts[wrong[is_whole] + 1].tolist()))


def _consult_rules(
    counter: ConjunctionCounter,
    templates: Sequence[tuple[Atom, ...]],
    tokens: Ints,
    suggested: Ints,
    documents: Ints,
    threads: int | None,
) -> tuple[Ints, Doubles]:
    """For these tokens, what the conjunctions that hold there say in other documents.

    [3, token]: the template, support and matches of the firmest rule for the suggested label.
    [token]: the best odds that other tokens give the label that it has.
    """
    gold, n_labels = counter.labelling.ids, len(counter.labelling.names)
    best, precedent = np.zeros((3, len(tokens)), dtype=np.int32), np.zeros(len(tokens))

    def consult(atoms: tuple[Atom, ...]) -> tuple[Ints, ...]:
        """Of the tokens that are like each one: how many, with its label, and with the other."""
        found = counter.count(atoms, min_matches=2)
        owners = np.full(len(gold), len(found))  # The last is that of tokens like no other.
        owners[found.tokens] = run_of(found.offsets)

        def by_label(groups: np.ndarray, members: Ints) -> np.ndarray:
            """[token, label]: the members in its group."""
            wanted, row = np.unique(groups[tokens], return_inverse=True)
            rows = np.searchsorted(wanted, groups[members]).clip(max=len(wanted) - 1)
            cells = (rows * n_labels + gold[members])[wanted[rows] == groups[members]]
            return np.bincount(cells, minlength=len(wanted) * n_labels).reshape(-1, n_labels)[row]

        is_wanted = np.zeros(len(found) + 1, dtype=bool)
        is_wanted[owners[tokens]] = True
        members = found.tokens[is_wanted[owners[found.tokens]]]
        counts = by_label(owners, members) - by_label(
            owners * (documents[-1] + 1) + documents, members
        )
        rows = np.arange(len(tokens))
        bar.update()
        return counts.sum(axis=1), counts[rows, gold[tokens]], counts[rows, suggested]

    with (
        ThreadPool(threads or default_threads()) as pool,
        progress_bar("Rules", unit="templates", total=len(templates)) as bar,
    ):
        results = pool.share(consult, templates if len(tokens) else ())
    for number, (others, alike, support) in enumerate(results):
        precedent = np.maximum(precedent, alike / (others - alike + 1))
        better = (support >= _MIN_SUPPORT) & (support >= _MIN_CONFIDENCE * others)
        better &= _odds(support, others + 1) > _odds(best[1], best[2])
        best[:, better] = np.full(better.sum(), number), support[better], others[better] + 1
    return best, precedent


def _odds(support: Ints, matches: Ints) -> Doubles:
    return (support + 1) / np.maximum(matches - support, 1)
