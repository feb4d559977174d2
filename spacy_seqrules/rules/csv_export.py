"""Rules as a table for spreadsheets."""

from collections.abc import Iterator

from ..files.spreadsheet import csv_row
from .kinds import constraint_fields, span_fields
from .rule import RuleFile, format_conditions, walk


def format_csv_rules(file: RuleFile) -> Iterator[str]:
    """A row for each rule and exception. An exception follows its rule, at a greater depth."""
    flat = list(walk(file.rules))
    names = list(dict.fromkeys(name for _, rule in flat for name in rule.measures))
    fields = dict.fromkeys(["label", "votes", *constraint_fields(file), *span_fields(file)])
    yield csv_row(["line", "depth", "conditions", *fields, *names, "remark", "comments"])
    for depth, rule in flat:
        comments = "\n".join(line.strip() for line in rule.comments if line)
        cells = format_conditions(rule.conditions), *(getattr(rule, name) for name in fields)
        yield csv_row(
            [rule.line, depth, *cells, *map(rule.measures.get, names), rule.remark, comments]
        )
