"""One line of a rule file. It is scanned, never evaluated.

[EXCEPT] IF (TRUE | condition {AND condition}) THEN conclusion [# comment]

docs/rules.md has the whole grammar.
"""

import json
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NoReturn, TypeVar

from ..errors import SeqRulesError, error_at
from ..features.templates.automaton import parse_regex
from ..features.templates.conditions import (
    Comparison,
    Condition,
    Edge,
    Phrase,
    Regex,
    Test,
    ValueSet,
    make_condition,
    quote,
)
from ..features.templates.notation import MAX_ATOMS, MAX_OFFSET, Atom
from .rule import BARE_LABEL, LABEL, MAX_VOTES, MAX_WEIGHT, RESERVED, Rule

_SPACE = re.compile(r"[ \t]*")
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_KEYWORD = re.compile(r"[A-Za-z]+(?![\w\[-])|!?=|[{},]")
_MEASURE = re.compile(r"[ \t]*([a-z_]+)=(-?[0-9]{1,18}(\.[0-9]+)?|inf)(?=\s|$)")
_NUMBER = re.compile(r"[0-9]{1,9}\b")
_DECIMAL = re.compile(r"[0-9]{1,9}(\.[0-9]+)?(e-[0-9]{1,3})?(?![\w.])")
_NOT = re.compile(r"NOT[ \t]+(?=[^#\s])")
_NAME = re.compile(r"[^\W\d]\w*")
_OFFSETS = r"\[\s*([+-]?[0-9]{1,9})\s*(?:\.\.\s*([+-]?[0-9]{1,9})\s*)?\]"
_PLACE = re.compile(f"({_NAME.pattern}){_OFFSETS}")
_PHRASE = re.compile(r'(text|lower)[ \t]*=[ \t]*(?=")')
_REGEX = re.compile(r"/([^/\\]*(?:\\.[^/\\]*)*)/")
_SIGN = re.compile(r"[<>]=?")
_BOUND = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]+)?(e[+-]?[0-9]{1,2})?(?![\w.,])")
# With no type after it, SPAN is a label, as it was in format 1.
_SPAN = re.compile(rf"(?i)SPAN(?:{_OFFSETS})?[ \t]+(?!(?:VOTES|WEIGHT)(?![\w\[-]))(?=[^#\s])")
_parse_atom = lru_cache(4096)(Atom.parse)

T = TypeVar("T")


class Scanner:
    """A recursive-descent parser over one line. Its methods consume what they are named for.

    source, line: the place that errors name.
    lists: the named sets that conditions may use.
    """

    def __init__(
        self, text: str, source: str, line: int | None, lists: Mapping[str, ValueSet] | None = None
    ):
        self._text, self._source, self._line = text, source, line
        self._lists = {} if lists is None else lists
        self._at = 0
        self._advance(0)

    def fail(self, message: str, at: int | None = None) -> NoReturn:
        column = (self._at if at is None else at) + 1
        raise error_at(self._source, self._line, message, column=column)

    def accept(self, keyword: str) -> bool:
        """Consume an upper-case keyword or a sign if it comes next, in any case. True if it did."""
        match = _KEYWORD.match(self._text, self._at)
        if match and match[0].upper() == keyword:
            self._advance(match.end())
            return True
        return False

    @property
    def at_end(self) -> bool:
        """Whether nothing is left but a comment."""
        return self._text[self._at : self._at + 1] in ("", "#")

    @property
    def rest(self) -> str:
        return self._text[self._at :]

    def rule(self) -> Rule:
        if not self.accept("IF"):
            self._expected('IF. A rule reads: IF tag[0] = "NN" THEN I-NP')
        conditions = self.conditions()
        if not self.accept("THEN"):
            self._expected("AND or THEN")
        if forbids := _NOT.match(self._text, self._at):
            self._advance(forbids.end())
        span, label = self._span(conditions), self.label()
        if span is not None and not self.at_end:
            self._expected("the end of the line. A rule about a span has no VOTES or WEIGHT")
        votes = self._votes() if self.accept("VOTES") else None
        weight = self._weight() if votes is None and self.accept("WEIGHT") else None
        self.end()
        measures, remark = self._comment()
        return Rule(
            conditions,
            label,
            votes,
            measures=measures,
            remark=remark,
            line=self._line,
            forbids=bool(forbids),
            weight=weight,
            span=span,
        )

    def conditions(self) -> tuple[Condition, ...]:
        if self.accept("TRUE"):
            return ()
        conditions: dict[Condition, None] = {}
        values: dict[Atom, str | Edge] = {}
        while not conditions or self.accept("AND"):
            start, (atom, value) = self._at, self._condition()
            if isinstance(value, str | Edge) and values.setdefault(atom, value) != value:
                self.fail(f'{atom} cannot have two values at once. Write IN {{"a", "b"}}.', start)
            conditions[Condition(atom, value)] = None
            if len(conditions) > MAX_ATOMS:
                self.fail(f"a rule may have {MAX_ATOMS} conditions at most. Drop some.", start)
        return tuple(conditions)

    def named_values(self) -> ValueSet:
        """What follows LIST."""
        name, values = self._take(_NAME, "a name for the list")[0], [self._value()]
        while not self.at_end:
            values.append(self._value())
        return ValueSet(tuple(values), name)

    def label(self) -> str:
        start = self._at
        if match := BARE_LABEL.match(self._text, self._at):
            if match[0] in RESERVED:
                self.fail(f'{match[0]} is a reserved word. If it is a label, write "{match[0]}".')
            self._advance(match.end())
            return match[0]
        label = self._string('a label. One that starts with # goes in quotes, as in "#"')
        return label or self.fail("a label cannot be empty.", start)

    def end(self) -> None:
        if not self.at_end:
            self._expected("the end of the line. A comment starts with #")

    def _comment(self) -> tuple[dict[str, float], str]:
        """The measures at the start of a rule's comment, as in `support=3`, and the rest of it."""
        self._at += len("#")
        measures: dict[str, float] = {}
        while match := _MEASURE.match(self._text, self._at):
            name, number, fraction = match.groups()
            measures[name] = float(number) if fraction or number == "inf" else int(number)
            self._at = match.end()
        return measures, self.rest.strip()

    def _condition(self) -> Condition:
        start = self._at
        if whole := _PHRASE.match(self._text, start):
            self._advance(whole.end())
            phrase = self._parse_at(Phrase.of, self._string("a phrase"), start)
            return Condition(Atom(whole[1], 0), phrase)
        name, *offsets = self._take(_PLACE, "an attribute and an offset, as in lower[-1]").groups()
        first, last = (
            self._parse_at(_parse_atom, f"{name}[{at or offsets[0]}]", start) for at in offsets
        )
        if last.offset < first.offset:
            self.fail(f"offsets run upwards. Write {name}[{last.offset}..{first.offset}].", start)
        if name == LABEL and last.offset >= 0:
            problem = f"{last} is not decided yet. Use a negative offset, or guess[{last.offset}]."
            self.fail(problem, start)
        return make_condition(first, *self._test(), last.offset - first.offset)

    def _test(self) -> tuple[Test, bool]:
        """A test, and whether it is negated."""
        if self.accept("="):
            return self._value(), False
        if self.accept("!="):
            return self._value(), True
        negated = self.accept("NOT")
        if self.accept("IN"):
            return self._set(), negated
        if self.accept("MATCHES"):
            start, match = self._at, self._take(_REGEX, "an expression in slashes, as in /[0-9]+/")
            self._parse_at(parse_regex, match[1], start)
            return Regex.of(match[1]), negated
        sign = self._take(_SIGN, "=, !=, IN, MATCHES, <, <=, > or >=")[0]
        return Comparison(sign, float(self._take(_BOUND, "a number, without quotes")[0])), negated

    def _set(self) -> ValueSet:
        start = self._at
        if not self.accept("{"):
            name = self._take(_NAME, 'a set such as {"a", "b"}, or the name of a list')[0]
            if name not in self._lists:
                self.fail(
                    f'there is no list {name}. Declare it above, as in LIST {name} "a" "b". '
                    f'For one of the `word_lists`, write {name}[0] != "O".',
                    start,
                )
            return self._lists[name]
        values = [self._value()]
        while self.accept(","):
            values.append(self._value())
        if not self.accept("}"):
            self._expected("a comma or }")
        return ValueSet(tuple(dict.fromkeys(values)))

    def _span(self, conditions: tuple[Condition, ...]) -> int | None:
        """Consume SPAN, if it comes next. Returns the value for `Rule.span`."""
        n_phrases = sum(isinstance(value, Phrase) for _, value in conditions)
        if not (match := _SPAN.match(self._text, self._at)):
            if n_phrases:
                self._expected("SPAN and a type. To test one word, give an offset, as in text[0]")
            return None
        first, last = match.groups()  # the offsets, or None
        if n_phrases > 1 or (n_phrases and first is not None):
            self.fail('a span needs one phrase, as in text = "New York", or else SPAN[0..1].')
        length = 0 if n_phrases else int(last or 0) + 1
        if not n_phrases and (int(first or 0) or not 0 < length <= MAX_OFFSET):
            self.fail(f"a span runs from offset 0 to one below {MAX_OFFSET}, as in SPAN[0..1].")
        self._advance(match.end())
        return length

    def _take(self, pattern: re.Pattern[str], expected: str) -> re.Match[str]:
        if not (match := pattern.match(self._text, self._at)):
            self._expected(expected)
        self._advance(match.end())
        return match

    def _parse_at(self, parse: Callable[[str], T], text: str, at: int) -> T:
        """`parse(text)`, with any error placed at position `at` of the line."""
        try:
            return parse(text)
        except SeqRulesError as error:
            self.fail(str(error), at)

    def _value(self) -> str | Edge:
        if not self._text.startswith('"', self._at):
            for edge in Edge:
                if self.accept(edge.name):
                    return edge
            for flag in ("true", "false"):
                if self.accept(flag.upper()):
                    return flag
        return self._string("a value in double quotes, or START or END")

    def _string(self, expected: str) -> str:
        if not (match := _STRING.match(self._text, self._at)):
            if self._text.startswith('"', self._at):
                self.fail('this quote is never closed. A quote inside a value is written \\".')
            self._expected(expected)
        text = match[0][1:-1]
        if "\\" in text:
            try:
                text = json.loads(match[0], strict=False)
                text.encode("utf-8")  # Half of a surrogate pair is no text.
            except ValueError:
                self.fail("this value has a bad escape. A backslash itself is written \\\\.")
        self._advance(match.end())
        return text

    def _votes(self) -> int:
        match = _NUMBER.match(self._text, self._at)
        if not match or not 1 <= int(match[0]) <= MAX_VOTES:
            self._expected(f"a whole number of votes from 1 to {MAX_VOTES}")
        self._advance(match.end())
        return int(match[0])

    def _weight(self) -> float:
        match = _DECIMAL.match(self._text, self._at)
        if not match or not 0 < float(match[0]) <= MAX_WEIGHT:
            self._expected(
                f"a weight above 0 and up to {MAX_WEIGHT}. For a penalty, write THEN NOT"
            )
        self._advance(match.end())
        return float(match[0])

    def _advance(self, to: int) -> None:
        self._at = _SPACE.match(self._text, to).end()  # type: ignore[union-attr]

    def _expected(self, what: str) -> NoReturn:
        rest = self._text[self._at : self._at + 40].split()
        self.fail(
            f"found {quote(rest[0]) if rest else 'the end of the line'}, but expected {what}."
        )
