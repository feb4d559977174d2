from collections.abc import Sequence

from spacy.tokens import Doc, SpanGroup

from ...arrays import Ints, Keys

def make_groups(
    docs: Sequence[Doc],
    key: str,
    offsets: Ints,
    opening: Ints,
    closing: Ints,
    types: Ints,
    labels: list[int],
    characters: Keys,
) -> list[SpanGroup]:
    """A group for each Doc. All their tokens stand in one row, where `offsets` says.

    opening, closing: each span's first and last place in that row, ascending.
    types: each span's index in `labels`.
    characters: [place, 2], a token's first character and whether a space follows it.
    """
