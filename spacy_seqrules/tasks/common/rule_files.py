"""Rule files in and out, in each of their forms."""

import json
from collections import defaultdict
from collections.abc import Iterator

from ...errors import warn
from ...files.atomic import open_output
from ...files.binary import StrPath, source_name
from ...files.text import read_lines
from ...rules.csv_export import format_csv_rules
from ...rules.json_format import format_json_rules, parse_json_rules
from ...rules.kinds import constraint_fields, span_fields
from ...rules.rule import RuleFile, format_rules
from ...rules.spacy_export import matcher_patterns
from ...rules.text_format import parse_rules


def read_rule_file(path: StrPath) -> RuleFile:
    """Text or JSON Lines, whatever the ending."""
    lines = list(read_lines(path))
    is_json = next(filter(None, map(str.strip, lines)), "").startswith("{")
    return (parse_json_rules if is_json else parse_rules)(lines, source_name(path))


def write_rule_file(file: RuleFile, output: StrPath | None, format: str) -> None:
    with open_output(output) as stream:
        stream.writelines(RULE_FORMATS[format](file))


def _format_patterns(file: RuleFile) -> Iterator[str]:
    patterns, omissions = matcher_patterns(file)
    fields = ["votes", *constraint_fields(file), *span_fields(file), "line"]
    for label, pattern, token, rule, span in patterns:
        data = {"label": label, "pattern": pattern, "token": token}
        data |= {name: getattr(rule, name) for name in fields}
        data |= {} if span is None else {"span": span}  # A phrase has its length only now.
        yield json.dumps(data, ensure_ascii=False) + "\n"
    lines_by_reason = defaultdict(list)
    for rule, reason in omissions:
        lines_by_reason[reason].append(str(rule.line))
    for reason, lines in lines_by_reason.items():
        place = f"line{'s' * (len(lines) > 1)} {', '.join(lines)}"
        warn(f"Left out {len(lines)} of {len(file.rules)} rules, as {reason}: {place}.")


RULE_FORMATS = {
    "text": format_rules,
    "jsonl": format_json_rules,
    "csv": format_csv_rules,
    "matcher": _format_patterns,
}
