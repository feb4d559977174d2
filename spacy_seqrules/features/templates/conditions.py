"""A test on one atom, as rules and explanations show it: `lower[-1] = "in"`."""

import json
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import chain, product
from json.encoder import encode_basestring
from math import prod
from typing import NamedTuple

from ...errors import SeqRulesError
from .._table import AFTER, BEFORE
from ..codebook import Codebook
from .notation import MAX_OFFSET, Atom

SIGNS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_NUMBER = re.compile(r"[+-]?(?:(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?|\.\d+)(?:e[+-]\d+)?")
# Where a tokenizer might cut a word: at marks, after digits, before n't, around Chinese characters.
_HAN = "\u3040-\u30ff\u3400-\u9fff"
_PIECE = re.compile(rf"\d+|n['’]t\b|(?:(?!n['’]t\b)[^\W\d_{_HAN}]|[\u0300-\u036f])+|.")
_MAX_CUTTINGS = 256


class Edge(Enum):
    """What an atom reads outside its sentence."""

    START = BEFORE
    END = AFTER


@dataclass(frozen=True)
class ValueSet:
    values: tuple[str | Edge, ...]
    name: str | None = None  # if a LIST line declares it

    def __str__(self) -> str:
        return self.name or "{" + ", ".join(map(format_value, self.values)) + "}"


@dataclass(frozen=True)
class Regex:
    """It must match the whole of a value."""

    pattern: str

    def __str__(self) -> str:
        return f"/{self.pattern}/"

    @classmethod
    def of(cls, pattern: str) -> "Regex":
        """The same expression, in a form that can stand between slashes on one line."""

        def escape(match: re.Match[str]) -> str:
            if match[1].isprintable():
                return r"\/" if match[1] == "/" else match[0]
            return match[1].encode("unicode_escape").decode()

        return cls(re.sub(r"\\?(.)", escape, pattern, flags=re.DOTALL))


@dataclass(frozen=True)
class Comparison:
    sign: str
    bound: float

    def __str__(self) -> str:
        return f"{self.sign} {str(self.bound).removesuffix('.0')}"

    def accepts(self, number: float | None) -> bool:
        return number is not None and SIGNS[self.sign](number, self.bound)


Test = str | Edge | ValueSet | Regex | Comparison


@dataclass(frozen=True)
class Predicate:
    """A condition's test, where that is anything but equality to one value at one offset."""

    test: Test
    negated: bool = False
    reach: int = 0  # The test may pass at the atom's offset, or up to this many tokens after it.


@dataclass(frozen=True)
class Phrase:
    """The text of a whole span. Its `cuttings` are the ways in which it might be tokenized."""

    text: str
    cuttings: tuple[tuple[str, ...], ...] = field(compare=False)

    @classmethod
    def of(cls, text: str) -> "Phrase":
        words = [_PIECE.findall(word) for word in text.split()]
        if not 0 < sum(map(len, words)) <= MAX_OFFSET:
            raise SeqRulesError(f"a phrase must have from 1 to {MAX_OFFSET} words and marks.")
        if prod(2 ** (len(pieces) - 1) for pieces in words) > _MAX_CUTTINGS:
            return cls(text, (tuple(text.split()), tuple(chain.from_iterable(words))))
        by_word = product(*map(_cuttings, words))
        return cls(text, tuple(tuple(chain.from_iterable(cut)) for cut in by_word))


class Condition(NamedTuple):
    """A test that an `atom` has a `value`: a string, or an Edge outside the sentence.

    For any other test, such as a set or a regular expression, `value` is an object of its own.
    """

    atom: Atom
    value: str | Edge | Predicate | Phrase

    def __str__(self) -> str:
        atom, value = self
        if isinstance(value, Phrase):
            return f"{atom.attribute} = {quote(value.text)}"
        if not isinstance(value, Predicate):
            return f"{atom} = {format_value(value)}"
        test, no = value.test, "NOT " if value.negated else ""
        place = f"{atom.attribute}[{atom.offset}..{atom.offset + value.reach}]"
        place = place if value.reach else str(atom)
        if isinstance(test, ValueSet | Regex):
            return f"{place} {no}{'IN' if isinstance(test, ValueSet) else 'MATCHES'} {test}"
        if isinstance(test, Comparison):
            return f"{place} {no}{test}"
        return f"{place} {'!=' if value.negated else '='} {format_value(test)}"

    @classmethod
    def decode(cls, atom: Atom, code: int, codebook: Codebook) -> "Condition":
        return cls(atom, Edge(code) if code in (BEFORE, AFTER) else codebook[code])


def make_condition(atom: Atom, test: Test, negated: bool = False, reach: int = 0) -> Condition:
    """A condition, with a Predicate only if it needs one."""
    if isinstance(test, str | Edge) and not (negated or reach):
        return Condition(atom, test)
    return Condition(atom, Predicate(test, negated, reach))


def predicate_of(condition: Condition) -> Predicate:
    """A condition's test as a Predicate, even if it is a plain value. It must not be a phrase."""
    value = condition.value
    assert not isinstance(value, Phrase)
    return value if isinstance(value, Predicate) else Predicate(value)


def span_forms(
    conditions: tuple[Condition, ...], length: int
) -> Iterator[tuple[int, tuple[Condition, ...]]]:
    """A span rule as sequences of fixed length: each length, with its conditions on tokens.

    A rule with a `length` has one such form. A phrase has one for each of its cuttings.
    """
    if length:
        yield length, conditions
    for number, (atom, value) in enumerate(conditions):
        if isinstance(value, Phrase):
            others = conditions[:number] + conditions[number + 1 :]
            for words in dict.fromkeys(value.cuttings):
                tests = (Condition(Atom(atom.attribute, at), word) for at, word in enumerate(words))
                yield len(words), (*tests, *others)


def values_of(value: Test | Predicate | Phrase) -> tuple[str | Edge, ...]:
    """The literal values in a test. A regular expression or a comparison has none."""
    if isinstance(value, str | Edge):
        return (value,)
    if isinstance(value, Predicate):
        return values_of(value.test)
    if isinstance(value, Phrase):
        return tuple(chain.from_iterable(value.cuttings))
    return value.values if isinstance(value, ValueSet) else ()


def respelt(condition: Condition, spell: Callable[[str], str]) -> Condition:
    """The condition with `spell` applied to each of its literal values."""

    def respell(value: str | Edge) -> str | Edge:
        return spell(value) if isinstance(value, str) else value

    atom, value = condition
    if isinstance(value, Phrase):
        cuttings = tuple(tuple(map(spell, words)) for words in value.cuttings)
        return Condition(atom, replace(value, cuttings=cuttings))
    if not isinstance(value, Predicate):
        return Condition(atom, respell(value))
    test = value.test
    if isinstance(test, ValueSet):
        test = replace(test, values=tuple(map(respell, test.values)))
    elif isinstance(test, str):
        test = spell(test)
    return Condition(atom, replace(value, test=test))


def number_in(value: str) -> float | None:
    """The number that a value spells, as in 7, -0.5 or 1,200."""
    return float(value.replace(",", "")) if _NUMBER.fullmatch(value) else None


def format_value(value: str | Edge) -> str:
    return value.name if isinstance(value, Edge) else quote(value)


def quote(text: str) -> str:
    """A JSON string in which all that cannot be seen, or could steer a terminal, is escaped."""
    quoted = encode_basestring(text)
    if quoted.isprintable():
        return quoted
    return "".join(
        character if character.isprintable() else json.dumps(character)[1:-1]
        for character in quoted
    )


def _cuttings(pieces: list[str]) -> list[list[str]]:
    """Every way to join neighbouring pieces: (a, b) gives (ab) and (a, b)."""
    cuttings = [pieces[:1]]
    for piece in pieces[1:]:
        joined = [[*cut[:-1], cut[-1] + piece] for cut in cuttings]
        cuttings = joined + [[*cut, piece] for cut in cuttings]
    return cuttings
