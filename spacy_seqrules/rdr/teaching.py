"""Finding the exception that mends one token, and making sure that it breaks no others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Ints, ints
from ..errors import SeqRulesError
from ..features._table import ABSENT
from ..features.encoding.batch import Batch
from ..features.encoding.featurizer import Featurizer
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition, quote
from ..features.templates.notation import Atom, Template, attributes_of
from ..rules.counting import ConjunctionCounter
from ..rules.matcher import Decisions, RuleMatcher
from ..rules.rule import GUESS, LABEL, Rule, RuleFile, format_conditions, format_label
from ..rules.syntax import Scanner

_TRIALS = 5  # of the most promising conditions
_CASES_SHOWN = 10
_CONTEXT = 4  # tokens on each side


@dataclass(frozen=True)
class ExceptionFinder:
    """The Doc to be taught from, followed by those of the corpus, as the tree now labels them."""

    batch: Batch
    guess: Labelling
    decisions: Decisions
    gold: Labelling  # MISSING throughout the first Doc
    has_spans: bool
    basis: Featurizer  # reads words as the tree does
    encode_for: Callable[[RuleFile], tuple[RuleFile, TokenTable]]  # checked and spelt, with a table
    relabel: Callable[[int, Rule], Labelling]  # the labels if a node had one more exception

    def exception_for(
        self, index: int, label: str, condition: str | None, templates: Sequence[Template]
    ) -> tuple[int, Rule] | None:
        """The node that fired at a token of the first Doc, and the exception to give it."""
        token, decided = self._token(index), self.decisions.labelling
        if decided.to_strings()[token] == label:
            return None
        self._check_continues(token, label)
        options = self._proposals(token, templates) if condition is None else [_parse(condition)]
        holds = self._matches([Rule(option, label) for option in options])
        if not holds[0, token] and condition is not None:
            raise SeqRulesError(
                f"The condition does not hold at {self._context(token)}. Check its offsets."
            )

        node = int(self.decisions.rules[token])
        reached = holds & (self.decisions.rules == node) & (self.gold.ids != MISSING)
        wants_label = self.gold.renamed([label]).ids == 0
        is_right = decided.renamed(self.gold.names).ids == self.gold.ids
        broken, mended = reached & is_right & ~wants_label, reached & ~is_right & wants_label
        has_corpus = bool((self.gold.ids != MISSING).any())

        def drawbacks(number: int) -> tuple[int, ...]:
            # With no corpus to vouch for a general rule, a narrow one is the safer.
            names_word = any(
                atom in (Atom("text", 0), Atom("lower", 0)) for atom, _ in options[number]
            )
            size = len(options[number])
            return (
                broken[number].sum(),
                -mended[number].sum(),
                not names_word,
                size if has_corpus else -size,
            )

        ranked = sorted(np.flatnonzero(holds[:, token]).tolist(), key=drawbacks)
        refusals = []
        for number in ranked[:_TRIALS]:
            rule = Rule(options[number], label, remark=f"taught at {self._context(token)}")
            # Tried for real, since a new label can change the next one in a span.
            relabelled = self.relabel(node, rule)
            if relabelled.to_strings()[token] != label:
                continue
            after = relabelled.renamed(self.gold.names).ids
            harmed = np.flatnonzero(
                is_right & (self.gold.ids != MISSING) & (after != self.gold.ids)
            )
            if not len(harmed):
                return node, rule
            refusals.append(self._refusal(options[number], ints(harmed), condition is None))
        if refusals:
            raise refusals[0]
        raise SeqRulesError(
            f"The new rule would also change a label before {self._context(token)}, and so miss "
            "that token. Give a narrower condition."
        )

    def _token(self, index: int) -> int:
        doc = self.batch.docs[0]
        if not 0 <= index < len(doc):
            raise SeqRulesError(
                f"There is no token {index}. The text has {len(doc)}, counted from 0."
            )
        if doc[index].is_space:
            raise SeqRulesError(f"Token {index} is whitespace, which has no label. Choose a word.")
        return int(np.searchsorted(self.batch.tokens, index))

    def _check_continues(self, token: int, label: str) -> None:
        if not (self.has_spans and label.startswith("I-")):
            return
        before = (
            None
            if token in self.batch.table.starts
            else self.decisions.labelling.to_strings()[token - 1]
        )
        if before is None or before[1:] != label[1:]:
            raise SeqRulesError(
                f"{format_label(label)} would continue no span at {self._context(token)}. "
                "Teach the token before it first."
            )

    def _proposals(self, token: int, templates: Sequence[Template]) -> list[tuple[Condition, ...]]:
        """Each template, with the values that it has at the token."""
        table = self.basis.survey(attributes_of(templates) or ["text"], self.batch.docs[:1])
        tokens = np.arange(len(table), dtype=np.int32)
        guess, decided = self.guess.select(tokens), self.decisions.labelling.select(tokens)
        atoms = list(dict.fromkeys(atom for template in templates for atom in template.atoms))
        counter = ConjunctionCounter(
            table, guess, atoms, predictions={GUESS: guess, LABEL: decided}
        )
        codes = dict(zip(atoms, counter.codes(atoms)[:, token].tolist()))
        return [
            counter.conditions(template.atoms, [codes[atom] for atom in template.atoms])
            for template in templates
            if all(codes[atom] != ABSENT for atom in template.atoms)
        ] or [()]

    def _matches(self, rules: list[Rule]) -> Bools:
        """[rule, token]"""
        file, table = self.encode_for(RuleFile(tuple(rules), source="condition"))
        matcher = RuleMatcher(file.rules, table.codebooks, has_spans=self.has_spans)
        matches = matcher.matches(table, self.guess, self.decisions.labelling)
        holds = np.zeros((len(rules), len(table)), dtype=bool)
        holds[matches.rules, matches.tokens] = True
        return holds

    def _context(self, token: int) -> str:
        place = self.batch.tokens[token]
        number = int(np.searchsorted(self.batch.offsets, place, side="right")) - 1
        doc = self.batch.docs[number]
        i = int(place - self.batch.offsets[number])
        words = [
            f"[{word.text}]" if word.i == i else word.text
            for word in doc[max(0, i - _CONTEXT) : i + _CONTEXT + 1]
        ]
        return quote(" ".join(words))

    def _refusal(
        self, conditions: tuple[Condition, ...], tokens: Ints, is_proposed: bool
    ) -> SeqRulesError:
        labels = self.gold.to_strings()
        cases = [
            f"  {format_label(labels[token] or '')} in {self._context(token)}"
            for token in tokens[:_CASES_SHOWN]
        ]
        subject = "Even the safest condition" if is_proposed else "The condition"
        return SeqRulesError(
            f"{subject} {format_conditions(conditions)} would break {len(tokens):,} of the "
            "corpus's tokens that are right now. Give a condition that tells them apart:\n"
            + "\n".join(cases)
        )


def _parse(condition: str) -> tuple[Condition, ...]:
    scanner = Scanner(condition, "condition", None)
    scanner.accept("IF")
    conditions = scanner.conditions()
    scanner.end()
    return conditions
