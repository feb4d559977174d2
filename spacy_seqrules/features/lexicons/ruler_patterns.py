"""Reading the pattern files of spaCy's `entity_ruler` as conditions in the rule notation."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, product
from math import prod
from typing import Any, NamedTuple

from ...errors import SeqRulesError, error_at
from ..encoding.attributes import SPACY_ATTRIBUTES, is_built_in
from ..templates.automaton import LEADING_FLAGS, parse_regex
from ..templates.conditions import Condition, Phrase, Regex, Test, ValueSet, make_condition
from ..templates.notation import MAX_ATOMS, MAX_OFFSET, Atom

MAX_REPEATS = 10  # of a token with + or *
_MAX_FORMS = 2000
_OPERATORS = {"1": "{1}", "!": "{1}", "?": "{0,1}", "*": "{0,}", "+": "{1,}"}
_COUNTS = re.compile(r"\{(?=[0-9,])([0-9]{0,3})(,?)([0-9]{0,3})\}")
_LENGTHS = {"==": ".{%d}", ">=": ".{%d,}", ">": "..{%d,}", "<=": ".{0,%d}", "<": ".{0,%d}"}

TokenTest = tuple[str, Test, bool]  # an attribute, a test, and whether it is negated


class SpanPattern(NamedTuple):
    label: str
    conditions: tuple[Condition, ...]  # The span's first token has offset 0.
    length: int  # 0 for a phrase
    line: int


def are_ruler_patterns(lines: Iterable[str]) -> bool:
    first = next(filter(None, map(str.strip, lines)), "")
    return first.startswith("{") and re.search(r'[{,]\s*"pattern"\s*:\s*["\[]', first) is not None


def parse_ruler_patterns(lines: Iterable[str], source: str) -> Iterator[SpanPattern]:
    """The patterns in a JSONL file's lines. One with operators gives one for each expansion."""
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                data = json.loads(line)
                json.dumps(data, ensure_ascii=False).encode()  # Refuses a lone surrogate.
                if not (isinstance(data["label"], str) and data["label"]):
                    raise SeqRulesError('the label must be a string, such as "ORG".')
                for conditions, length in _forms(data["pattern"]):
                    yield SpanPattern(data["label"], conditions, length, number)
        except SeqRulesError as error:
            raise error_at(source, number, str(error)) from None
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            problem = f'this is no pattern ({error}). Write {{"label": "ORG", "pattern": "Acme"}}.'
            raise error_at(source, number, problem) from None


def _forms(pattern: str | list[dict[str, Any]]) -> list[tuple[tuple[Condition, ...], int]]:
    """A pattern's expansions to a fixed length, each as its conditions and that length."""
    if isinstance(pattern, str):
        return [((Condition(Atom("text", 0), Phrase.of(pattern)),), 0)]
    repeats = list(map(_repeats, pattern))
    if prod(map(len, repeats)) > _MAX_FORMS:
        raise SeqRulesError('the pattern has too many operators. Bound them, as in "{1,3}".')
    forms = []
    for parts in product(*repeats):
        tokens = list(chain.from_iterable(parts))
        if 0 < len(tokens) <= MAX_OFFSET and sum(map(len, tokens)) <= MAX_ATOMS:
            conditions = (
                make_condition(Atom(attribute, offset), test, negated)
                for offset, tests in enumerate(tokens)
                for attribute, test, negated in tests
            )
            forms.append((tuple(dict.fromkeys(conditions)), len(tokens)))
    if not forms:
        raise SeqRulesError(f"a pattern must have a token, and {MAX_ATOMS} tests at most.")
    return list(dict.fromkeys(forms))


def _repeats(token: dict[str, Any]) -> list[list[Sequence[TokenTest]]]:
    """The runs of tokens that one token's pattern can match, with each token as its tests."""
    token = {key.upper(): value for key, value in token.items()}
    operator = token.pop("OP", "1")
    tests = [test for key, value in token.items() for test in _tests(key, value)]
    if operator == "!":
        if len(tests) != 1:
            raise SeqRulesError('the operator "!" works on one test only. Use NOT_IN.')
        tests = [(attribute, test, not negated) for attribute, test, negated in tests]
    if not (counts := _COUNTS.fullmatch(_OPERATORS.get(operator, operator))):
        raise SeqRulesError(f'there is no operator {operator!r}. Use !, ?, *, + or "{{1,3}}".')
    lower, comma, upper = counts.groups()
    least = int(lower or 0)
    most = int(upper or max(least, MAX_REPEATS)) if comma else least
    return [[tests] * count for count in range(least, most + 1)]


def _tests(key: str, value: Any) -> Iterator[TokenTest]:
    """The tests for one key of a token's pattern, such as "LOWER": {"IN": ["a", "an"]}."""
    name = {"ORTH": "text", "LENGTH": "text"}.get(key, key.lower())
    is_flag = name.startswith(("is_", "like_")) and is_built_in(name)
    if not (is_flag or name in ("text", "lower", "shape", *SPACY_ATTRIBUTES)):
        raise SeqRulesError(f"a rule cannot test {key}. Leave this pattern to an entity_ruler.")
    for sign, operand in value.items() if isinstance(value, dict) else [("==", value)]:
        sign = sign.upper()
        if key == "LENGTH" and sign in _LENGTHS and type(operand) is int:
            yield name, _regex(_LENGTHS[sign] % (operand - (sign == "<"))), False
        elif is_flag and sign == "==" and isinstance(operand, bool):
            yield name, str(operand).lower(), False
        elif sign == "==" and isinstance(operand, str):
            yield name, operand, False
        elif sign in ("IN", "NOT_IN") and _are_strings(operand):
            yield name, ValueSet(tuple(dict.fromkeys(operand))), sign == "NOT_IN"
        elif sign == "REGEX" and isinstance(operand, str):
            parse_regex(operand)
            start = flags.end() if (flags := LEADING_FLAGS.match(operand)) else 0
            # spaCy searches within the value, and a rule's expression must match all of it.
            yield name, _regex(f"{operand[:start]}.*(?:{operand[start:]}).*"), False
        else:
            raise SeqRulesError(
                f"a rule cannot test {key} by {sign} {json.dumps(operand)[:40]}. "
                "Use a value, IN, NOT_IN or REGEX, or leave this pattern to an entity_ruler."
            )


def _regex(pattern: str) -> Regex:
    parse_regex(pattern)
    return Regex.of(pattern)


def _are_strings(values: Any) -> bool:
    return isinstance(values, list) and set(map(type, values)) == {str}
