"""A test on one atom, as rules and explanations show it: `lower[-1] = "in"`."""

import json
from enum import Enum
from json.encoder import encode_basestring
from typing import NamedTuple

from .._table import AFTER, BEFORE
from ..codebook import Codebook
from .notation import Atom


class Edge(Enum):
    """What an atom reads outside its sentence."""

    START = BEFORE
    END = AFTER


class Condition(NamedTuple):
    """A test that an `atom` has a `value`: a string, or an Edge outside the sentence."""

    atom: Atom
    value: str | Edge

    def __str__(self) -> str:
        value = self.value.name if isinstance(self.value, Edge) else quote(self.value)
        return f"{self.atom} = {value}"

    @classmethod
    def decode(cls, atom: Atom, code: int, codebook: Codebook) -> "Condition":
        return cls(atom, Edge(code) if code in (BEFORE, AFTER) else codebook[code])


def quote(text: str) -> str:
    """A JSON string in which all that cannot be seen, or could steer a terminal, is escaped."""
    quoted = encode_basestring(text)
    if quoted.isprintable():
        return quoted
    return "".join(
        character if character.isprintable() else json.dumps(character)[1:-1]
        for character in quoted
    )
