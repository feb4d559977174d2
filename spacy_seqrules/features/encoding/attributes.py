"""The built-in attributes: where each is read, and how it follows from a word."""

import re
from collections.abc import Callable
from itertools import groupby

from spacy import attrs
from spacy.lang.lex_attrs import word_shape
from spacy.vocab import Vocab

# An attribute's value. A float multiplies the features that read it, None stops them from firing,
# and anything else is a category.
Value = str | int | float | bool | None
WordFunction = Callable[[str], Value]

SPACY_ATTRIBUTES = {
    "norm": attrs.NORM,
    "tag": attrs.TAG,
    "pos": attrs.POS,
    "lemma": attrs.LEMMA,
    "morph": attrs.MORPH,
    "dep": attrs.DEP,
}
SPAN_KEYS = {"chunk": "chunks", "ent": None}  # their keys in doc.spans; None is doc.ents
POSITION = "position"
SPACE_AFTER, LINE_BREAK = LAYOUT = ("space_after", "line_break")  # what follows a token
MENTION_CASE, MENTION_LABEL = "mention_case", "mention_label"
MENTION_NEIGHBOURS = {"mention_before": -1, "mention_after": 1}
MENTIONS = (MENTION_CASE, MENTION_LABEL, *MENTION_NEIGHBOURS)  # from the word's other mentions
POSITIONS = ("middle", "first", "last", "only")

_AFFIX = re.compile(r"(prefix|suffix)([1-9][0-9]?)")
_FLAGS = (
    *("is_alpha", "is_ascii", "is_digit", "is_lower", "is_upper", "is_title", "is_punct"),
    *("is_stop", "is_bracket", "is_quote", "is_left_punct", "is_right_punct", "is_currency"),
    *("like_num", "like_url", "like_email"),
)


def short_shape(word: str) -> str:
    """The shape with every run cut to one character: Xx-d for Boeing-747."""
    return "".join(character for character, _ in groupby(word_shape(word)))


def _ending(length: int) -> WordFunction:
    """RDRPOSTagger's suffixes keep their case, and a short word has none."""
    return lambda word: word[-length:] if len(word) > max(length, 3) else ""


_WORD_FUNCTIONS: dict[str, WordFunction] = {
    "text": str,
    "lower": str.lower,
    "shape": word_shape,
    "short_shape": short_shape,
    "has_digit": lambda word: any(map(str.isdigit, word)),
    "has_hyphen": lambda word: "-" in word,
    **{f"ending{length}": _ending(length) for length in (2, 3, 4)},
}

BUILT_IN = (
    *_WORD_FUNCTIONS,
    "prefix1",
    "suffix1",
    *_FLAGS,
    *SPACY_ATTRIBUTES,
    *SPAN_KEYS,
    POSITION,
    *LAYOUT,
    *MENTIONS,
)


def is_built_in(name: str) -> bool:
    return name in BUILT_IN or _AFFIX.fullmatch(name) is not None


def word_function(name: str, vocab: Vocab) -> WordFunction | None:
    """The function behind a built-in attribute that depends on the word alone."""
    if affix := _AFFIX.fullmatch(name):
        part = slice(int(affix[2])) if affix[1] == "prefix" else slice(-int(affix[2]), None)
        return lambda word: word.lower()[part]
    if name in _FLAGS:
        getters = vocab.lex_attr_getters  # type: ignore[attr-defined]
        getter = getters.get(attrs.IDS[name.upper()], lambda word: False)
        return lambda word: bool(getter(word))
    return _WORD_FUNCTIONS.get(name)
