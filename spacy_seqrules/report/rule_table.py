"""The rules that a page lists, with what each did in the page's sentences."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..explanation import ExplainedLabel
from ..rules.rule import Rule, RuleFile, format_rule, walk
from .text import visible

_EXAMPLES = 3  # tokens that a rule gets right, and as many that it gets wrong
_MEASURES = 3  # columns for the measures that the file states


@dataclass(slots=True)
class _Record:
    """The tokens at which a rule held. It decided those at which it was not overridden."""

    right: list[int] = field(default_factory=list)
    wrong: list[int] = field(default_factory=list)
    unjudged: list[int] = field(default_factory=list)
    overridden: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.right) + len(self.wrong) + len(self.unjudged) + len(self.overridden)


def rule_table(
    file: RuleFile,
    explanations: Sequence[ExplainedLabel],
    are_right: Sequence[bool | None],
    limit: int,
) -> dict[str, Any]:
    """The `limit` rules that held most often, in the order of the file, as data for JSON.

    explanations, are_right: for each token on the page, its reasons and whether its label is right.
    """
    records = _records(explanations, are_right)
    flat = list(walk(file.rules))
    uses = [len(records.get(rule.line, ())) for _, rule in flat]
    # A rule holds wherever its exceptions do, and wins ties, so a listed exception has its parent.
    listed = [flat[at] for at in sorted(heapq.nlargest(limit, range(len(flat)), uses.__getitem__))]
    measures = list(dict.fromkeys(name for _, rule in listed for name in rule.measures))[:_MEASURES]
    return {
        "total": len(flat),
        "measures": list(map(visible, measures)),
        "rows": [_row(depth, rule, records[rule.line], measures) for depth, rule in listed],
    }


def _records(
    explanations: Sequence[ExplainedLabel], are_right: Sequence[bool | None]
) -> dict[int | None, _Record]:
    """The record of each of the component's own rules, by its line in the file."""
    records: dict[int | None, _Record] = defaultdict(_Record)
    for token, (explanation, is_right) in enumerate(zip(explanations, are_right)):
        for reason in explanation.reasons:
            if reason.line and reason.holds and not reason.source:
                record = records[reason.line]
                if reason.overridden:
                    record.overridden.append(token)
                elif is_right is None:
                    record.unjudged.append(token)
                else:
                    (record.right if is_right else record.wrong).append(token)
    return records


def _row(depth: int, rule: Rule, record: _Record, measures: list[str]) -> dict[str, Any]:
    n_judged = len(record.right) + len(record.wrong)
    values = (rule.measures.get(name, math.nan) for name in measures)
    examples = [*(record.right or record.unjudged)[:_EXAMPLES], *record.wrong[:_EXAMPLES]]
    return {
        "line": rule.line,
        "depth": depth,
        "text": visible("EXCEPT " * bool(depth) + format_rule(rule)),
        "holds": len(record),
        "fired": len(record) - len(record.overridden),
        "right": len(record.right) / n_judged if n_judged else None,
        "measures": [value if math.isfinite(value) else None for value in values],
        "examples": examples or record.overridden[:_EXAMPLES],
    }
