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
    """The tokens that are not whitespace, and the offsets of the sentences among them.

    `marks` is spaCy's SENT_START and `docs` the offsets of the Docs. In a Doc without marks,
    a sentence starts at an opener that follows a stop and any closers, if it `guesses` and no
    exception has the words on both sides. More line breaks than `most_breaks` always start one.
    """

def place_in_sentences(starts: Ints, middle: int, first: int, last: int, only: int) -> Ints:
    """[token]: one of the four codes. No sentence may be empty."""

def read_windows(codes: Ints, starts: Ints, atoms: Ints) -> Ints:
    """[atom, token]: for each (column, offset), the code there, or BEFORE or AFTER."""
