"""Making spaCy's tokenizer cut raw text as the training corpus is cut."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from spacy.attrs import ORTH
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc

from ...features.encoding.doc_columns import to_strings

_HYPHENATED = re.compile(r"[^\W\d]+-[^\W\d]+")
_NOT_AT_INNER_HYPHEN = r"(?!(?<=\w)-(?=\w))"


def adapt_tokenizer(nlp: Language, references: Sequence[Doc]) -> None:
    """Keep hyphenated words and abbreviations whole, if the corpus does.

    A pipeline with a neural component is left alone: that one was trained on the usual tokens.
    """
    has_neural = any(getattr(component, "is_trainable", False) for _, component in nlp.components)
    if type(nlp.tokenizer) is Tokenizer and not has_neural:
        words = [word for doc in references for word in to_strings(doc, ORTH)]
        counts = Counter(words)
        n_split = sum(left == "-" and right.islower() for left, right in pairwise(words))
        _keep_hyphenated_words(nlp.tokenizer, counts, n_split)
        _keep_abbreviations(nlp.tokenizer, counts)


def _keep_hyphenated_words(tokenizer: Tokenizer, counts: Counter[str], n_split: int) -> None:
    whole = [word for word in counts if "-" in word and _HYPHENATED.fullmatch(word)]
    infixes = getattr(tokenizer.infix_finditer, "__self__", None)
    if (
        sum(map(counts.__getitem__, whole)) > n_split
        and isinstance(infixes, re.Pattern)
        and infixes.flags == re.UNICODE  # spaCy saves no flags, and inline ones must stay in front
        and any(infixes.match(word, word.index("-")) for word in whole)
    ):
        pattern = f"{_NOT_AT_INNER_HYPHEN}(?:{infixes.pattern})"
        tokenizer.infix_finditer = re.compile(pattern).finditer


def _keep_abbreviations(tokenizer: Tokenizer, counts: Counter[str]) -> None:
    abbreviations = [
        word
        for word, count in counts.items()
        if word.endswith(".")
        and word[0].isalpha()
        and count > counts[word[:-1]] + 1  # "in." may be inches, but it mostly ends a sentence
        and len(word.split()) == 1
        and len(tokenizer(word)) > 1
    ]
    for word in abbreviations:
        tokenizer.add_special_case(word, [{"ORTH": word}])
