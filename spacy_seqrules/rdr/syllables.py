"""Cutting text into syllables, the smallest pieces that a word may be made of."""

import re
import unicodedata

from ..features.codebook import composed

_LETTER = r"(?:[^\W_]|[\u0300-\u036f])"  # Accents may come as marks of their own.
_ADDRESS = (  # how a web address starts
    r"(?:[a-zA-Z]{2,10}://|[wW]{3}\.|(?:[a-zA-Z\d-]{1,63}\.){1,8}[a-z]{2,10}(?::\d+)?(?=[/?]\w))"
)
_DOMAIN = re.compile(rf"{_ADDRESS}|\w\.(?:com|net|org|edu|gov|vn)\b")
_PIECE = re.compile(
    rf"""(
        (?=[\w-]{{1,63}}[.:]){_ADDRESS}                  # an address, without the stop after it
        (?: [^\s()]*\([^\s()]*\) (?:\S*[\w/=])? | \S*[\w/=#&%+~\u0300-\u036f] )
      | [^\W_]+(?![\w\u0300-\u036f.,:/&@+'’-])           # the usual case, for speed
      | {_LETTER}+
        (?:
            (?: [:/&@+_'’-] | (?<=\d),(?=\d)
              | (?<=[A-ZĐ\d])\. | \.(?=[a-z\d](?![\u0300-\u036f])) )
            {_LETTER}+
        )*                                              # 1.000,5  22:06  km/h  TP.HCM  a@b.vn
      | \.{{2,}}
      | \S[\u0300-\u036f\ufe0f]*
    )(\s*)""",
    re.VERBOSE,
)
# Where a syllable ends in oa, oe or uy, the tone mark may sit on either vowel.
_TONES = {
    composed(first + second + tone): composed(first + tone + second)
    for first, second in ("oa", "oe", "uy", "OA", "OE", "UY", "Oa", "Oe", "Uy")
    for tone in map(
        unicodedata.lookup,
        (
            "COMBINING GRAVE ACCENT",
            "COMBINING ACUTE ACCENT",
            "COMBINING TILDE",
            "COMBINING HOOK ABOVE",
            "COMBINING DOT BELOW",
        ),
    )
}


def split_syllables(text: str) -> list[tuple[str, str]]:
    """Each syllable or mark, with the whitespace after it. Leading whitespace is passed over."""
    return _PIECE.findall(text)


def has_address(text: str) -> bool:
    """Whether the text seems to contain an email or web address."""
    return "@" in text or "://" in text or ("." in text[:-1] and bool(_DOMAIN.search(text)))


def canonical(syllable: str) -> str:
    """One form for all the ways of typing a syllable: hoà, hòa, and either with separate marks."""
    syllable = composed(syllable)
    ending = syllable[-2:]
    return syllable[:-2] + _TONES[ending] if ending in _TONES else syllable


def entry_of(word: str) -> tuple[str, ...]:
    """A word as a word list holds it. Its syllables may be joined by spaces or by _."""
    return tuple(canonical(piece).lower() for piece, _ in split_syllables(word.replace("_", " ")))
