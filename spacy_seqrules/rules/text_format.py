"""Reading a rule file: one rule a line, with exceptions indented under their rules."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from ..errors import error_at
from ..features.templates.conditions import Edge, ValueSet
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
NO_SPAN_EXCEPTIONS = "a rule about a span neither has nor is an exception. Write THEN NOT SPAN"


class _Lists(Mapping[str, ValueSet]):
    """The named lists read so far. More LIST lines may extend one until a rule uses it."""

    def __init__(self) -> None:
        self._values: dict[str, list[str | Edge]] = {}
        self._used: dict[str, ValueSet] = {}

    def __getitem__(self, name: str) -> ValueSet:
        if name not in self._used:
            self._used[name] = ValueSet(tuple(dict.fromkeys(self._values[name])), name)
        return self._used[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def extend(self, scanner: Scanner) -> None:
        line = scanner.named_values()
        if line.name in self._used:
            scanner.fail(f"a rule above uses {line.name}. Move this line before that rule.", 0)
        self._values.setdefault(str(line.name), []).extend(line.values)


def parse_rules(lines: Iterable[str], source: str = "rules") -> RuleFile:
    """Parse the lines of a rule file. Errors call it `source`.

    A file with no line that states its format has format 1.
    """
    flat: list[tuple[int, Rule]] = []
    indents: list[int] = []  # of the last rule and those that it is an exception to
    comments: list[str] = []
    file, lists = RuleFile(source=source), _Lists()
    for number, line in enumerate(lines, 1):
        scanner = Scanner(line := line.rstrip(), source, number, lists)
        if version := _VERSION_LINE.fullmatch(line):
            check_version(int(version[1]), source, number)
        elif scanner.at_end:
            comments.append(line)
        elif declared := _declare(file, scanner, lists):
            heading = (*file.heading, *comments, *filter(None, [scanner.rest]))
            file, comments = replace(declared, heading=heading), []
        else:
            depth, rule = _depth(line, scanner, indents), scanner.rule()
            if depth:
                _, previous = flat[-1]
                if rule.span is not None or previous.span is not None:
                    scanner.fail(f"{NO_SPAN_EXCEPTIONS}.", 0)
            flat.append((depth, replace(rule, comments=tuple(comments)) if comments else rule))
            comments = []
    return replace(file, rules=nest(flat), ending=tuple(comments), lists=tuple(lists.values()))


def check_version(version: int, source: str, line: int) -> None:
    if version > VERSION:
        raise error_at(
            source,
            line,
            f"the rules have format {version}, and this release reads up to format {VERSION}. "
            "Upgrade spacy-seqrules.",
        )


def _declare(file: RuleFile, scanner: Scanner, lists: _Lists) -> RuleFile | None:
    """The file with the line's declaration, if the line is one."""
    if scanner.accept("KIND"):
        if (kind := next((name for name in KINDS if scanner.accept(name.upper())), None)) is None:
            scanner.fail(f"this is no kind of rules. Choose from {', '.join(KINDS)}.")
        scanner.end()
        return replace(file, kind=kind)
    if scanner.accept("LIST"):
        lists.extend(scanner)
        return file
    if scanner.accept("LABELS"):
        labels = list(file.labels or ())
        while not scanner.at_end:
            labels.append(scanner.label())
        return replace(file, labels=tuple(dict.fromkeys(labels)))
    return None


def _depth(line: str, scanner: Scanner, indents: list[int]) -> int:
    """The depth of the line's rule. This consumes EXCEPT, and updates `indents`.

    An exception belongs to the nearest rule above it that is indented less.
    """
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
