"""The notation that templates and rules share: `attribute[offset]`, joined by `&`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import SeqRulesError

MAX_OFFSET = 100
MAX_ATOMS = 32
ATOM_PATTERN = re.compile(r"([^\W\d]\w*)\[\s*([+-]?[0-9]{1,9})\s*\]")
BIAS = "bias"


class Atom(NamedTuple):
    """The `attribute`, such as "lower", of the token `offset` places from the current one."""

    attribute: str
    offset: int

    def __str__(self) -> str:
        return f"{self.attribute}[{self.offset}]"

    @classmethod
    def parse(cls, text: str) -> "Atom":
        match = ATOM_PATTERN.fullmatch(text)
        if not match:
            raise SeqRulesError(
                f"cannot read {text!r}. Write an attribute and an offset, as in lower[-1]."
            )
        if abs(int(match[2])) > MAX_OFFSET:
            raise SeqRulesError(f"{text} looks too far. Keep offsets within {MAX_OFFSET} tokens.")
        return cls(match[1], int(match[2]))


PREVIOUS_LABEL = Atom("label", -1)


@dataclass(frozen=True)
class Template:
    """A conjunction of atoms. Each combination of their values is a feature."""

    atoms: tuple[Atom, ...]

    def __str__(self) -> str:
        return " & ".join(map(str, self.atoms)) or BIAS

    @classmethod
    def parse(cls, text: str) -> "Template":
        """Read `lower[-1] & tag[0]`, or `bias` for the feature that every token has."""
        if text.strip() == BIAS:
            return cls(())
        parts = text.split("&")
        if len(parts) > MAX_ATOMS:
            raise SeqRulesError(f"a template may join {MAX_ATOMS} atoms at most. Split it.")
        return cls(tuple(dict.fromkeys(Atom.parse(part.strip()) for part in parts)))

    @property
    def observed(self) -> tuple[Atom, ...]:
        """The atoms that read the text, as opposed to the previous label."""
        return tuple(atom for atom in self.atoms if atom != PREVIOUS_LABEL)


def attributes_of(templates: Iterable[Template]) -> list[str]:
    """The attributes that the templates read from the text, each once."""
    names = dict.fromkeys(atom.attribute for template in templates for atom in template.atoms)
    return [name for name in names if name not in ("guess", "label")]
