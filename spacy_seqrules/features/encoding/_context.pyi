from spacy.tokens import Doc

from ...arrays import Ints, Keys

NOT_A_WORD: int
LOWER_CASE: int
TITLE_CASE: int
UPPER_CASE: int
CASE_BITS: int
CASE_MASK: int

def encode_positions(starts: Ints, codes: Ints) -> Ints:
    """[token]: the code of its position in its sentence. `codes` has one for each of POSITIONS."""

def encode_layout(
    roles: Ints, spaces: Keys | None, kept: Ints, doc_starts: Ints, codes: Ints
) -> Ints:
    """[kept token]: codes[1] if whitespace or the end of its Doc follows it, and else codes[0].

    roles: of all the tokens, as `Splitting.role` gives them.
    spaces: spaCy's SPACY column for all the tokens, or None to count only line breaks.
    kept: the tokens that are not whitespace.
    doc_starts: [doc + 1], the Docs' offsets into `kept`.
    """

def quote_opens(doc: Doc, i: int, in_quotation: bool) -> bool:
    """Whether the straight quote doc[i] opens a quotation, rather than closing one."""
