"""Finding the exception that mends one token or span, and making sure that it breaks no others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Ints, ints
from ..corpus.schemes import OUTSIDE
from ..errors import SeqRulesError
from ..features._table import ABSENT
from ..features.encoding.batch import Batch
from ..features.encoding.featurizer import Featurizer
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition, Phrase, quote
from ..features.templates.notation import MAX_ATOMS, Atom, Template, attributes_of
from ..rules.counting import ConjunctionCounter
from ..rules.matcher import Decisions, RuleMatcher
from ..rules.rule import (
    GUESS,
    LABEL,
    Rule,
    RuleFile,
    format_conditions,
    format_label,
    lists_of,
    walk,
)
from ..rules.syntax import Scanner

_TRIALS = 5  # of the most promising conditions
_CLEAR_SUPPORT = 3  # A rule that does not name the taught words must mend this many in the corpus.
_CASES_SHOWN = 10
_CONTEXT = 4  # tokens on each side
_WORD = Atom("lower", 0)

_Option = tuple[Condition, ...]


@dataclass(frozen=True)
class ExceptionFinder:
    """The Doc to be taught from, followed by those of the corpus, as the tree now labels them."""

    batch: Batch
    guess: Labelling
    decisions: Decisions
    gold: Labelling  # MISSING throughout the first Doc
    has_spans: bool
    file: RuleFile  # the tree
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
        node, rules = int(self.decisions.rules[token]), [rule for _, rule in walk(self.file.rules)]
        if node >= 0 and rules[node].span is not None:
            raise self.file.error(
                rules[node], "this rule decides that token. Edit it, or teach the whole span."
            )
        options = (
            self._proposals(token, templates) if condition is None else [self._parse(condition)]
        )
        n_plain = len(options)
        if condition is None:  # Any condition can be narrowed to the word.
            (word,) = self._read(token, [_WORD])
            options += [(word, *option) for option in options if not _names_word(option)]
        elif any(isinstance(value, Phrase) for _, value in options[0]):
            raise SeqRulesError("A phrase is for a whole span. Test one word, as in text[0].")
        holds = self._matches([Rule(option, label) for option in options])
        if not holds[0, token] and condition is not None:
            raise SeqRulesError(
                f"The condition does not hold at {self._context(token)}. Check its offsets."
            )

        reached = holds & (self.decisions.rules == node) & (self.gold.ids != MISSING)
        wants_label = self.gold.renamed([label]).ids == 0
        is_right = decided.renamed(self.gold.names).ids == self.gold.ids
        broken, mended = reached & is_right & ~wants_label, reached & ~is_right & wants_label
        has_corpus = bool((self.gold.ids != MISSING).any())

        def drawbacks(number: int) -> tuple[int, ...]:
            # With no corpus to vouch for a general rule, a narrow one is the safer.
            size = len(options[number])
            return (
                broken[number].sum(),
                -mended[number].sum(),
                not _names_word(options[number]),
                number >= n_plain,
                size if has_corpus else -size,
            )

        allowed = (
            number
            for number in np.flatnonzero(holds[:, token]).tolist()
            if condition or _names_word(options[number]) or mended[number].sum() >= _CLEAR_SUPPORT
        )
        refusals = []
        for number in sorted(allowed, key=drawbacks)[:_TRIALS]:
            rule = Rule(options[number], label, remark=f"taught at {self._context(token)}")
            # Tried for real, since a new label can change the next one in a span.
            relabelled = self.relabel(node, rule)
            if relabelled.to_strings()[token] != label:
                continue
            if not len(harmed := self._harmed(relabelled)):
                return node, rule
            refusals.append(self._refusal(options[number], harmed, condition is None))
        if refusals:
            raise refusals[0]
        raise SeqRulesError(
            f"The new rule would also change a label before {self._context(token)}, and so miss "
            "that token. Give a narrower condition."
        )

    def span_rule_for(self, start: int, end: int, name: str, condition: str | None) -> Rule | None:
        """A rule that makes some tokens of the first Doc a span of a type, or for O, of none."""
        if end <= start:
            raise SeqRulesError(f"The span ends at {end}, and starts at {start}. End it later.")
        first, stop = self._token(start), self._token(end - 1) + 1
        if ((self.batch.table.starts > first) & (self.batch.table.starts < stop)).any():
            raise SeqRulesError("The span runs past the end of a sentence. End it sooner.")

        def is_learnt(labelling: Labelling) -> bool:
            if name == OUTSIDE:
                return bool((labelling.links(self.batch.table.starts)[0][first:stop] < 0).all())
            return (first, stop, name) in self._spans(labelling)

        if is_learnt(self.decisions.labelling):
            return None
        wide, narrow = ([], [self._parse(condition)]) if condition else self._for_span(first, stop)
        safe: list[tuple[int, Rule]] = []
        refusals = []
        for option in (*narrow, *wide):
            length = 0 if any(isinstance(value, Phrase) for _, value in option) else stop - first
            rule = Rule(option, name, remark=f"taught at {self._context(first)}", span=length)
            if not is_learnt(relabelled := self.relabel(-1, rule)):
                continue
            n_mended = self._n_mistakes(self.decisions.labelling) - self._n_mistakes(relabelled)
            if len(harmed := self._harmed(relabelled)):
                refusals.append(self._refusal(option, harmed, condition is None))
            elif option in narrow or n_mended >= _CLEAR_SUPPORT:
                safe.append((n_mended, rule))
        if safe:
            return max(safe, key=lambda found: found[0])[1]
        if refusals:
            raise refusals[0]
        raise SeqRulesError(
            f"The new rule would not make that span at {self._context(first)}. Check the "
            "condition's offsets, and remove any rule that denies the span or gives a longer one."
        )

    def _for_span(self, first: int, stop: int) -> tuple[list[_Option], list[_Option]]:
        """Conditions on a span's word shapes, and on the words, with and without context."""
        doc, length = self.batch.docs[0], stop - first
        words = " ".join(doc[i].text for i in self.batch.tokens[first:stop].tolist())
        phrase = Condition(Atom("text", 0), Phrase.of(words))
        before, after = self._read(first, [Atom("lower", -1), Atom("lower", length)])
        shapes = self._read(first, [Atom("shape", at) for at in range(length)])
        contexts = [(before,), (after,), (before, after)]
        wide = [(*shapes, *context) for context in contexts if length + 2 <= MAX_ATOMS]
        return wide, [(phrase, *context) for context in [(), *contexts]]

    def _read(self, token: int, atoms: Sequence[Atom]) -> _Option:
        """The conditions that some atoms meet at a token of the first Doc."""
        table = self.basis.survey({atom.attribute for atom in atoms}, self.batch.docs[:1])
        return tuple(
            Condition.decode(atom, code, table.codebooks[atom.attribute])
            for atom, code in zip(atoms, table.windows(atoms)[:, token].tolist())
        )

    def _harmed(self, relabelled: Labelling) -> Ints:
        """The tokens of the corpus that are right now, and would be wrong."""
        is_right = (self.gold.ids != MISSING) & ~self.decisions.labelling.differs_from(self.gold)
        return ints(np.flatnonzero(is_right & relabelled.differs_from(self.gold)))

    def _spans(self, labelling: Labelling) -> set[tuple[int, int, str]]:
        first, last, types = (part.tolist() for part in labelling.spans(self.batch.table.starts))
        return {(a, b + 1, labelling.span_types[kind]) for a, b, kind in zip(first, last, types)}

    def _n_mistakes(self, labelling: Labelling) -> int:
        """The runs of wrong labels in the corpus."""
        is_wrong = (self.gold.ids != MISSING) & labelling.differs_from(self.gold)
        return int(np.count_nonzero(is_wrong[1:] & ~is_wrong[:-1]))

    def _parse(self, condition: str) -> _Option:
        scanner = Scanner(condition, "condition", None, lists_of(self.file))
        scanner.accept("IF")
        conditions = scanner.conditions()
        scanner.end()
        return conditions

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

    def _proposals(self, token: int, templates: Sequence[Template]) -> list[_Option]:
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


def _names_word(option: _Option) -> bool:
    return any(atom in (Atom("text", 0), _WORD) for atom, _ in option)
