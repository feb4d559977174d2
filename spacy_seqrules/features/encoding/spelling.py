"""Normalizing punctuation to the spelling of the training corpus.

A treebank writes -LRB-, `` and 1\\/2 where people write (, “ and 1/2. Only the model's view of a
word changes. The Doc keeps the user's text.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..codebook import composed

STRAIGHT_QUOTE = '"'
OPENING_QUOTE, CLOSING_QUOTE = "“", "”"

# Spellings of one mark, then those of a similar mark that will do if the corpus has none.
_FAMILIES = (
    (("(", "-LRB-"), ()),
    ((")", "-RRB-"), ()),
    (("[", "-LSB-"), ("(", "-LRB-")),
    (("]", "-RSB-"), (")", "-RRB-")),
    (("{", "-LCB-"), ("(", "-LRB-")),
    (("}", "-RCB-"), (")", "-RRB-")),
    ((OPENING_QUOTE, "``", "„", "«"), (STRAIGHT_QUOTE,)),
    ((CLOSING_QUOTE, "''", "»"), (STRAIGHT_QUOTE,)),
    (("‘", "`"), ("'",)),
    (("—", "--", "–"), ("-",)),
    (("…", "..."), ()),
)
# Spellings of one mark inside words.
_PIECES = (("’", "'"), ("/", "\\/"))


@dataclass(frozen=True)
class Spelling:
    words: dict[str, str] = field(default_factory=dict)  # whole words to replace
    pieces: dict[str, str] = field(default_factory=dict)  # parts of words to replace

    @classmethod
    def learn(cls, counts: Mapping[str, int]) -> "Spelling":
        """From a corpus's word counts: map each spelling that it lacks to its commonest one."""
        words = {}
        for family, fallbacks in _FAMILIES:
            seen = [word for word in family if word in counts]
            seen = seen or [word for word in fallbacks if word in counts]
            if seen:
                commonest = max(seen, key=counts.__getitem__)
                words.update({word: commonest for word in family if word not in counts})
        pieces = {}
        everything = "\n".join(counts)
        for one, other in _PIECES:
            has_other = other in everything
            has_one = one in everything.replace(other, "")
            if has_one != has_other:
                pieces.update({one: other} if has_other else {other: one})
        return cls(words, pieces)

    def __call__(self, word: str) -> str:
        word = composed(word)
        if word in self.words:
            return self.words[word]
        for old, new in self.pieces.items():
            # An escaped slash holds a plain one, and must not be escaped again.
            if old in word and not (old in new and new in word):
                word = word.replace(old, new)
        return word
