"""Rules as patterns for spaCy's Matcher.

The patterns match just where the rules hold, in a Doc that has sentence boundaries and no
whitespace tokens. A Matcher respells nothing, so words must be spelt as the rules spell them.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from ..features.codebook import composed
from ..features.encoding.attributes import POSITION, POSITIONS, SPACY_ATTRIBUTES, is_built_in
from ..features.templates.conditions import Edge
from .checks import is_iob2
from .rule import GUESS, LABEL, Rule, RuleFile


class MatcherPattern(NamedTuple):
    label: str
    pattern: list[dict[str, Any]]
    token: int  # the index in the pattern of the token that gets the label
    rule: Rule


class Omission(NamedTuple):
    rule: Rule
    reason: str


class MatcherExport(NamedTuple):
    patterns: list[MatcherPattern]
    omissions: list[Omission]


class _Regex(str):
    """An expression that is to match from the start of a value."""


class _InexpressibleError(Exception):
    pass


def matcher_patterns(file: RuleFile) -> MatcherExport:
    """A pattern for each rule that a Matcher can express, and for each other one the reason.

    A rule such as `tag[-2] = START` holds at several distances from the start of a sentence. It
    gets a pattern for each, and no two of those match for the same token.
    """
    export = MatcherExport([], [])
    for rule in file.rules:
        try:
            export.patterns.extend(_patterns(rule))
        except _InexpressibleError as error:
            export.omissions.append(Omission(rule, str(error)))
    return export


def _patterns(rule: Rule) -> list[MatcherPattern]:
    if rule.exceptions:
        raise _InexpressibleError("a Matcher has no exceptions")
    tests: dict[int, list[tuple[str, str | bool]]] = defaultdict(list, {0: []})
    outside = []  # offsets that lie before the sentence
    for (attribute, offset), value in rule.conditions:
        if attribute in (GUESS, LABEL):
            raise _InexpressibleError("a Matcher cannot read predictions (guess, label)")
        if value is Edge.END or (attribute == POSITION and value in ("last", "only")):
            raise _InexpressibleError("a Matcher cannot test for the end of a sentence")
        if value is Edge.START:
            outside.append(offset)
        elif attribute == POSITION:
            _require(value in POSITIONS)
            if value == "first":
                outside.append(offset - 1)
            # The pattern must reach the token's neighbours, to show that they are there.
            for neighbour in (offset + 1, offset if value == "first" else offset - 1):
                tests.setdefault(neighbour, [])
        else:
            tests[offset] += _tests(attribute, composed(value))

    def pattern(first: int, *, starts_sentence: bool) -> MatcherPattern:
        tokens = [_token(tests.get(offset, [])) for offset in range(first, max(tests) + 1)]
        if starts_sentence:
            tokens[0]["IS_SENT_START"] = True
        for token in tokens[1:]:
            token["IS_SENT_START"] = False
        return MatcherPattern(rule.label, tokens, -first, rule)

    if not outside:
        return [pattern(min(tests), starts_sentence=False)]
    _require(max(outside) < min(tests))
    return [pattern(first, starts_sentence=True) for first in range(min(tests), max(outside), -1)]


def _tests(attribute: str, value: str) -> Iterator[tuple[str, str | bool]]:
    """What a condition asks of the Matcher's attributes of one token."""
    if not is_built_in(attribute):
        raise _InexpressibleError(
            f"a Matcher cannot read {attribute}, a word list, attribute or column of your own"
        )
    if attribute == "chunk":
        raise _InexpressibleError("a Matcher cannot read chunks")
    if attribute.startswith("ending"):
        yield "TEXT", _ending(int(attribute[6:]), value)
        return
    _require(bool(value))
    if attribute in ("text", "lower", "shape", *SPACY_ATTRIBUTES):
        yield attribute.upper(), value
    elif attribute == "ent":
        _require(is_iob2(value))
        yield "ENT_IOB", value[0]
        yield "ENT_TYPE", value[2:]
    elif attribute == "short_shape":
        _require(all(one != other for one, other in pairwise(value)))
        yield "SHAPE", _Regex("".join(f"{re.escape(character)}+" for character in value) + r"\Z")
    elif attribute.startswith(("prefix", "suffix")):
        yield "LOWER", _affix(attribute[:6], int(attribute[6:]), value)
    else:
        _require(value in ("true", "false"))
        if attribute in ("has_hyphen", "has_digit"):
            wanted = "-" if attribute == "has_hyphen" else _digits()
            yield "TEXT", _Regex(f".*[{wanted}]" if value == "true" else rf"[^{wanted}]*\Z")
        else:
            yield attribute.upper(), value == "true"


def _affix(side: str, length: int, value: str) -> str:
    _require(len(value) <= length)
    if len(value) < length:  # Only a whole word has so short an affix.
        return value
    return _Regex(re.escape(value) if side == "prefix" else rf".*{re.escape(value)}\Z")


def _ending(length: int, value: str) -> str:
    short = max(length, 3)  # A word of no more characters has the empty ending.
    _require(len(value) in (0, length))
    return _Regex(rf"(?=.{{{short + 1}}}).*{re.escape(value)}\Z" if value else rf".{{0,{short}}}\Z")


def _token(tests: list[tuple[str, str | bool]]) -> dict[str, Any]:
    """A Matcher takes one test of each attribute, so several become one regular expression."""
    token: dict[str, Any] = {}
    for key in dict(tests):
        values = [value for name, value in tests if name == key]
        if len(values) == 1 and not isinstance(values[0], _Regex):
            token[key] = values[0]
            continue
        *others, last = (
            value if isinstance(value, _Regex) else re.escape(str(value)) + r"\Z"
            for value in values
        )
        token[key] = {"REGEX": "(?s)^" + "".join(f"(?={pattern})" for pattern in others) + last}
    return token


@cache
def _digits() -> str:
    r"""The characters that `str.isdigit` accepts. \d lacks some, such as ²."""
    digits = filter(str.isdigit, map(chr, range(sys.maxunicode + 1)))
    return r"\d" + "".join(digit for digit in digits if not digit.isdecimal())


def _require(can_hold: bool) -> None:
    if not can_hold:
        raise _InexpressibleError("the conditions can never hold")
