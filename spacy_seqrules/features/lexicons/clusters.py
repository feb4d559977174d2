"""Word clusters from a file: Brown's `paths`, or a word and its cluster on each line."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spacy.vocab import Vocab

from ...errors import error_at
from ...files.text import read_lines
from ...storage import unpack_strings
from ..codebook import composed

CLUSTER = "cluster"
_PREFIXES = {f"{CLUSTER}{length}": length for length in (4, 6, 10)}
_BITS = re.compile("[01]+")


class Clusters:
    """Each word's cluster. If all are Brown's bit strings, their prefixes are attributes too."""

    def __init__(self, of_words: Mapping[str, str]):
        self._of_words = of_words
        clusters = set(of_words.values())
        depth = max(map(len, clusters)) if all(map(_BITS.fullmatch, clusters)) else 0
        self.attributes = [*(name for name, n in _PREFIXES.items() if n < depth), CLUSTER]

    @classmethod
    def read(cls, path: str | Path) -> "Clusters":
        lines = enumerate((line.strip(" \t") for line in read_lines(path)), 1)
        rows = [(number, _fields(line)) for number, line in lines if line]
        if not rows:
            raise error_at(path, None, "the file is empty. Write WORD CLUSTER on each line.")
        width = len(rows[0][1])
        # The majority of lines decides the format, so that a bad line is the one reported.
        n_paths = sum(bool(_BITS.fullmatch(fields[0])) for _, fields in rows)
        is_paths = width == 3 or 2 * n_paths > len(rows)
        of_words: dict[str, str] = {}
        for number, fields in rows:
            is_sound = len(fields) == width and width in (2, 3)
            if not is_sound or (is_paths and not _BITS.fullmatch(fields[0])):
                raise error_at(
                    path,
                    number,
                    "cannot read this cluster. Write every line as WORD CLUSTER, or every line as "
                    "Brown's BITS WORD COUNT. If words hold spaces, separate the fields with tabs.",
                )
            word, cluster = reversed(fields[:2]) if is_paths else fields
            of_words.setdefault(composed(word), composed(cluster))
        return cls(of_words)

    def look_up(self, attribute: str, word: str) -> str | None:
        find = self._of_words.get
        cluster = find(word) or find(word.lower()) or find(word.capitalize())
        return cluster and cluster[: _PREFIXES.get(attribute)]

    def to_data(self) -> dict[str, Any]:
        return {"members": members_of(self._of_words)}

    @classmethod
    def from_data(cls, data: dict[str, Any], vocab: Vocab) -> "Clusters":
        return cls(classes_of(data["members"]))


def members_of(of_words: Mapping[str, str]) -> dict[str, list[str]]:
    """The words of each class, which is more compact to store than each word's class."""
    members: dict[str, list[str]] = {}
    for word, name in of_words.items():
        members.setdefault(name, []).append(word)
    return members


def classes_of(members: dict[str, Any]) -> dict[str, str]:
    """Each word's class: the inverse of `members_of`."""
    names = unpack_strings(list(members))
    return {word: name for name in names for word in unpack_strings(members[name])}


def _fields(line: str) -> list[str]:
    return [
        field for cell in line.split("\t" if "\t" in line else " ") if (field := cell.strip(" "))
    ]
