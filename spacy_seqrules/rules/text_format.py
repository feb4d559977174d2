"""Reading a rule file: one rule a line, with exceptions indented under their rules."""

import re
from collections.abc import Iterable
from dataclasses import replace

from ..errors import error_at
from .kinds import KINDS
from .rule import (
    MAX_DEPTH,
    VERSION,
    Rule,
    RuleFile,
    nest,
)
from .syntax import Scanner

_VERSION_LINE = re.compile(r"#\s*seqrules rules, format ([0-9]{1,9})\s*")


def parse_rules(lines: Iterable[str], source: str = "rules") -> RuleFile:
    """A file with no line that states its format has format 1."""
    flat: list[tuple[int, Rule]] = []
    indents: list[int] = []  # of the last rule and those that it is an exception to
    comments: list[str] = []
    file = RuleFile(source=source)
    for number, line in enumerate(lines, 1):
        scanner = Scanner(line := line.rstrip(), source, number)
        if version := _VERSION_LINE.fullmatch(line):
            check_version(int(version[1]), source, number)
        elif scanner.at_end:
            comments.append(line)
        elif declared := _declare(file, scanner):
            heading = (*file.heading, *comments, *filter(None, [scanner.rest]))
            file, comments = replace(declared, heading=heading), []
        else:
            depth, rule = _depth(line, scanner, indents), scanner.rule()
            flat.append((depth, replace(rule, comments=tuple(comments)) if comments else rule))
            comments = []
    return replace(file, rules=nest(flat), ending=tuple(comments))


def check_version(version: int, source: str, line: int) -> None:
    if version > VERSION:
        raise error_at(
            source,
            line,
            f"the rules have format {version}, and this release reads up to format {VERSION}. "
            "Upgrade spacy-seqrules.",
        )


def _declare(file: RuleFile, scanner: Scanner) -> RuleFile | None:
    """The file with the line's declaration, if the line is one."""
    if scanner.accept("KIND"):
        if (kind := next((name for name in KINDS if scanner.accept(name.upper())), None)) is None:
            scanner.fail(f"this is no kind of rules. Choose from {', '.join(KINDS)}.")
        scanner.end()
        return replace(file, kind=kind)
    if scanner.accept("LABELS"):
        labels = list(file.labels or ())
        while not scanner.at_end:
            labels.append(scanner.label())
        return replace(file, labels=tuple(dict.fromkeys(labels)))
    return None


def _depth(line: str, scanner: Scanner, indents: list[int]) -> int:
    """An exception belongs to the nearest rule above it that is indented less."""
    margin = len(line) - len(line.lstrip(" \t"))
    indent = len(line[:margin].expandtabs())
    if scanner.accept("EXCEPT"):
        while indents and indents[-1] >= indent:
            indents.pop()
        if not indents:
            scanner.fail("an exception needs a rule above it. Indent it under that rule.", margin)
        if len(indents) > MAX_DEPTH:
            scanner.fail(f"exceptions may nest {MAX_DEPTH} deep at most. Flatten them.", margin)
    elif indents and indent > indents[0]:
        scanner.fail("an indented rule must start with EXCEPT. Add it, or unindent.", margin)
    else:
        indents.clear()
    indents.append(indent)
    return len(indents) - 1
