"""One line of a rule file. It is scanned, never evaluated.

[EXCEPT] IF (TRUE | condition {AND condition}) THEN [NOT] label [VOTES n | WEIGHT x] [# comment]
"""

import json
import re
from functools import lru_cache
from typing import NoReturn

from ..errors import SeqRulesError, error_at
from ..features.templates.conditions import Condition, Edge, quote
from ..features.templates.notation import ATOM_PATTERN, MAX_ATOMS, Atom
from .rule import BARE_LABEL, LABEL, MAX_VOTES, MAX_WEIGHT, RESERVED, Rule

_SPACE = re.compile(r"[ \t]*")
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_KEYWORD = re.compile(r"[A-Za-z]+(?![\w\[-])|=")
_MEASURE = re.compile(r"[ \t]*([a-z_]+)=(-?[0-9]{1,18}(\.[0-9]+)?|inf)(?=\s|$)")
_NUMBER = re.compile(r"[0-9]{1,9}\b")
_DECIMAL = re.compile(r"[0-9]{1,9}(\.[0-9]+)?(e-[0-9]{1,3})?(?![\w.])")
_NOT = re.compile(r"NOT[ \t]+(?=[^#\s])")
_parse_atom = lru_cache(4096)(Atom.parse)


class Scanner:
    def __init__(self, text: str, source: str, line: int | None):
        self._text, self._source, self._line = text, source, line
        self._at = 0
        self._advance(0)

    def fail(self, message: str, at: int | None = None) -> NoReturn:
        column = (self._at if at is None else at) + 1
        raise error_at(self._source, self._line, message, column=column)

    def accept(self, keyword: str) -> bool:
        match = _KEYWORD.match(self._text, self._at)
        if match and match[0].upper() == keyword:
            self._advance(match.end())
            return True
        return False

    @property
    def at_end(self) -> bool:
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
        label, votes = self.label(), self._votes() if self.accept("VOTES") else None
        weight = self._weight() if votes is None and self.accept("WEIGHT") else None
        self.end()
        self._at += 1
        measures: dict[str, float] = {}
        while match := _MEASURE.match(self._text, self._at):
            measures[match[1]] = float(match[2]) if match[3] or match[2] == "inf" else int(match[2])
            self._at = match.end()
        return Rule(
            conditions,
            label,
            votes,
            (),
            measures,
            self.rest.strip(),
            (),
            self._line,
            bool(forbids),
            weight,
        )

    def conditions(self) -> tuple[Condition, ...]:
        if self.accept("TRUE"):
            return ()
        values: dict[Atom, str | Edge] = {}
        while not values or self.accept("AND"):
            start, atom = self._at, self._atom()
            if not self.accept("="):
                self._expected("=, the only comparison")
            if values.setdefault(atom, value := self._value()) != value:
                self.fail(f"{atom} cannot have two values at once. Write two rules.", start)
            if len(values) > MAX_ATOMS:
                self.fail(f"a rule may have {MAX_ATOMS} conditions at most. Drop some.", start)
        return tuple(map(Condition._make, values.items()))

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

    def _atom(self) -> Atom:
        if not (match := ATOM_PATTERN.match(self._text, self._at)):
            self._expected("an attribute and an offset, as in lower[-1]")
        try:
            atom = _parse_atom(match[0])
        except SeqRulesError as error:
            self.fail(str(error))
        if atom.attribute == LABEL and atom.offset >= 0:
            self.fail(f"{atom} is not decided yet. Use a negative offset, or guess[{atom.offset}].")
        self._advance(match.end())
        return atom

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
