"""Leaving probabilities on tokens and spans, as extension attributes."""

from itertools import pairwise
from typing import Any

import numpy as np
from spacy.tokens import Span, Token

from ...arrays import Doubles, ints
from ...features.encoding.batch import Batch
from ...features.labelling import MISSING, Labelling
from .targets import SpanTarget, Target


def register_extensions(target: Target) -> None:
    if not Token.has_extension(name := f"{target.column}_confidence"):
        Token.set_extension(name, default=None)
    if not Span.has_extension("confidence"):
        Span.set_extension("confidence", getter=_get_confidence, setter=_set_confidence)


def write_confidence(
    batch: Batch,
    target: Target,
    labelling: Labelling,
    kept: Labelling | None,
    of_tokens: Doubles,
    of_spans: Doubles,
) -> None:
    """What was kept is not the model's decision, and gets no confidence from it."""
    register_extensions(target)
    is_free = np.ones(len(batch.table), dtype=bool) if kept is None else kept.ids == MISSING
    places, bounds = batch.locate(ints(np.flatnonzero(is_free)))
    name, values = f"{target.column}_confidence", of_tokens[is_free].clip(0, 1)
    for doc, (a, b) in zip(batch.docs, pairwise(bounds.tolist())):
        for i, probability in zip(places[a:b].tolist(), values[a:b].tolist()):
            doc[i]._.set(name, probability)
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
                span._.confidence = probabilities[key]


def _get_confidence(span: Span) -> float | None:
    return span.doc.user_data.get(_key_of(span))


def _set_confidence(span: Span, value: float | None) -> None:
    span.doc.user_data[_key_of(span)] = value


def _key_of(span: Span) -> Any:
    """spaCy's own key, but with the label: a chunk and an entity often cover the same words."""
    return "._.", f"confidence:{span.label_}", span.start_char, span.end_char
