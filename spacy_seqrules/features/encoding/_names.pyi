from collections.abc import Iterable
from typing import Any

from ...arrays import Floats, Ints

def hash_name(name: bytes) -> int:
    """The hash under which CRFsuite's model file keeps a name."""

class NameIndex:
    names: list[str]
    def __init__(self, names: Iterable[str] = ()) -> None: ...
    def find(self, names: list[str]) -> Ints:
        """Each name's number, or -1."""
    def read(self, items: Iterable[Any], grow: bool) -> tuple[Ints, Floats, Ints]:
        """The numbers and values of the items' features in one row, and each item's offset.

        New names are added with `grow`, and are otherwise left out.
        """
