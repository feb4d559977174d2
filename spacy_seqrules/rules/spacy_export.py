"""Rules as patterns for spaCy's Matcher.

The patterns match just where the rules hold, in a Doc that has sentence boundaries and no
whitespace tokens. A Matcher respells nothing, so words must be spelt as the rules spell them.

A Matcher has no ranges of offsets and no START. So a rule is first split into disjoint cases
(`_cases`). Each condition of a case is then translated into tests of the Matcher's attributes
(`_value_tests`, `_predicate_test`), and the tests of each token are merged (`_token_pattern`).
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, pairwise, product
from math import prod
from typing import Any, NamedTuple, TypeVar

from ..features.codebook import composed
from ..features.encoding.attributes import (
    LAYOUT,
    MENTIONS,
    POSITION,
    POSITIONS,
    SPACY_ATTRIBUTES,
    is_built_in,
)
from ..features.templates.automaton import LEADING_FLAGS
from ..features.templates.conditions import (
    Comparison,
    Condition,
    Edge,
    Predicate,
    Regex,
    ValueSet,
    predicate_of,
    span_forms,
    values_of,
)
from ..features.templates.notation import Atom
from ..features.templates.predicate_index import passes
from .checks import is_iob2
from .rule import GUESS, LABEL, Rule, RuleFile

_SHARED = ("text", "lower", "shape", *SPACY_ATTRIBUTES)  # A Matcher has these too.
_MAX_CASES = 256
_NO_END = "a Matcher cannot test for the end of a sentence"

T = TypeVar("T")


class MatcherPattern(NamedTuple):
    label: str
    pattern: list[dict[str, Any]]
    token: int  # the index in the pattern of the token that gets the label
    rule: Rule
    span: int | None = None  # for a rule about a span: how many tokens it has, from that one


class Omission(NamedTuple):
    rule: Rule
    reason: str


class MatcherExport(NamedTuple):
    patterns: list[MatcherPattern]
    omissions: list[Omission]


class _Regex(str):
    """An expression that is to match from the start of a value."""


class _ValueList(NamedTuple):
    values: list[str]
    negated: bool


_Requirement = str | bool | _ValueList


class _InexpressibleError(Exception):
    """The rule is left out of the export. The message says why."""


class _NeverHoldsError(_InexpressibleError):
    """A case needs no pattern. The rule is left out only if that is so of all its cases."""


def matcher_patterns(file: RuleFile) -> MatcherExport:
    """A pattern for each rule that a Matcher can express, and for each other one the reason.

    A rule such as `tag[-2] = START` holds at several distances from the start of a sentence. It
    gets a pattern for each, and no two of those match for the same token. So does a rule that tests
    a range of offsets.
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
    if any(atom.attribute in (GUESS, LABEL) for atom, _ in rule.conditions):
        raise _InexpressibleError("a Matcher cannot read predictions (guess, label)")
    patterns = []
    for length, conditions in span_forms(rule.conditions, 1 if rule.span is None else rule.span):
        for case in _cases(conditions, length - 1):
            with suppress(_NeverHoldsError):
                patterns += _patterns_of_case(rule, case, length)
    _require_possible(bool(patterns))
    return patterns


def _cases(conditions: Sequence[Condition], last: int) -> Iterator[list[Condition]]:
    """Split a conjunction into disjoint cases. `last` is the last offset that the rule labels.

    In a case, each condition has one offset, and any but `= START` needs a token there.
    """
    for ways in _product(map(_expand_range, conditions)):
        tests = list(chain.from_iterable(ways))
        # The sentence is known to reach any offset at which a test would fail on END.
        inside = [atom.offset for atom, predicate in tests if not passes(predicate, Edge.END)]
        reached = max([last, *inside])
        yield from map(list, _product(_alternatives(*test, reached) for test in tests))


def _expand_range(condition: Condition) -> list[list[tuple[Atom, Predicate]]]:
    """The disjoint cases of a test on a range of offsets, each as tests of single offsets.

    The test passes first at the first offset, or at the second, and so on. A negated test has one
    case: it fails at every offset.
    """
    (attribute, first), predicate = condition.atom, predicate_of(condition)
    atoms = [Atom(attribute, first + step) for step in range(predicate.reach + 1)]
    fails = [(atom, Predicate(predicate.test, negated=True)) for atom in atoms]
    if predicate.negated:
        return [fails]
    return [[*fails[:step], (atom, Predicate(predicate.test))] for step, atom in enumerate(atoms)]


def _alternatives(atom: Atom, predicate: Predicate, reached: int) -> list[Condition]:
    """The disjoint cases of a test on one offset: START, then the values that a token may have.

    reached: the furthest offset that is known to lie inside the sentence.
    """
    if atom.offset > reached and passes(predicate, Edge.END):
        raise _InexpressibleError(_NO_END)
    values: list[str | Edge | Predicate] = [Edge.START] * passes(predicate, Edge.START)
    listed = [value for value in values_of(predicate) if isinstance(value, str)]
    name, is_set = atom.attribute, isinstance(predicate.test, str | Edge | ValueSet)
    if name == POSITION or (name.startswith(("is_", "like_", "has_")) and is_built_in(name)):
        possible = POSITIONS if name == POSITION else ("true", "false")
        values += (value for value in possible if passes(predicate, value))
    elif is_set and not predicate.negated and (len(listed) < 2 or name == "ent"):
        values += listed
    else:
        values.append(predicate)
    return [Condition(atom, value) for value in values]


def _product(choices: Iterable[list[T]]) -> Iterator[tuple[T, ...]]:
    listed = list(choices)
    if prod(map(len, listed)) > _MAX_CASES:
        raise _InexpressibleError("a Matcher would need too many patterns for its ranges and sets")
    return product(*listed)


def _patterns_of_case(rule: Rule, case: Sequence[Condition], length: int) -> list[MatcherPattern]:
    """One pattern or, if the case tests START, one for each place where the sentence may start."""
    tests: dict[int, list[tuple[str, _Requirement]]] = defaultdict(list, {0: [], length - 1: []})
    outside = []  # offsets that lie before the sentence
    for (attribute, offset), value in case:
        if attribute == POSITION and value in ("last", "only"):
            raise _InexpressibleError(_NO_END)
        if value is Edge.START:
            outside.append(offset)
        elif attribute == POSITION:
            if value == "first":
                outside.append(offset - 1)
            # The pattern must reach the token's neighbours, to show that they are there.
            for neighbour in (offset + 1, offset if value == "first" else offset - 1):
                tests.setdefault(neighbour, [])
        elif isinstance(value, Predicate):
            tests[offset].append(_predicate_test(attribute, value))
        else:
            tests[offset] += _value_tests(attribute, composed(str(value)))

    def pattern(first: int, *, starts_sentence: bool) -> MatcherPattern:
        tokens = [_token_pattern(tests.get(offset, [])) for offset in range(first, max(tests) + 1)]
        if starts_sentence:
            tokens[0]["IS_SENT_START"] = True
        for token in tokens[1:]:
            token["IS_SENT_START"] = False
        return MatcherPattern(
            rule.label, tokens, -first, rule, None if rule.span is None else length
        )

    if not outside:
        return [pattern(min(tests), starts_sentence=False)]
    _require_possible(max(outside) < min(tests))
    return [pattern(first, starts_sentence=True) for first in range(min(tests), max(outside), -1)]


def _predicate_test(attribute: str, predicate: Predicate) -> tuple[str, _Requirement]:
    """A set, regular expression or negation as a Matcher's attribute and what it must be."""
    test, key = predicate.test, attribute.upper()
    _require_readable(attribute)
    if isinstance(test, Comparison):
        raise _InexpressibleError("a Matcher cannot compare the number that a word spells")
    if attribute == "ent" or (isinstance(test, Regex) and attribute not in _SHARED):
        raise _InexpressibleError(f"a Matcher can test {attribute} only for given values")
    values = [composed(value) for value in values_of(test) if isinstance(value, str)]
    if isinstance(test, Regex):
        flags = LEADING_FLAGS.match(pattern := composed(test.pattern))
        on, body = (flags[1], pattern[flags.end() :]) if flags else ("", pattern)
        options = [rf"(?=.)(?{on}{'' if 's' in on else '-s'}:{body})\Z"]
    elif attribute in _SHARED and attribute != "morph":  # There a Matcher parses what is listed.
        return key, _ValueList(list(filter(None, values)), predicate.negated)
    else:
        key, options = "TEXT", []
        for value in values:
            with suppress(_NeverHoldsError):
                ((key, wanted),) = _value_tests(attribute, value)
                options.append(_as_regex(wanted))
    return key, _any_of(options, predicate.negated)


def _require_readable(attribute: str) -> None:
    if not is_built_in(attribute):
        raise _InexpressibleError(
            f"a Matcher cannot read {attribute}, a word list, attribute or column of your own"
        )
    if attribute in ("chunk", *LAYOUT, *MENTIONS):
        raise _InexpressibleError(f"a Matcher cannot read {attribute.replace('chunk', 'chunks')}")


def _value_tests(attribute: str, value: str) -> Iterator[tuple[str, str | bool]]:
    """`attribute = value` as the Matcher's attributes of that token and what they must be."""
    _require_readable(attribute)
    if attribute.startswith("ending"):
        yield "TEXT", _ending(int(attribute.removeprefix("ending")), value)
        return
    _require_possible(bool(value))
    if attribute in _SHARED:
        yield attribute.upper(), value
    elif attribute == "ent":
        _require_possible(is_iob2(value))
        yield "ENT_IOB", value[0]
        yield "ENT_TYPE", value[2:]
    elif attribute == "short_shape":
        _require_possible(all(one != other for one, other in pairwise(value)))
        yield "SHAPE", _Regex("".join(f"{re.escape(character)}+" for character in value) + r"\Z")
    elif attribute.startswith(("prefix", "suffix")):
        side = attribute[: len("prefix")]
        yield "LOWER", _affix(side, int(attribute.removeprefix(side)), value)
    else:
        _require_possible(value in ("true", "false"))
        if attribute in ("has_hyphen", "has_digit"):
            wanted = "-" if attribute == "has_hyphen" else _digits()
            yield "TEXT", _Regex(f".*[{wanted}]" if value == "true" else rf"[^{wanted}]*\Z")
        else:
            yield attribute.upper(), value == "true"


def _affix(side: str, length: int, value: str) -> str:
    _require_possible(len(value) <= length)
    if len(value) < length:  # Only a whole word has so short an affix.
        return value
    return _Regex(re.escape(value) if side == "prefix" else rf".*{re.escape(value)}\Z")


def _ending(length: int, value: str) -> str:
    short = max(length, 3)  # A word of no more characters has the empty ending.
    _require_possible(len(value) in (0, length))
    return _Regex(rf"(?=.{{{short + 1}}}).*{re.escape(value)}\Z" if value else rf".{{0,{short}}}\Z")


def _token_pattern(tests: list[tuple[str, _Requirement]]) -> dict[str, Any]:
    """One token of a pattern. A Matcher takes one test of an attribute, so several are merged."""
    token: dict[str, Any] = {}
    for key in dict(tests):
        values = [value for name, value in tests if name == key]
        if isinstance(first := values[0], bool):
            _require_possible(len(set(values)) == 1)
            token[key] = first
        elif len(values) > 1 or isinstance(first, _Regex):
            *others, last = map(_as_regex, values)
            token[key] = {"REGEX": "(?s)^" + "".join(f"(?={other})" for other in others) + last}
        elif isinstance(first, _ValueList):
            token[key] = {"NOT_IN" if first.negated else "IN": first.values}
        else:
            token[key] = first
    return token


def _as_regex(wanted: _Requirement) -> str:
    if isinstance(wanted, _ValueList):
        return _any_of(list(map(_as_regex, wanted.values)), wanted.negated)
    return wanted if isinstance(wanted, _Regex) else re.escape(str(wanted)) + r"\Z"


def _any_of(options: Sequence[str], negated: bool) -> _Regex:
    return _Regex(f"(?{'!' if negated else ':'}{'|'.join(options) or '(?!)'})")


@cache
def _digits() -> str:
    r"""The characters that `str.isdigit` accepts. \d lacks some, such as ²."""
    digits = filter(str.isdigit, map(chr, range(sys.maxunicode + 1)))
    return r"\d" + "".join(digit for digit in digits if not digit.isdecimal())


def _require_possible(can_hold: bool) -> None:
    if not can_hold:
        raise _NeverHoldsError("the conditions can never hold")
