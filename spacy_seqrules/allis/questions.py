"""What rules decide about a token, for one type of chunk X. Each question is learnt by itself.

    I-X      it is in a chunk in its own right: a nucleus
    LEFT-X   it is a left adjunct: in the chunk of the next token, if that is in one
    RIGHT-X  it is a right adjunct: in the chunk of the token before, if that is in one
    LINK-X   it is a linker: in the chunk if the tokens on both sides are
    BREAK-X  after a nucleus or right adjunct, it starts a new chunk

An exception takes any of these back with O. Rules written by hand may also say B-X, which is a
nucleus that always starts a chunk, and O at the top level, which keeps a token out of every chunk.
"""

from collections.abc import Collection

import numpy as np

from ..arrays import Bools, Ints
from ..corpus.schemes import OUTSIDE
from ..features.labelling import MISSING, Labelling

NUCLEUS, LEFT, RIGHT, LINK, BREAK, BEGIN = "I", "LEFT", "RIGHT", "LINK", "BREAK", "B"
FLAGS = {NUCLEUS: 1, LEFT: 2, RIGHT: 4, LINK: 8, BREAK: 16, BEGIN: 1 | 32}  # as in _assembly.pyx
_NEARLY_ALL = 0.95


def type_of(label: str) -> str | None:
    """The type of chunk that a label asks about, or None if it is no question."""
    question, _, name = label.partition("-")
    return name if question in FLAGS and name else None


class Answers:
    """What gold labels say to the questions about one type. Every array is over tokens."""

    def __init__(self, gold: Labelling, starts: Ints, name: str):
        self._starts, self._gold = starts, gold
        self._types, continues = gold.links(starts)
        self.inside = np.array([kind == name for kind in (*gold.span_types, None)])[self._types]
        self.continues = continues & self.inside
        runs = np.cumsum(~continues) - 1
        self._lengths = np.bincount(runs)[runs]  # of the chunk that each token is in
        self.goes_on = self.next(self.continues)
        missing = gold.ids == MISSING
        self.known = ~(missing | self.previous(missing) | self.next(missing))

    def to(self, question: str) -> tuple[Bools, Bools]:
        """The tokens at which the question arises, and those at which the answer is yes."""
        inside, known, opens = self.inside, self.known, self.inside & ~self.continues
        before, after = known & self.next(inside), known & self.previous(inside)
        return {
            NUCLEUS: (known, inside),
            BEGIN: (known, opens),
            LEFT: (before, self.goes_on),
            RIGHT: (after, self.continues),
            LINK: (before & after, self.continues & self.goes_on),
            BREAK: (after & inside, opens),
            OUTSIDE: (known, self._gold.renamed([OUTSIDE]).ids == 0),
        }[question]

    def outgrown(self, by: Collection[str]) -> Bools:
        """The tokens in chunks of other types that are longer than nearly all of this type."""
        usual = np.quantile(self._lengths[self.inside & ~self.continues], _NEARLY_ALL)
        is_rival = np.array([name in by for name in (*self._gold.span_types, None)])[self._types]
        return is_rival & ~self.inside & (self._lengths > usual)

    def previous(self, values: Bools) -> Bools:
        return _shifted(values, 1, self._starts[:-1])

    def next(self, values: Bools) -> Bools:
        return _shifted(values, -1, self._starts[1:] - 1)


def _shifted(values: Bools, by: int, edges: Ints) -> Bools:
    shifted = np.roll(values, by)
    shifted[edges] = False
    return shifted
