"""Rules as JSON Lines: a first line about the file, then one top-level rule a line."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NoReturn

from ..errors import SeqRulesError, error_at
from ..features.lexicons.ruler_patterns import are_ruler_patterns, parse_ruler_patterns
from ..features.templates.conditions import (
    SIGNS,
    Comparison,
    Condition,
    Edge,
    Phrase,
    Predicate,
    Regex,
    Test,
    ValueSet,
    format_value,
    make_condition,
)
from ..features.templates.notation import Atom
from ..storage import require, unpack_strings
from .kinds import KINDS
from .rule import MAX_DEPTH, Rule, RuleFile, format_comment, format_rule, lists_of, version_of
from .syntax import Scanner
from .text_format import NO_SPAN_EXCEPTIONS, check_version

_FORMAT = "seqrules rules"
_KEYS = {
    "conditions",
    "label",
    "votes",
    "forbids",
    "weight",
    "span",
    "measures",
    "remark",
    "comments",
    "exceptions",
}


class _ScannerWithoutColumns(Scanner):
    """Scans a rule's text form. Its errors give no column, which would not be that of the JSON."""

    def fail(self, message: str, at: int | None = None) -> NoReturn:
        raise error_at(self._source, self._line, message)


def format_json_rules(file: RuleFile) -> Iterator[str]:
    """The lines of the file, each with its newline."""
    head = _without_empty({"kind": file.kind, "heading": file.heading, "ending": file.ending})
    if file.labels is not None:
        head = {"labels": file.labels, **head}
    if lists := lists_of(file):
        head["lists"] = {name: _values_to_data(listed) for name, listed in lists.items()}
    objects = [
        {"format": _FORMAT, "version": version_of(file), **head},
        *map(_rule_to_data, file.rules),
    ]
    return (json.dumps(record, ensure_ascii=False) + "\n" for record in objects)


def parse_json_rules(lines: Iterable[str], source: str = "rules") -> RuleFile:
    """Read what `format_json_rules` writes, with or without the line about the file.

    The patterns of an `entity_ruler` are read too, as rules about spans.
    """
    if are_ruler_patterns(lines := list(lines)):
        found = (
            Rule(conditions, label, line=line, span=length)
            for label, conditions, length, line in parse_ruler_patterns(lines, source)
        )
        return RuleFile(tuple(found), source=source)
    file, rules = RuleFile(source=source), []
    lists: dict[str, ValueSet] = {}
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            data = json.loads(line)
            if data.get("format") == _FORMAT:
                file = _file_from_data(data, source, number)
                lists = {str(listed.name): listed for listed in file.lists}
            else:
                rules.append(_rule_from_data(data, lists, source, number, 0))
        except json.JSONDecodeError as error:
            problem = f"this is not JSON ({error.msg}). Write one object on each line."
            raise error_at(source, number, problem, column=error.colno) from None
        except SeqRulesError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            problem = f'this is not a rule ({error}). It needs "conditions" and a "label".'
            raise error_at(source, number, problem) from None
    return file.with_rules(rules)


def _file_from_data(data: dict[str, Any], source: str, line: int) -> RuleFile:
    """The declarations and comments of the line about the file, as a file without rules."""
    check_version(data["version"], source, line)
    labels = tuple(unpack_strings(data["labels"])) if "labels" in data else None
    heading, ending = (_comments(data, key) for key in ("heading", "ending"))
    if (kind := data.get("kind")) not in (None, *KINDS):
        raise error_at(source, line, f"this is no kind of rules. Choose from {', '.join(KINDS)}.")
    lists = tuple(
        _list_from_data(name, values, source, line)
        for name, values in data.get("lists", {}).items()
    )
    return RuleFile((), labels, heading, ending, source, kind, lists)


def _without_empty(data: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if value}


def _rule_to_data(rule: Rule) -> dict[str, Any]:
    optional = {
        "votes": rule.votes,
        "forbids": rule.forbids,
        "weight": rule.weight,
        # JSON has no infinity.
        "measures": {
            name: None if math.isinf(value) else value for name, value in rule.measures.items()
        },
        "remark": rule.remark,
        "comments": rule.comments,
        "exceptions": list(map(_rule_to_data, rule.exceptions)),
    }
    conditions = [
        {**atom._asdict(), **_test_to_data(atom, value)} for atom, value in rule.conditions
    ]
    span = {} if rule.span is None else {"span": rule.span}
    return {"conditions": conditions, "label": rule.label, **span, **_without_empty(optional)}


def _test_to_data(atom: Atom, test: Test | Predicate | Phrase) -> dict[str, Any]:
    match test:
        case Predicate():
            last = {"last_offset": atom.offset + test.reach} if test.reach else {}
            return last | _without_empty({"not": test.negated}) | _test_to_data(atom, test.test)
        case Phrase():
            return {"phrase": test.text}
        case ValueSet():
            return {"list": test.name} if test.name else {"in": _values_to_data(test)}
        case Regex():
            return {"regex": test.pattern}
        case Comparison():
            return {test.sign: test.bound}
    return {"edge": test.name} if isinstance(test, Edge) else {"value": test}


def _values_to_data(listed: ValueSet) -> list[Any]:
    return [{"edge": value.name} if isinstance(value, Edge) else value for value in listed.values]


def _values_from_data(values: list[Any]) -> tuple[str | Edge, ...]:
    require(isinstance(values, list), "a set is not a list")
    read = (value if isinstance(value, str) else Edge[value["edge"]] for value in values)
    return tuple(dict.fromkeys(read))


def _list_from_data(name: str, values: list[Any], source: str, line: int) -> ValueSet:
    listed = ValueSet(_values_from_data(values), name)
    text = " ".join([name, *map(format_value, listed.values)])
    require(
        _ScannerWithoutColumns(text, source, line).named_values() == listed, "a list has a bad name"
    )
    return listed


def _condition_from_data(data: dict[str, Any], lists: dict[str, ValueSet]) -> Condition:
    atom = Atom(data["attribute"], data["offset"])
    test: Test
    if "phrase" in data:
        return Condition(atom, Phrase.of(data["phrase"]))
    if "in" in data:
        test = ValueSet(_values_from_data(data["in"]))
    elif "list" in data:
        test = lists.get(data["list"]) or ValueSet((), data["list"])
    elif "regex" in data:
        test = Regex.of(data["regex"])
    elif signs := sorted(SIGNS.keys() & data.keys()):
        require(len(signs) == 1, "a condition has two comparisons")
        test = Comparison(signs[0], data[signs[0]])
    else:
        test = Edge[data["edge"]] if "edge" in data else data["value"]
        require(isinstance(test, str | Edge), "a value is not a string")
    reach = data["last_offset"] - atom.offset if "last_offset" in data else 0
    return make_condition(atom, test, data.get("not", False), reach)


def _rule_from_data(
    data: dict[str, Any], lists: dict[str, ValueSet], source: str, line: int, depth: int
) -> Rule:
    require(depth <= MAX_DEPTH, f"exceptions may nest {MAX_DEPTH} deep at most")
    require(data.keys() <= _KEYS, f"{min(data.keys() - _KEYS, default='')!r} is no known key")
    rule = Rule(
        tuple(_condition_from_data(test, lists) for test in data["conditions"]),
        data["label"],
        data.get("votes"),
        measures={
            name: math.inf if value is None else value
            for name, value in data.get("measures", {}).items()
        },
        remark=data.get("remark", ""),
        forbids=data.get("forbids", False),
        weight=data.get("weight"),
        span=data.get("span"),
    )
    # One definition of a valid rule serves both forms: it must survive being written as text.
    text = format_rule(rule) + format_comment(rule)
    _require_one_line(text)
    scanned = _ScannerWithoutColumns(text, source, line, lists).rule()
    require(scanned == rule, "a value has the wrong type, or a condition is repeated")
    require(
        all(type(value) in (int, float) for value in rule.measures.values())
        and rule.measures.keys() <= scanned.measures.keys(),
        "a measure is not a number with a lower-case name",
    )
    exceptions = tuple(
        _rule_from_data(exception, lists, source, line, depth + 1)
        for exception in data.get("exceptions", ())
    )
    if rule.span is not None and (depth or exceptions):
        raise error_at(source, line, f"{NO_SPAN_EXCEPTIONS}.")
    rule = replace(rule, conditions=scanned.conditions, span=scanned.span)
    return replace(rule, exceptions=exceptions, comments=_comments(data, "comments"), line=line)


def _comments(data: dict[str, Any], key: str) -> tuple[str, ...]:
    lines = unpack_strings(data.get(key, ()))
    for line in lines:
        require(line.lstrip(" \t")[:1] in ("", "#"), "a comment does not start with #")
        _require_one_line(line)
    return tuple(lines)


def _require_one_line(text: str) -> None:
    require(not {"\n", "\r"} & set(text), "a comment has a line break")
    text.encode("utf-8")  # Half of a surrogate pair is no text.
