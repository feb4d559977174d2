"""Scoring Examples under spaCy's score keys."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np
from spacy.attrs import ORTH
from spacy.scorer import Scorer
from spacy.tokens import Doc, Token
from spacy.training import Example

from ...corpus.schemes import Label, spans_of
from ...corpus.scoring import SpanCounts
from ...features.encoding.attributes import SPACY_ATTRIBUTES
from ...features.encoding.doc_columns import to_array, to_strings

Spans = Iterable[tuple[int, int, str]]


def score_tokens(examples: Iterable[Example], attribute: str) -> dict[str, Any]:
    def key_of(token: Token, name: str) -> Any:
        value = getattr(token, name)
        return 0 if token.is_space else value.key if name == "morph" else value

    return Scorer.score_token_attr(examples, attribute, getter=key_of)


def score_known_and_unknown(
    examples: Iterable[Example], attribute: str, is_known: Callable[[str], bool] | None
) -> dict[str, float | None]:
    """The share of gold words that got their label, among those that training met and the rest."""
    right: Counter[bool] = Counter()
    total: Counter[bool] = Counter()
    if is_known is not None:
        is_known, column = cache(is_known), SPACY_ATTRIBUTES[attribute]
        for example in examples:
            found, gold = _aligned_labels(example, column), example.reference
            for i, (word, label) in enumerate(
                zip(to_strings(gold, ORTH), to_strings(gold, column))
            ):
                if label and not word.isspace():
                    total[is_known(word)] += 1
                    right[is_known(word)] += (i, label) in found
    return {
        f"{attribute}_acc_{name}": right[kind] / total[kind] if total[kind] else None
        for name, kind in (("known", True), ("unknown", False))
    }


def score_spans(
    examples: Iterable[Example], key: str | None, gold_of: Callable[[Doc], Sequence[Label] | None]
) -> dict[str, Any]:
    """Compare spans by their characters.

    Unlike spaCy's scorer, this counts a predicted span that ends inside a gold token as wrong.
    Spans that touch an unlabelled token cannot be judged, and count for nothing.
    """
    counts, prefix, is_annotated = SpanCounts(), "ents" if key is None else f"spans_{key}", False
    for example in examples:
        if (labels := gold_of(example.reference)) is None:
            continue
        is_annotated = True
        doc = example.predicted
        found = doc.ents if key is None else doc.spans.get(key, ())
        predicted: Spans = [(span.start, span.end, span.label_) for span in found]
        gold: Spans = spans_of(labels)
        gaps: Spans = [(i, i + 1, "") for i, label in enumerate(labels) if label is None]
        if not has_same_tokens(doc, example.reference):
            predicted = _by_characters(doc, predicted)
            gold, gaps = (_by_characters(example.reference, extents) for extents in (gold, gaps))
        unknown = {place for start, stop, _ in gaps for place in range(start, stop + 1)}
        counts.add(_clear_of(unknown, gold), _clear_of(unknown, predicted))
    scores = counts.as_spacy(prefix)
    return scores if is_annotated else dict.fromkeys(scores)


def has_same_tokens(one: Doc, other: Doc) -> bool:
    return np.array_equal(to_array(one, [ORTH]), to_array(other, [ORTH]))


def _aligned_labels(example: Example, column: int) -> set[tuple[int, str]]:
    """Each predicted label with its gold token. As in spaCy, a token that spans two has none."""
    labels = enumerate(to_strings(example.predicted, column))
    if has_same_tokens(example.predicted, example.reference):
        return set(labels)
    aligned = example.alignment.x2y
    return {(int(aligned[i][0]), label) for i, label in labels if aligned.lengths[i] == 1}


def _clear_of(unknown: set[int], spans: Spans) -> set[tuple[int, int, str]]:
    if not unknown:
        return set(spans)
    return {span for span in spans if unknown.isdisjoint(range(span[0], span[1] + 1))}


def _by_characters(doc: Doc, spans: Spans) -> Spans:
    """Offsets that count no whitespace, since the two Docs of an Example may differ in it."""
    edges = list(accumulate((len("".join(token.text.split())) for token in doc), initial=0))
    return [(edges[start], edges[stop], label) for start, stop, label in spans]
