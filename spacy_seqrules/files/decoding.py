"""Decoding text: by its byte order mark, else as UTF-8, else by a guess where that is safe.

The only guesses are Windows-1252 and Korean CP949, and the text must look like that encoding's.
"""

import codecs
import re

from ..errors import SeqRulesError, warn
from ..hints import option

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "windows-1252"
_UTF8_SEQUENCE = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")

# How Western European text uses the upper half of Windows-1252. Other scripts come out as long
# runs, and other Latin code pages as symbols inside words or as letters in the wrong places.
_SMALL = r"(?:[ßàáâãäåæçéêëíîïñóôöúûüœ]|è(?![aeiouáí])|ø(?![eiíá])|õ(?=e)|[ìòù](?![a-z]))"
_CAPITAL = r"[ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜŒ]"
_SYMBOL = r"[€£¥¢§©®™°ºª²³½¼¾×÷±µ•¡¿«»‘“”„]"
_JOINER = r"[’´–—…·\xa0\xad]"
_WESTERN_RUN = re.compile(
    rf"""
      (?<=[A-Za-z]) {_SMALL}{{1,2}} | (?<=[A-Z]) {_CAPITAL}{{1,2}}
    | (?<![^\W\d_]) (?:{_SMALL}|{_CAPITAL}) (?: {_SMALL}?(?=[A-Za-z]) | (?![^\x00-\x7f]) )
    | (?<![^\W\d_]) {_SYMBOL} | {_SYMBOL} (?![^\W\d_]) | {_JOINER}
    """,
    re.VERBOSE,
)
_NON_ASCII_RUN = re.compile(r"[^\x00-\x7f]+")
_MAX_IMPLAUSIBLE_SHARE = 0.1

_KOREAN = "cp949"  # which extends EUC-KR
# Korean's particles and endings. Chinese and Japanese bytes hit these only by rare chance.
_COMMON_SYLLABLES = re.compile("[이다는의에을를은가하고지한로서도기어들것]")
_MIN_COMMON_KINDS, _MIN_COMMON_SHARE = 4, 0.15


class UndecodableError(Exception):
    """Bytes that are not text. `before` is what precedes them in their chunk."""

    def __init__(self, message: str, before: str = "") -> None:
        super().__init__(message)
        self.before = before


class TextDecoder:
    """Decodes the chunks of one file in order.

    source: the file's name, for messages.
    start: its first chunk, which is only inspected here and must still be given to `decode`.
    encoding: the one that the user named, if any.
    """

    def __init__(self, source: str, start: bytes, encoding: str | None) -> None:
        self._source = source
        known = encoding or _marked_encoding(start)
        self._use(known or "utf-8")
        self._may_guess = known is None
        self._guessed = False
        self._n_runs = self._n_implausible_runs = 0

    def decode(self, chunk: bytes, *, final: bool = False) -> str:
        try:
            text = self._decoder.decode(chunk, final)
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(self._encoding, "replace")
            if self._may_guess and before.isascii():
                return self._guess(error.object)
            raise self._error(before) from None
        except UnicodeError:  # "utf-16" was named, but no mark gives the byte order
            raise self._error("") from None
        if "\0" in text:
            raise UndecodableError(
                "this is binary data, not text. Unpack it or export it as UTF-8 text.",
                text.partition("\0")[0],
            )
        if self._guessed and self._encoding == _WESTERN:
            self._check_guess(chunk, text)
        # After one valid UTF-8 character, a bad byte means damage and not another encoding.
        self._may_guess = self._may_guess and text.isascii()
        return text

    def _use(self, encoding: str) -> None:
        try:
            "a".encode(encoding)  # also rejects codecs such as "hex"
        except LookupError:
            raise SeqRulesError(
                f"There is no text encoding {encoding!r}. Use a name such as utf-8 or cp1252."
            ) from None
        self._encoding = encoding
        self._decoder = codecs.getincrementaldecoder(encoding)()

    def _guess(self, chunk: bytes) -> str:
        """Switch from UTF-8 to a guessed encoding, with a warning, and decode the chunk in that."""
        is_korean = _is_korean(chunk)
        self._use(_KOREAN if is_korean else _WESTERN)
        self._may_guess, self._guessed = False, True
        text = self.decode(chunk)
        name = "CP949 (EUC-KR)" if is_korean else "Windows-1252 (Latin-1)"
        warn(
            f"{self._source} is not UTF-8, so it was read as {name}. "
            f"If that is wrong, name the encoding with {option('encoding')}."
        )
        return text

    def _check_guess(self, chunk: bytes, text: str) -> None:
        """Raise an error if text decoded as Windows-1252 has UTF-8 in it, or is not Western."""
        runs = list(_NON_ASCII_RUN.finditer(text))
        implausible = [run for run in runs if not _is_western(text, *run.span())]
        self._n_runs += len(runs)
        self._n_implausible_runs += len(implausible)
        if utf8 := _UTF8_SEQUENCE.search(chunk):
            raise self._error(text[: (implausible[0] if implausible else utf8).start()])
        if self._n_implausible_runs > _MAX_IMPLAUSIBLE_SHARE * self._n_runs:
            raise self._error(text[: runs[0].start()])

    def _error(self, before: str) -> UndecodableError:
        if self._guessed:
            cause = "the text is not UTF-8, and its encoding cannot be told"
        else:
            cause = f"the text is not valid {self._encoding}, or is cut short"
        fix = f"Save it as UTF-8, or name its encoding, as in {option('encoding', 'cp1250')}."
        return UndecodableError(f"{cause}. {fix}", before)


def _marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, by a byte order mark or by zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte that goes with each ASCII character.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 10 * min(even, odd), 1):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_korean(chunk: bytes) -> bool:
    """Whether the bytes are valid CP949, and many of their syllables are common in Korean."""
    try:
        text = codecs.getincrementaldecoder(_KOREAN)().decode(chunk)
    except UnicodeDecodeError:
        return False
    common, length = _COMMON_SYLLABLES.findall(text), sum(map(len, _NON_ASCII_RUN.findall(text)))
    return len(set(common)) >= _MIN_COMMON_KINDS and len(common) >= _MIN_COMMON_SHARE * length


def _is_western(text: str, start: int, end: int) -> bool:
    """Whether a run of non-ASCII characters is one or two matches of `_WESTERN_RUN`."""
    neighbours = text[start - 1 : start] + text[end : end + 1]
    if end - start > 1 and not any(map(str.isalnum, neighbours)):
        return False  # a whole word of two bytes is more likely one Korean or Chinese character
    for _ in range(2):
        if match := _WESTERN_RUN.match(text, start):
            start = match.end()
    return start >= end
