"""Reading the `templates` setting: a named set, a list, or a file in our notation or CRF++'s."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...errors import SeqRulesError, error_at, warn
from ...files.text import read_lines
from .notation import PREVIOUS_LABEL, Atom, Template
from .presets import PRESETS
from .scope import Scope

MAX_TEMPLATES = 2000

_CRFPP_LINE = re.compile(r"[UB](\w*(:.*)?|.*%x.*)")
_CRFPP_MACRO = re.compile(r"%x\[\s*([+-]?[0-9]{1,9})\s*,\s*([0-9]{1,9})\s*\]")


@dataclass(frozen=True)
class TemplateSet:
    templates: list[Template]
    is_crfpp: bool = False
    has_transitions: bool = True  # CRF++ leaves them out unless a line says B


def resolve_templates(setting: str | Path | Sequence[str], scope: Scope) -> TemplateSet:
    """Parse the templates that a setting gives, and check them against the `scope`.

    setting: the name of a set, one template, a file's path, or a list of templates and set names.
    """
    if not isinstance(setting, str | Path):
        lines = list(setting)
    elif setting in PRESETS or (not os.path.exists(setting) and "[" in str(setting)):
        lines = [str(setting)]
    elif os.path.exists(setting):
        return _read_file(setting, scope)
    else:
        raise SeqRulesError(
            f"The templates {str(setting)!r} are neither a file nor a named set. "
            f"The sets are {', '.join(PRESETS)}."
        )
    return TemplateSet(_parse_all(list(enumerate(lines, 1)), _parse_native, scope, "templates"))


def default_templates(preset: str, scope: Scope) -> list[str]:
    """The templates of the set `preset`, plus those for the tags, layout and added attributes.

    `scope` says which of those the Docs will have.
    """
    templates = PRESETS[preset]
    if scope.tag:
        with_tags = PRESETS.get(f"{preset}_with_tags", templates)
        templates = [template.replace("tag[", f"{scope.tag}[") for template in with_tags]
    if not preset.startswith("rdr"):
        templates = [*templates, *(t for t in PRESETS["layout"] if t.startswith(scope.spacing))]
    return [*templates, *(f"{name}[{offset}]" for name in scope.added for offset in (-1, 0, 1))]


def _read_file(path: str | Path, scope: Scope) -> TemplateSet:
    """The first line that is no comment decides whether the file is in CRF++'s notation."""
    stripped = enumerate(map(str.strip, read_lines(path)), 1)
    lines = [(number, line) for number, line in stripped if line and not line.startswith("#")]
    if not lines or not _CRFPP_LINE.fullmatch(lines[0][1]):
        return TemplateSet(_parse_all(lines, _parse_native, scope, path))
    names = [line.partition(":")[0] for _, line in lines if "%" in line]
    if len(set(names)) < len(names):
        warn(f"{path}: lines with the same name share features in CRF++. Here they are kept apart.")
    has_transitions = any(line.startswith("B") and "%" not in line for _, line in lines)
    return TemplateSet(_parse_all(lines, _parse_crfpp, scope, path), True, has_transitions)


def _parse_all(
    lines: list[tuple[int, str]],
    parse: Callable[[str, Scope], list[Template]],
    scope: Scope,
    source: str | Path,
) -> list[Template]:
    """Parse and check numbered lines. Of templates with the same atoms, the first is kept."""
    templates: dict[frozenset[Atom], Template] = {}
    for number, line in lines:
        try:
            for template in parse(line, scope):
                for atom in template.atoms:
                    scope.check(atom)
                templates.setdefault(frozenset(template.atoms), template)
            if len(templates) > MAX_TEMPLATES:
                raise SeqRulesError(f"there are over {MAX_TEMPLATES:,} templates. Use fewer.")
        except SeqRulesError as error:
            raise error_at(source, number, str(error)) from None
    if not templates:
        raise error_at(source, None, "there are no templates. Write one a line, as in lower[0].")
    return list(templates.values())


def _parse_native(line: str, scope: Scope) -> list[Template]:
    text = line.partition("#")[0].strip()
    return [Template.parse(written) for written in PRESETS.get(text, [text])]


def _parse_crfpp(line: str, scope: Scope) -> list[Template]:
    """A U line is a template. A B line also reads the previous label, and a bare B gives none."""
    if line[0] not in "UB" or "%" in _CRFPP_MACRO.sub("", line):
        raise SeqRulesError(
            f"cannot read {line!r}. A CRF++ template starts with U or B, and reads %x[row,column]."
        )
    atoms = [f"{scope.column(int(column))}[{row}]" for row, column in _CRFPP_MACRO.findall(line)]
    if line[0] == "B":
        return [Template.parse(" & ".join([str(PREVIOUS_LABEL), *atoms]))] if atoms else []
    return [Template.parse(" & ".join(atoms)) if atoms else Template(())]
