"""A sentence on each line, with the syllables of a word joined by `_`."""

import re
from collections.abc import Iterable, Iterator, Sequence

from ..sentence import Sentence
from .escapes import escape, unescape
from .source import CorpusFile, Format, cells, data_rows, declared, split_blanks

JOINED_SYLLABLES = re.compile(r"[^\W_]_[^\W_]")
# Any other underscore is literal, as in the tokens `_` and `__init__`.
_JOINER = re.compile(r"(?<=[^_])_(?=[^_])")


def read(file: CorpusFile) -> Iterator[Sentence]:
    first_line = 2 if declared(file.head, "format") else 1
    for line, text in enumerate(file.lines, 1):
        if text and line >= first_line:
            words = [unescape(spaced(token)) for token in split_blanks(text)]
            lines = [line] * len(words)
            yield Sentence({"word": words}, None, file.source, lines, layout=("word",))


def spaced(word: str) -> str:
    """The word with spaces between its syllables."""
    return _JOINER.sub(" ", word)


def write(sentences: Iterable[Sentence], columns: Sequence[str]) -> Iterator[str]:
    for sentence in sentences:
        yield " ".join(map(_join_syllables, cells(sentence.words)))


def _join_syllables(word: str) -> str:
    if not word.strip("_"):
        return word
    return escape(word, "_| (?= )").replace(" ", "_")


def detect(head: Sequence[str]) -> bool:
    return any(map(JOINED_SYLLABLES.search, data_rows(head)))


FORMAT = Format("segmented", (".segmented", ".seg"), detect, read, write, lambda _: ["word"])
