"""What the templates of one component may read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ...corpus.sentence import spare_name
from ...errors import SeqRulesError
from ...hints import hint
from ..encoding.attributes import BUILT_IN, is_built_in
from .notation import PREVIOUS_LABEL, Atom


@dataclass(frozen=True)
class Scope:
    gold: str  # the column to be predicted
    custom: Collection[str] = ()  # the user's attributes, word lists and columns
    layout: Sequence[str] = ()  # the corpus file's columns, which CRF++ templates count
    is_tree: bool = False  # A tree may also read `guess`, and any earlier label.
    tag: str | None = None  # the kind of tag that Docs will bring, if any
    added: Sequence[str] = ()  # the custom attributes that default templates read
    spacing: tuple[str, ...] = ()  # the attributes of layout that the corpus can teach

    def check(self, atom: Atom) -> None:
        name = atom.attribute
        if atom == PREVIOUS_LABEL:
            return
        if self.is_tree and (name == "guess" or (name == "label" and atom.offset < 0)):
            return
        if self.is_tree and name in ("label", self.gold):
            raise SeqRulesError(
                f"a tree cannot read {atom}. The initial label is guess[{atom.offset}]."
            )
        if name == self.gold:
            raise SeqRulesError(
                f"{atom} reads {name}, the very column to be predicted. Remove it; to look at the "
                f"label chosen for the token before, write {PREVIOUS_LABEL}."
            )
        if name in ("label", "guess"):
            raise SeqRulesError(
                f"a CRF cannot read {atom}. It can read {PREVIOUS_LABEL}, and with order = 2 it "
                "weighs the two previous labels."
            )
        if not is_built_in(name) and name not in self.custom:
            fix = hint(name, [*BUILT_IN, *self.custom])
            raise SeqRulesError(f"there is no attribute {name!r}. {fix}")

    def column(self, index: int) -> str:
        if self.layout and index >= len(self.layout):
            raise SeqRulesError(
                f"the corpus has no column {index}. "
                f"Its columns, from 0, are {', '.join(self.layout)}."
            )
        layout = self.layout or ("word", "tag")
        name = layout[index] if index < len(layout) else spare_name(index)
        return "text" if name == "word" else name
