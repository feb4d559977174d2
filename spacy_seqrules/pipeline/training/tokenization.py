"""Making spaCy's tokenizer cut raw text as the training corpus needs it cut."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from spacy.attrs import ORTH
from spacy.language import Language
from spacy.pipeline import AttributeRuler, EntityRuler, SpanRuler
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc

from ...corpus.alignment import UNSPACED
from ...corpus.docs import TEXT_KEY
from ...errors import SeqRulesError, warn
from ...features.encoding.doc_columns import to_strings

CHARACTERS, SPACES = MODES = ("characters", "spaces")

_HYPHENATED = re.compile(r"[^\W\d]+-[^\W\d]+")
_NOT_AT_INNER_HYPHEN = r"(?!(?<=\w)-(?=\w))"
_NOWHERE = re.compile(r"(?!)")
_ANYWHERE = r"(?<=\S)(?=\S)"
_UNSPACED = re.compile(f"[{UNSPACED}]")
_ATTACHED = re.compile(r"\w\w[,;:!?)]$|^\(\w")
# The kinds of character between which a cut may be learnt.
_KINDS = {
    "a character of a script without spaces": f"[{UNSPACED}]",
    "Hangul": "[\uac00-\ud7a3]",
    "a digit": r"\d",
    "a capital": "[A-ZÀ-ÖØ-ÞА-Я]",
    "a letter": r"[^\W\d_]",
}
_LEAST_NEED = 3  # spans, for a cut that is not one of script
_LEAST_SHARE = 0.002  # of the spans

Edge = tuple[str, str]  # the characters on either side of a span's edge inside a token


@dataclass(frozen=True)
class TokenizerChanges:
    mode: str | None = None
    cuts: dict[str, str] = field(default_factory=dict)  # more infixes, each with its description
    keeps_hyphens: bool = False
    abbreviations: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.mode or self.cuts or self.keeps_hyphens or self.abbreviations)

    def apply(self, tokenizer: Any) -> None:
        if self.mode:
            # spaCy would not save None, and so load its defaults again.
            tokenizer.rules = {}
            tokenizer.prefix_search = tokenizer.suffix_search = _NOWHERE.search
            tokenizer.token_match = tokenizer.url_match = _NOWHERE.match
            infixes = re.compile(_ANYWHERE) if self.mode == CHARACTERS else _NOWHERE
            tokenizer.infix_finditer = infixes.finditer
        elif (pattern := _infixes(tokenizer)) and (self.cuts or self.keeps_hyphens):
            pattern = f"{_NOT_AT_INNER_HYPHEN}(?:{pattern})" if self.keeps_hyphens else pattern
            tokenizer.infix_finditer = re.compile("|".join([pattern, *self.cuts])).finditer
            if any(UNSPACED in cut for cut in self.cuts):  # Else 東京.jp would pass for an address.
                tokenizer.url_match = _without_unspaced(tokenizer.url_match)
        for word in self.abbreviations:
            tokenizer.add_special_case(word, [{"ORTH": word}])

    def applied_to_copy(self, tokenizer: Any) -> Tokenizer:
        names = (
            "rules",
            "prefix_search",
            "suffix_search",
            "infix_finditer",
            "token_match",
            "url_match",
        )
        copy = Tokenizer(tokenizer.vocab, **{name: getattr(tokenizer, name) for name in names})
        self.apply(copy)
        return copy

    def announce(self) -> None:
        """Hyphens and abbreviations only follow the corpus, but these a user would wonder at."""
        ways = {CHARACTERS: "after every character", SPACES: "at spaces only"}
        if how := ways.get(self.mode or "") or " and ".join(self.cuts.values()):
            warn(
                f"To fit the corpus, the pipeline's tokenizer now cuts text {how}. "
                "Set adapt_tokenizer = false to keep it as it was."
            )


def check_mode(setting: bool | str) -> None:
    if isinstance(setting, str) and setting not in MODES:
        raise SeqRulesError(
            f"adapt_tokenizer is {setting!r}. Choose true, false, characters or spaces."
        )


def obstacle(nlp: Language) -> str | None:
    """What depends on the tokens as they are, if anything does."""
    if type(nlp.tokenizer) is not Tokenizer or _infixes(nlp.tokenizer) is None:
        return "it is not spaCy's rule-based one"
    for name, component in nlp.components:
        if isinstance(component, EntityRuler | SpanRuler | AttributeRuler):
            return f"the patterns of {name!r} are written for its tokens"
        if getattr(component, "is_trainable", False):
            return f"{name!r} is trained on its tokens"
    return None


def plan_changes(
    tokenizer: Any, references: Sequence[Doc], edges: Sequence[Edge], n_spans: int, mode: str | None
) -> TokenizerChanges:
    """`edges` are those at which the tokenizer fails the corpus's spans."""
    gold_tokens = (doc for doc in references if TEXT_KEY not in doc.user_data)
    words = [word for doc in gold_tokens for word in to_strings(doc, ORTH)]
    counts = Counter(words)
    if mode := mode or _mode_of(counts):
        is_done = _infixes(tokenizer) == (_ANYWHERE if mode == CHARACTERS else _NOWHERE.pattern)
        return TokenizerChanges(None if is_done else mode)
    cuts = dict(_cuts_for(edges, n_spans))
    if _share(counts, (word for word in counts if _UNSPACED.fullmatch(word))) > 0.7:
        cuts |= _cuts_for([("字", "字")], 0)
    return TokenizerChanges(
        cuts={cut: what for cut, what in cuts.items() if cut not in (_infixes(tokenizer) or "")},
        keeps_hyphens=_keeps_hyphens(tokenizer, words, counts),
        abbreviations=_abbreviations(tokenizer, counts),
    )


def _infixes(tokenizer: Any) -> str | None:
    infixes = getattr(tokenizer.infix_finditer, "__self__", None)
    # spaCy saves no flags, and inline ones must stay in front.
    is_plain = isinstance(infixes, re.Pattern) and infixes.flags == re.UNICODE
    return infixes.pattern if infixes is not None and is_plain else None


def _without_unspaced(match: Any) -> Any:
    pattern = getattr(match, "__self__", None)
    if not isinstance(pattern, re.Pattern):
        return match
    return re.compile(f"(?!.*[{UNSPACED}])(?:{pattern.pattern.removeprefix('(?u)')})").match


def _share(counts: Counter[str], words: Iterable[str]) -> float:
    return sum(map(counts.__getitem__, words)) / max(counts.total(), 1)


def _mode_of(counts: Counter[str]) -> str | None:
    """Whether a corpus has a character on each row, or was cut at spaces only."""
    words = [word for word in counts if not word.isspace()]
    if len(words) >= 10 and all(len(word) == 1 for word in words):
        return CHARACTERS
    attached = _share(counts, filter(_ATTACHED.search, words))
    return SPACES if attached > 0.01 and attached > 10 * _share(counts, ",;:!?()") else None


def _cuts_for(edges: Sequence[Edge], n_spans: int) -> Iterator[tuple[str, str]]:
    """Cuts between unlike characters. One between two letters would take every word apart."""

    def kind(character: str) -> tuple[str, str]:
        known = (
            (what, pattern) for what, pattern in _KINDS.items() if re.match(pattern, character)
        )
        return next(known, (repr(character), re.escape(character)))

    script, hangul, *_, letter = _KINDS.items()
    for (left, right), count in Counter((kind(a), kind(b)) for a, b in edges).most_common():
        is_needed = count >= max(_LEAST_NEED, _LEAST_SHARE * n_spans)
        if script in (left, right) or (hangul == left == right and count > 0.1 * n_spans):
            what, pattern = script if script in (left, right) else hangul
            yield rf"(?<={pattern})(?=\S)|(?<=\S)(?={pattern})", f"around {what}"
        elif is_needed and left != right and (right != letter or left[0] != "a capital"):
            behind = "[a-zß-öø-ÿа-я]" if (left, right[0]) == (letter, "a capital") else left[1]
            yield f"(?<={behind})(?={right[1]})", f"between {left[0]} and {right[0]}"


def _keeps_hyphens(tokenizer: Any, words: list[str], counts: Counter[str]) -> bool:
    whole = [word for word in counts if "-" in word and _HYPHENATED.fullmatch(word)]
    n_split = sum(left == "-" and right.islower() for left, right in pairwise(words))
    infixes = re.compile(_infixes(tokenizer) or _NOWHERE.pattern)
    return sum(map(counts.__getitem__, whole)) > n_split and any(
        infixes.match(word, word.index("-")) for word in whole
    )


def _abbreviations(tokenizer: Any, counts: Counter[str]) -> list[str]:
    return [
        word
        for word, count in counts.items()
        if word.endswith(".")
        and word[0].isalpha()
        and count > counts[word[:-1]] + 1  # "in." may be inches, but it mostly ends a sentence
        and len(word.split()) == 1
        and len(tokenizer(word)) > 1
    ]
