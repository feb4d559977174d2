"""Storing probabilities on tokens and spans, as extension attributes."""

from itertools import pairwise
from typing import Any

import numpy as np
from spacy.attrs import IDX
from spacy.tokens import Doc, Span, Token

from ...arrays import Doubles, ints
from ...errors import warn
from ...features.encoding.batch import Batch
from ...features.encoding.doc_columns import to_array
from ...features.labelling import MISSING, Labelling
from .targets import SpanTarget, Target


def register_extensions(target: Target) -> None:
    """Register `span._.confidence`, and the tokens' attribute, such as `_.tag_confidence`."""
    if not Token.has_extension(name := f"{target.column}_confidence"):
        Token.set_extension(name, default=None)
    if not Span.has_extension("confidence"):
        Span.set_extension("confidence", getter=span_confidence, setter=_set_confidence)
        return
    _, _, getter, _ = Span.get_extension("confidence")
    if getter not in (None, span_confidence):
        warn(
            "Another package has set span._.confidence, so it is not this CRF's probability. "
            'Call Span.remove_extension("confidence") first.'
        )


def write_confidence(
    batch: Batch,
    target: Target,
    labelling: Labelling,
    kept: Labelling | None,
    of_tokens: Doubles,
    of_spans: Doubles,
) -> None:
    """Store the probabilities of the tokens' labels and of the spans in `labelling`.

    kept: existing annotation. It is not the model's decision, and gets no confidence.
    of_tokens: [token], the probability of its label.
    of_spans: [span], its probability, in the order of `Labelling.spans`.
    """
    register_extensions(target)
    is_free = np.ones(len(batch.table), dtype=bool) if kept is None else kept.ids == MISSING
    places, bounds = batch.locate(ints(np.flatnonzero(is_free)))
    name, values = f"{target.column}_confidence", of_tokens[is_free].clip(0, 1)
    for doc, (a, b) in zip(batch.docs, pairwise(bounds.tolist())):
        offsets = to_array(doc, [IDX])[places[a:b]].tolist()
        keys = (("._.", name, offset, None) for offset in offsets)  # spaCy's for `token._`
        _stored(doc).update(zip(keys, values[a:b].tolist()))
    if not isinstance(target, SpanTarget):
        return
    first, last, types = labelling.spans(batch.table.starts)
    new = is_free[first]
    starts, stops = batch.tokens[first[new]], batch.tokens[last[new]] + 1
    found = zip(starts.tolist(), stops.tolist(), map(labelling.span_types.__getitem__, types[new]))
    probabilities = dict(zip(found, of_spans[new].clip(0, 1).tolist()))
    for doc, offset in zip(batch.docs, batch.offsets.tolist()):
        for span in target.spans(doc):
            if (key := (offset + span.start, offset + span.end, span.label_)) in probabilities:
                _set_confidence(span, probabilities[key])


def span_confidence(span: Span) -> float | None:
    stored = span.doc.user_data
    # Doc.from_json restores the value through a span without a label, hence the second key.
    return stored.get(_key_of(span, span.label_), stored.get(_key_of(span, "")))


def _set_confidence(span: Span, value: float | None) -> None:
    span.doc.user_data[_key_of(span, span.label_)] = value
    _stored(span.doc)["._.", "confidence", span.start_char, span.end_char] = value  # for to_json


def _key_of(span: Span, label: str) -> Any:
    """A key in `user_data` like spaCy's, plus the label: a chunk and an entity may coincide."""
    return "._.", f"confidence:{label}", span.start_char, span.end_char


def confidences(doc: Doc, target: Target) -> list[float | None]:
    """For each token, the probability of its span, or else of its own label."""
    name, stored = f"{target.column}_confidence", _stored(doc)
    values = [stored.get(("._.", name, offset, None)) for offset in to_array(doc, [IDX]).tolist()]
    for span in target.spans(doc) if isinstance(target, SpanTarget) else ():
        values[span.start : span.end] = [span_confidence(span)] * len(span)
    return values[: len(doc)]


def _stored(doc: Doc) -> dict[Any, Any]:
    """`doc.user_data`, typed to allow the tuples that spaCy uses as keys for extensions."""
    return doc.user_data
