"""Running ALLiS rules.

Where chunks of two types overlap, the longer one takes the tokens. Between two of one length, the
one whose nucleus has the rule with more conditions does, and then the type named first in the file.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import ints
from ..corpus.schemes import OUTSIDE
from ..explanation import Verdict
from ..features.codebook import Codebook
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..rules.checks import refuse_constraints
from ..rules.finder import Matches
from ..rules.matcher import RuleMatcher
from ..rules.measures import Findings, Measures, judge_spans
from ..rules.rule import GUESS, LABEL, RuleFile, format_label, labels_named, walk
from ..rules.voting import reasons_for
from ._assembly import assemble
from .questions import FLAGS, NUCLEUS, Answers, type_of

_MAX_PASSES = 16  # for rules that test `label`


class Chunker:
    def __init__(self, file: RuleFile, codebooks: Mapping[str, Codebook]):
        _check(file)
        self.matcher = RuleMatcher(file.rules, codebooks, has_spans=False)
        rules = self.matcher.rules
        said = [next(labels_named(rule)) for rule in rules]
        self.types = list(dict.fromkeys(filter(None, map(type_of, said))))
        self.labels = (OUTSIDE, *(f"{at}-{name}" for name in self.types for at in "BI"))
        sizes: list[int] = []
        self._asked: list[str] = []  # a rule's label, or for an O the one that it takes back
        for rule, label, parent in zip(rules, said, self.matcher.parents):
            sizes.append(len(rule.conditions) + (sizes[parent] if parent >= 0 else 0))
            takes_back = rule.label == OUTSIDE and parent >= 0
            self._asked.append(self._asked[parent] if takes_back else label)
        rows = {name: row for row, name in enumerate(self.types)}
        self._rows = ints([rows.get(type_of(rule.label) or "", 0) for rule in rules])
        self._flags = np.array([FLAGS.get(rule.label.split("-")[0], 0) for rule in rules], np.uint8)
        self._sizes = (np.minimum(sizes, 255) * (self._flags & FLAGS[NUCLEUS])).astype(np.uint8)
        self._bars = np.array([label == OUTSIDE for label in self._asked], dtype=bool)

    def predict(self, table: TokenTable) -> Labelling:
        return self._with_spans(table, self._run(table)[0])

    def explain(self, table: TokenTable) -> Iterator[Verdict]:
        """Each token's label, and each rule that held there with the exceptions that followed."""
        labelling, matches = self._run(table)
        return self.matcher.explain_spans(
            table, None, labelling, self._verdicts(labelling, matches)
        )

    def _verdicts(self, labelling: Labelling, matches: Matches) -> Iterator[Verdict]:
        tokens, rules = matches
        by_token = np.split(rules, np.searchsorted(tokens, np.arange(1, len(labelling.ids))))
        for label, fired in zip(labelling.to_strings(), by_token):
            span_type = type_of(label or OUTSIDE)
            order = sorted(
                (type_of(self._asked[rule]) != span_type, rule) for rule in fired.tolist()
            )
            reasons = []
            for is_foreign, rule in order:  # Another type's chunk may have taken the token.
                lost = is_foreign and self.matcher.rules[rule].label.startswith(f"{NUCLEUS}-")
                reasons += reasons_for(self.matcher, rule, lost)
            yield Verdict(label, tuple(reasons))

    def judge(self, table: TokenTable, gold: Labelling) -> Findings:
        """A rule answers for the firings at which its question arises.

        Its prior is the share of that question's cases that have its answer. In the score, chunks
        of a type that no rule names count as O.
        """
        assembled, (tokens, rules) = self._run(table)
        output = self._with_spans(table, assembled)
        asked = np.array(self._asked, dtype=object)
        affirms = asked == np.array([rule.label for rule in self.matcher.rules], dtype=object)
        arises, agrees = np.zeros((2, len(rules)), dtype=bool)
        priors = np.zeros(len(asked))
        for label in set(self._asked):
            question, _, name = label.partition("-")
            cases, is_yes = Answers(gold, table.starts, name).to(question)
            askers, share = asked == label, is_yes[cases].sum() / max(cases.sum(), 1)
            priors[askers] = np.where(affirms[askers], share, 1 - share)
            at = askers[rules]
            arises[at], agrees[at] = cases[tokens[at]], is_yes[tokens[at]] == affirms[rules[at]]
        right, wrong = arises & agrees, arises & ~agrees
        counts = (
            np.bincount(rules[part], minlength=len(asked)).tolist() for part in (right, wrong)
        )
        named = Labelling.from_strings(
            [label if label in (None, *self.labels) else OUTSIDE for label in gold.to_strings()]
        )
        f = 100 * output.span_f(named, table.starts)
        findings = Findings(
            list(map(Measures, *counts, priors.tolist())),
            Matches(tokens[wrong], rules[wrong]),
            output,
            output.differs_from(named),
            f"The chunks of all the rules: F {f:.2f} on the types that they name",
            "where its question arises",
        )
        return judge_spans(findings, self.matcher, table, gold, None, assembled)

    def _with_spans(self, table: TokenTable, assembled: Labelling) -> Labelling:
        spans = self.matcher.spans
        return assembled if spans is None else spans.overlay(table, None, assembled)[1]

    def _run(self, table: TokenTable) -> tuple[Labelling, Matches]:
        """A chunk's start can hang on its end, so `label` is read from the pass before."""
        labelling = self._assemble(table, matches := self.matcher.matches(table))
        for _ in range(_MAX_PASSES - 1 if self.matcher.reads(LABEL) else 0):
            before, matches = labelling, self.matcher.matches(table, None, labelling)
            labelling = self._assemble(table, matches)
            if np.array_equal(before.ids, labelling.ids):
                break
        return labelling, matches

    def _assemble(self, table: TokenTable, matches: Matches) -> Labelling:
        flags, sizes = np.zeros((2, max(len(self.types), 1), len(table)), dtype=np.uint8)
        cells = self._rows[matches.rules].astype(np.intp) * len(table) + matches.tokens
        np.bitwise_or.at(flags.reshape(-1), cells, self._flags[matches.rules])
        np.maximum.at(sizes.reshape(-1), cells, self._sizes[matches.rules])
        flags[:, matches.tokens[self._bars[matches.rules]]] = 0
        return Labelling(self.labels, assemble(flags, sizes, table.starts))


def _check(file: RuleFile) -> None:
    refuse_constraints(file)
    for _, rule in walk(file.rules):
        if rule.span is None and rule.label != OUTSIDE and not type_of(rule.label):
            forms = ", ".join(f"{flag}-NP" for flag in FLAGS)
            raise file.error(
                rule, f"{format_label(rule.label)} is no ALLiS label. Use O, or one like {forms}."
            )
        if rule.votes is not None or any(atom.attribute == GUESS for atom, _ in rule.conditions):
            raise file.error(
                rule, "this chunker holds no vote and makes no first guess. Remove VOTES and guess."
            )
