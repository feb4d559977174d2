"""Rules as JSON Lines: a first line about the file, then one top-level rule a line."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NoReturn

from ..errors import SeqRulesError, error_at
from ..features.templates.conditions import Condition, Edge
from ..features.templates.notation import Atom
from ..storage import require, unpack_strings
from .kinds import KINDS
from .rule import MAX_DEPTH, VERSION, Rule, RuleFile, format_comment, format_rule
from .syntax import Scanner
from .text_format import check_version

_FORMAT = "seqrules rules"
_KEYS = {
    "conditions",
    "label",
    "votes",
    "forbids",
    "weight",
    "measures",
    "remark",
    "comments",
    "exceptions",
}


class _Checker(Scanner):
    """Scans a rule's text form, whose columns are not those of the JSON."""

    def fail(self, message: str, at: int | None = None) -> NoReturn:
        raise error_at(self._source, self._line, message)


def format_json_rules(file: RuleFile) -> Iterator[str]:
    head = _filled({"kind": file.kind, "heading": file.heading, "ending": file.ending})
    if file.labels is not None:
        head = {"labels": file.labels, **head}
    objects = [{"format": _FORMAT, "version": VERSION, **head}, *map(_to_data, file.rules)]
    return (json.dumps(record, ensure_ascii=False) + "\n" for record in objects)


def parse_json_rules(lines: Iterable[str], source: str = "rules") -> RuleFile:
    """The first line may be left out."""
    file, rules = RuleFile(source=source), []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            data = json.loads(line)
            if data.get("format") == _FORMAT:
                check_version(data["version"], source, number)
                labels = tuple(unpack_strings(data["labels"])) if "labels" in data else None
                heading, ending = (_comments(data, key) for key in ("heading", "ending"))
                if (kind := data.get("kind")) not in (None, *KINDS):
                    problem = f"this is no kind of rules. Choose from {', '.join(KINDS)}."
                    raise error_at(source, number, problem)
                file = replace(file, kind=kind, labels=labels, heading=heading, ending=ending)
            else:
                rules.append(_from_data(data, source, number, 0))
        except json.JSONDecodeError as error:
            problem = f"this is not JSON ({error.msg}). Write one object on each line."
            raise error_at(source, number, problem, column=error.colno) from None
        except SeqRulesError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            problem = f'this is not a rule ({error}). It needs "conditions" and a "label".'
            raise error_at(source, number, problem) from None
    return file.with_rules(rules)


def _filled(data: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if value}


def _to_data(rule: Rule) -> dict[str, Any]:
    conditions = [
        {
            **atom._asdict(),
            **({"edge": value.name} if isinstance(value, Edge) else {"value": value}),
        }
        for atom, value in rule.conditions
    ]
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
        "exceptions": list(map(_to_data, rule.exceptions)),
    }
    return {"conditions": conditions, "label": rule.label, **_filled(optional)}


def _from_data(data: dict[str, Any], source: str, line: int, depth: int) -> Rule:
    require(depth <= MAX_DEPTH, f"exceptions may nest {MAX_DEPTH} deep at most")
    require(data.keys() <= _KEYS, f"{min(data.keys() - _KEYS, default='')!r} is no known key")
    rule = Rule(
        tuple(
            Condition(
                Atom(test["attribute"], test["offset"]),
                Edge[test["edge"]] if "edge" in test else test["value"],
            )
            for test in data["conditions"]
        ),
        data["label"],
        data.get("votes"),
        measures={
            name: math.inf if value is None else value
            for name, value in data.get("measures", {}).items()
        },
        remark=data.get("remark", ""),
        forbids=data.get("forbids", False),
        weight=data.get("weight"),
    )
    # One definition of a valid rule serves both forms: it must survive being written as text.
    text = format_rule(rule) + format_comment(rule)
    _require_one_line(text)
    scanned = _Checker(text, source, line).rule()
    require(scanned == rule, "a value has the wrong type, or a condition is repeated")
    require(
        all(type(value) in (int, float) for value in rule.measures.values())
        and rule.measures.keys() <= scanned.measures.keys(),
        "a measure is not a number with a lower-case name",
    )
    exceptions = tuple(
        _from_data(exception, source, line, depth + 1) for exception in data.get("exceptions", ())
    )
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
