from ..arrays import Ints, Keys

ABSENT: int
BEFORE: int
AFTER: int
FIRST_VALUE: int

OPENER: int
CONTINUER: int
CLOSER: int
STOP: int
SPACE: int
LINE_BREAK: int
BLANK_LINE: int
ROLE_BITS: int
MAX_EXCEPTIONS: int

def split_sentences(
    roles: Ints, marks: Keys, docs: Ints, guesses: bool = True, most_breaks: int = 1
) -> tuple[Ints, Ints]:
    """The indices of the tokens that are not whitespace, and the sentences' offsets among them.

    roles: [token], as `Splitting.role` gives them.
    marks: [token], spaCy's SENT_START.
    docs: [doc + 1], the Docs' offsets.
    guesses: in a Doc without marks, start a sentence at an OPENER that follows a STOP and any
        CLOSERs, unless the words on both sides of those match an exception.
    most_breaks: more line breaks than this in a row always start a sentence.
    """

def read_windows(codes: Ints, starts: Ints, atoms: Ints) -> Ints:
    """[atom, token]: the code that each atom reads, or BEFORE or AFTER outside the sentence.

    `codes` is [column, token], and `atoms` [atom, 2] has each atom's column and offset.
    """
