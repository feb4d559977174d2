"""Mining important associations: confident rules whose conditions, singly, favour another label.

In the terms of association rule mining, a transaction is a token and an item is one atom's value
there. So an itemset belongs to exactly one template. Counting template by template gives
FP-growth's answer with no tree, and is easy to split among threads.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from ..arrays import Bools, Ints, ints, take_runs
from ..distributed import current_cluster
from ..errors import SeqRulesError
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..features.templates.notation import MAX_ATOMS, MAX_OFFSET, Atom
from ..features.templates.scope import Scope
from ..progress import progress_bar
from ..rules.counting import ConjunctionCounter, Conjunctions
from ..rules.kinds import CONSTRAINTS
from ..rules.rule import Rule, RuleFile, format_label
from ..threads import ThreadPool, default_threads

MAX_COMBINATIONS = 100_000
_WORK_BYTES_PER_TOKEN = 100  # of one thread, counting one template
_BYTES_PER_RULE = 600  # as a Python object, with its conditions and measures
_SAMPLE = 16  # templates counted first, to see whether the rest will fit
_SMALLER = "Raise lsupp, shorten lengths, narrow the window or use fewer attributes"


@dataclass(frozen=True)
class TemplateRules:
    """The associations of one template."""

    atoms: tuple[Atom, ...]
    codes: Ints  # [rule, atom]
    labels: Ints  # [rule]
    support: Ints  # [rule]: the tokens at which it holds and that have its label
    matches: Ints  # [rule]: all the tokens at which it holds
    rivals: Ints  # [rule]: the label that the conditions favour most, taken one by one

    @property
    def n_bytes(self) -> int:
        return self.codes.nbytes + 4 * self.labels.nbytes


@dataclass(frozen=True)
class Associations:
    """All that a search found, as arrays. `counter` decodes their conditions."""

    counter: ConjunctionCounter
    groups: list[TemplateRules]

    def __len__(self) -> int:
        return sum(len(group.labels) for group in self.groups)

    def rules(self) -> Iterator[Rule]:
        """Each association as a rule, with the best supported first."""
        sizes = [len(group.labels) for group in self.groups]
        group_of, firsts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes])
        support = np.concatenate([[], *(group.support for group in self.groups)])
        names = self.counter.labelling.names
        remarks = [f"rival={format_label(name)}" for name in names]
        for number in np.argsort(-support, kind="stable"):
            group, row = self.groups[group_of[number]], number - firsts[group_of[number]]
            count = int(group.support[row])
            yield Rule(
                self.counter.conditions(group.atoms, group.codes[row].tolist()),
                names[group.labels[row]],
                measures={"support": count, "confidence": count / int(group.matches[row])},
                remark=remarks[group.rivals[row]],
            )


@dataclass(frozen=True)
class Miner:
    """Finds the associations of definitions 1 and 2 of the paper.

    attributes, window: conditions test these attributes, up to this many tokens to each side. See
        `atoms` for the default attributes.
    lengths: the numbers of conditions that a rule may have.
    lsupp, usupp: the lower and upper bounds on a rule's support.
    lconf: the lower bound on its confidence.
    folds: with more than 1, a rule must be found without each fold, and then hold in it.
    memory_mb: a search that would need more is refused.

    The defaults are the paper's setting for chunking.
    """

    attributes: Sequence[str] | None = None
    window: int = 2
    lengths: Sequence[int] = (2, 3)
    lsupp: int = 2
    usupp: int | None = None
    lconf: float = 1.0
    folds: int = 1
    memory_mb: int = 2000
    threads: int | None = None

    def __post_init__(self) -> None:
        checks = {
            "lconf must be above 0.5 and at most 1": 0.5 < self.lconf <= 1,
            "lsupp must be 1 or more": self.lsupp >= 1,
            "usupp must be at least lsupp": self.usupp is None or self.usupp >= self.lsupp,
            f"window must be from 0 to {MAX_OFFSET}": 0 <= self.window <= MAX_OFFSET,
            f"lengths must be from 1 to {MAX_ATOMS}": self.lengths
            and all(1 <= n <= MAX_ATOMS for n in self.lengths),
            "folds must be from 1 to 100": 1 <= self.folds <= 100,
            "threads must be 1 or more": self.threads is None or self.threads >= 1,
            "attributes must not be empty": self.attributes is None or self.attributes,
        }
        for problem, is_fine in checks.items():
            if not is_fine:
                raise SeqRulesError(f"To mine associations, {problem}.")

    def atoms(self, scope: Scope) -> list[Atom]:
        """The atoms that conditions may test.

        By default they read lower-case words, as in the paper's Table III, and tags. For entities,
        or without tags, a feature of the spelling takes the tags' place.
        """
        second = "short_shape" if scope.gold == "ent" else scope.tag or "suffix3"
        names = dict.fromkeys(self.attributes or ("lower", second))
        atoms = [Atom(name, at) for name in names for at in range(-self.window, self.window + 1)]
        for atom in atoms:
            scope.check(atom)
        return atoms

    def rule_file(self, table: TokenTable, gold: Labelling, atoms: Sequence[Atom]) -> RuleFile:
        """The associations as a file of hard constraints."""
        found = self(table, gold, atoms, bytes_per_rule=_BYTES_PER_RULE)
        return RuleFile(tuple(found.rules()), gold.names, kind=CONSTRAINTS)

    def __call__(
        self, table: TokenTable, gold: Labelling, atoms: Sequence[Atom], *, bytes_per_rule: int = 0
    ) -> Associations:
        """Search every combination of `atoms`, on threads or on the current cluster.

        bytes_per_rule: the memory that the caller will need, which counts towards the limit.
        """
        threads, templates = self.threads or default_threads(), self._templates(atoms)
        n_values = sum(len(table.codebooks[atom.attribute]) for atom in atoms)
        budget = _MemoryBudget(self.memory_mb)
        budget.spend(
            len(table) * (4 * len(atoms) + threads * _WORK_BYTES_PER_TOKEN)
            + 4 * n_values * len(gold.names)
        )
        search, cluster = _Search(self, table, gold, atoms), current_cluster()
        workers = cluster.share(partial(_Search, self, table, gold, atoms)) if cluster else None

        def cost(found: TemplateRules) -> int:
            return found.n_bytes + bytes_per_rule * len(found.labels)

        def counted(found: TemplateRules) -> TemplateRules:
            budget.spend(cost(found))
            bar.update()
            return found

        def find(part: list[tuple[Atom, ...]]) -> dict[tuple[Atom, ...], TemplateRules]:
            if workers:
                return dict(zip(part, map(counted, workers.map(part))))
            return dict(zip(part, pool.share(lambda template: counted(search(template)), part)))

        # A sample goes first, so that a search which will not fit in memory fails early.
        sample = templates[:: max(1, len(templates) // _SAMPLE)]
        with (
            ThreadPool(threads) as pool,
            progress_bar("Mining", unit="templates", total=len(templates)) as bar,
        ):
            found = find(sample)
            rest = [template for template in templates if template not in found]
            budget.check(sum(map(cost, found.values())) * len(rest) // len(sample))
            found |= find(rest)
        return Associations(
            search.counter,
            [found[template] for template in templates if len(found[template].labels)],
        )

    def _templates(self, atoms: Sequence[Atom]) -> list[tuple[Atom, ...]]:
        lengths = sorted(set(self.lengths))
        n_templates = sum(math.comb(len(atoms), n) for n in lengths)
        if not n_templates:
            raise SeqRulesError(
                f"No rule can have {lengths[0]} conditions, as there are only {len(atoms)} atoms. "
                "Shorten lengths, or widen the window."
            )
        if n_templates > MAX_COMBINATIONS:
            raise SeqRulesError(
                f"The search has {n_templates:,} combinations of atoms, "
                f"and {MAX_COMBINATIONS:,} is the most. "
                "Shorten lengths, narrow the window or use fewer attributes."
            )
        return [template for n in lengths for template in combinations(atoms, n)]


class _MemoryBudget:
    def __init__(self, megabytes: int):
        self._megabytes, self._spent, self._lock = megabytes, 0, threading.Lock()

    def spend(self, n_bytes: int) -> None:
        with self._lock:
            self._spent += n_bytes
        self.check(0)

    def check(self, n_bytes: int) -> None:
        """Raise an error if `n_bytes` more would exceed the limit."""
        if (needed := (self._spent + n_bytes) / 1e6) > self._megabytes:
            raise SeqRulesError(
                f"The search needs {math.ceil(needed):,} MB or more, "
                f"and its limit is {self._megabytes:,} MB. "
                f"{_SMALLER}, or raise memory_mb."
            )


class _Search:
    """Called with the atoms of one template, it returns that template's associations."""

    def __init__(self, miner: Miner, table: TokenTable, gold: Labelling, atoms: Sequence[Atom]):
        self.counter = ConjunctionCounter(table, gold, atoms, pad=False)
        self._miner, self._gold = miner, gold
        known, n_labels = gold.ids != MISSING, len(gold.names)
        # For each atom, [code, label]: the support of that one condition alone.
        self._single_support: dict[Atom, Ints] = {}
        for atom, codes in zip(atoms, self.counter.codes(atoms)):
            size = len(table.codebooks[atom.attribute])
            pairs = codes[known].astype(np.int64) * n_labels + gold.ids[known]
            self._single_support[atom] = ints(
                np.bincount(pairs, minlength=size * n_labels)
            ).reshape(size, -1)
        # Folds are runs of sentences, so that a rule needs support in more than one document.
        self._folds = table.folds(miner.folds)

    def __call__(self, atoms: tuple[Atom, ...]) -> TemplateRules:
        miner, conjunctions = self._miner, self.counter.count(atoms, min_matches=self._miner.lsupp)
        # Definition 1: support and confidence are within their bounds.
        rows = np.flatnonzero(self._is_confident(conjunctions.support, conjunctions.matches))
        rows = rows[
            (conjunctions.support[rows] >= miner.lsupp)
            & (conjunctions.support[rows] <= (miner.usupp or math.inf))
        ]
        # Definition 2: taken one by one, the conditions give more support to another label.
        totals = np.zeros((len(rows), len(self._gold.names)), dtype=np.int64)
        for atom, codes in zip(atoms, conjunctions.codes[rows].T):
            totals += self._single_support[atom][codes]
        rivals, numbers = totals.argmax(axis=1), np.arange(len(rows))
        keep = totals[numbers, rivals] > totals[numbers, conjunctions.labels[rows]]
        if miner.folds > 1:
            keep[keep] = self._holds_in_every_fold(conjunctions, rows[keep])
        rows = rows[keep]
        return TemplateRules(
            atoms,
            conjunctions.codes[rows],
            conjunctions.labels[rows],
            conjunctions.support[rows],
            conjunctions.matches[rows],
            ints(rivals[keep]),
        )

    def _is_confident(self, support: np.ndarray, matches: np.ndarray) -> Bools:
        return support >= self._miner.lconf * matches - 1e-9  # 0.9 * 10 is not quite 9

    def _holds_in_every_fold(self, conjunctions: Conjunctions, rows: np.ndarray) -> Bools:
        """[row]: whether it is confident within each fold, and frequent enough outside each."""
        places, offsets = take_runs(conjunctions.offsets, rows)
        tokens = conjunctions.tokens[places]
        rule_of = np.repeat(np.arange(len(rows)), np.diff(offsets))  # for each of those tokens
        is_right = self._gold.ids[tokens] == conjunctions.labels[rows][rule_of]
        shape = len(rows), self._miner.folds
        cells = rule_of * self._miner.folds + self._folds[tokens]
        matches, support = (  # [rule, fold]
            np.bincount(chosen, minlength=math.prod(shape)).reshape(shape)
            for chosen in (cells, cells[is_right])
        )
        elsewhere = support.sum(axis=1, keepdims=True) - support
        holds = (support > 0) & self._is_confident(support, matches)
        return (holds & (elsewhere >= self._miner.lsupp)).all(axis=1)
