"""Finding the labels of a corpus that are most likely to be wrong.

Two witnesses speak, and neither has seen the label in question: a CRF trained on the other folds,
and a rule that nearly all the other tokens that it matches obey. In the label's defence stand
its precedents: one that recurs in the same surroundings is more likely a convention than a slip.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import Doubles, Ints, ints, run_of
from ..crf.training.fit import CRFSettings, fit
from ..errors import SeqRulesError
from ..features.folds import out_of_fold
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..features.templates.notation import Atom
from ..progress import progress_bar
from ..rules.counting import ConjunctionCounter
from ..rules.rule import Rule
from ..threads import ThreadPool, default_threads

_FOLDS = 4
_MIN_SUPPORT, _MIN_CONFIDENCE = 5, 0.95  # of a rule, among its other tokens
_PRECEDENT_WEIGHT = 2
_LEAST_PROBABILITY = 1e-9  # for a label that the other folds never show


@dataclass(frozen=True)
class Suspect:
    token: int
    label: str
    suggested: str
    probability: float  # of the label, by cross-validation
    suggested_probability: float
    rule: Rule | None  # the firmest one that asks for the suggested label
    support: int  # the tokens that obey it
    matches: int  # and all at which its conditions hold
    score: float  # Higher is more suspect.


def find_suspects(
    table: TokenTable, gold: Labelling, settings: CRFSettings, atoms: Sequence[Atom]
) -> list[Suspect]:
    """The tokens to which the CRF would give another label, most suspect first."""
    of_gold, suggested, best = _cross_validate(table, gold, settings)
    tokens = ints(np.flatnonzero((gold.ids != MISSING) & (best > of_gold)))
    of_gold, suggested, best = of_gold[tokens], suggested[tokens], best[tokens]
    counter = ConjunctionCounter(table, gold, atoms)
    templates = [
        template
        for n in (1, 2, 3)
        for template in combinations(atoms, n)
        if n < 3 or any(atom.offset == 0 for atom in template)
    ]
    (template, support, matches), precedent = _consult_rules(
        counter, templates, tokens, suggested, settings.threads
    )
    # All three as log odds against the label.
    scores = np.log(best / of_gold * _odds(support, matches)) - _PRECEDENT_WEIGHT * np.log1p(
        precedent
    )

    def describe(i: int) -> Suspect:
        token, label, its_atoms = int(tokens[i]), gold.names[suggested[i]], templates[template[i]]
        rule = None
        if support[i]:
            rule = Rule(counter.conditions(its_atoms, counter.codes_at(its_atoms, token)), label)
        return Suspect(
            token,
            gold.names[gold.ids[token]],
            label,
            float(of_gold[i]),
            float(best[i]),
            rule,
            int(support[i]),
            int(matches[i]),
            float(scores[i]),
        )

    return list(map(describe, np.argsort(-scores, kind="stable").tolist()))


def _cross_validate(
    table: TokenTable, gold: Labelling, settings: CRFSettings
) -> tuple[Doubles, Ints, Doubles]:
    """For each token: its own label's probability, the likeliest label, and its probability."""
    labelled = gold.labelled_sentences(table.starts)
    if len(labelled) < _FOLDS:
        raise SeqRulesError(
            f"An audit compares sentences with each other. Give {_FOLDS} labelled ones at least."
        )
    folds = np.zeros(table.n_sentences, dtype=np.int32)
    folds[labelled] = np.arange(len(labelled)) % _FOLDS

    def judge(rest: Ints, held_out: Ints) -> Doubles:
        model = fit(settings, table.sentences_at(rest), gold.select(rest), name="Cross-validating")
        inner = model.posteriors(table.sentences_at(held_out)).marginals
        columns = Labelling(model.labels, ints(range(len(model.labels)))).renamed(gold.names).ids
        marginals = np.zeros((len(held_out), len(gold.names) + 1))  # The last column takes MISSING.
        marginals[:, columns] = model.scheme.outer_marginals(inner)
        marginals = marginals[:, :-1].clip(min=_LEAST_PROBABILITY)
        of_gold = marginals[np.arange(len(held_out)), gold.ids[held_out]]
        return np.stack([of_gold, marginals.argmax(axis=1), marginals.max(axis=1)], axis=1)

    of_gold, likeliest, best = out_of_fold(folds[run_of(table.starts)], judge).T
    return of_gold, ints(likeliest), best


def _consult_rules(
    counter: ConjunctionCounter,
    templates: Sequence[tuple[Atom, ...]],
    tokens: Ints,
    suggested: Ints,
    threads: int | None,
) -> tuple[Ints, Doubles]:
    """For these tokens, what the conjunctions that hold there say.

    [3, token]: the template, support and matches of the firmest rule for the suggested label.
    [token]: the best odds that other tokens give the label that it has.
    """
    gold, n_labels = counter.labelling.ids, len(counter.labelling.names)
    best, precedent = np.zeros((3, len(tokens)), dtype=np.int32), np.zeros(len(tokens))

    def consult(atoms: tuple[Atom, ...]) -> tuple[Ints, Ints, Ints]:
        """Of the tokens that are like each one: how many, with its label, and with the other."""
        found = counter.count(atoms, min_matches=2)
        owners = np.full(len(gold), len(found))  # The last is that of tokens like no other.
        owners[found.tokens] = run_of(found.offsets)
        is_wanted = np.zeros(len(found) + 1, dtype=bool)
        is_wanted[owners[tokens]] = True
        rows, members = np.cumsum(is_wanted) - 1, found.tokens[is_wanted[owners[found.tokens]]]
        cells = rows[owners[members]] * n_labels + gold[members]
        counts = ints(np.bincount(cells, minlength=is_wanted.sum() * n_labels))
        counts = counts.reshape(-1, n_labels)
        row = rows[owners[tokens]]
        bar.update()
        return counts.sum(axis=1)[row], counts[row, gold[tokens]], counts[row, suggested]

    with (
        ThreadPool(threads or default_threads()) as pool,
        progress_bar("Rules", unit="templates", total=len(templates)) as bar,
    ):
        results = pool.share(consult, templates)
    for number, (matches, alike, support) in enumerate(results):
        precedent = np.maximum(precedent, (alike - 1) / (matches - alike + 1))
        better = (support >= _MIN_SUPPORT) & (support >= _MIN_CONFIDENCE * (matches - 1))
        better &= _odds(support, matches) > _odds(best[1], best[2])
        best[:, better] = np.full(better.sum(), number), support[better], matches[better]
    return best, precedent


def _odds(support: Ints, matches: Ints) -> Doubles:
    return (support + 1) / np.maximum(matches - support, 1)
