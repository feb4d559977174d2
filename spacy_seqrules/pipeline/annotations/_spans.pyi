from collections.abc import Sequence

from spacy.tokens import Doc, SpanGroup

from ...arrays import Ints, Keys

def fill_entities(
    rows: Keys, firsts: Ints, lasts: Ints, types: Ints, labels: list[int], keep: bool
) -> None:
    """Write spans, as `make_groups` takes them, into the entity columns `rows` [token, 4].

    Other tokens become outside, except for the entities already there if `keep` is true.
    """

def make_groups(
    docs: Sequence[Doc],
    key: str,
    offsets: Ints,
    firsts: Ints,
    lasts: Ints,
    types: Ints,
    labels: list[int],
    characters: Keys,
) -> list[SpanGroup]:
    """A span group named `key` for each Doc. Tokens are numbered through the whole batch.

    offsets: [doc + 1], the number of each Doc's first token.
    firsts, lasts: each span's first and last token, ascending.
    types: each span's index in `labels`, which are keys in the string store.
    characters: [token, 2], spaCy's IDX and SPACY.
    """
