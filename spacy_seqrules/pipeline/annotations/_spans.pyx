"""Filling span groups.

Making a Span is most of what a chunker costs, since each one makes three Tokens to find its
character offsets. A group copies a span's fields when it is appended, so a single Span is changed
and appended over and over.
"""

from spacy.tokens import Span

from .span_groups import FollowingGroup

cdef enum:  # the columns of `characters`
    IDX
    SPACY


def make_groups(
    docs,
    str key,
    const int32_t[::1] offsets,
    const int32_t[::1] firsts,
    const int32_t[::1] lasts,
    const int32_t[::1] types,
    list labels,
    const uint64_t[:, :] characters,
):
    cdef Py_ssize_t number, start, stop, i = 0
    cdef Spans spans
    groups = []
    for number, doc in enumerate(docs):
        start, stop = offsets[number], offsets[number + 1]
        spans = Spans(0, &firsts[i], &lasts[i], &types[i])
        while i < firsts.shape[0] and firsts[i] < stop:
            spans.n += 1
            i += 1
        groups.append(make_group(doc, key, start, stop, spans, labels, characters))
    return groups


cdef object make_group(
    doc,
    str key,
    Py_ssize_t start,
    Py_ssize_t stop,
    Spans spans,
    list labels,
    const uint64_t[:, :] characters,
):
    """The group of one Doc, whose tokens are those from `start` to `stop` in its batch."""
    cdef Py_ssize_t i, first, last
    group = FollowingGroup(doc, name=key)
    group.n_tokens = stop - start
    if not spans.n:
        return group
    span, append = Span(doc, 0, 0), group.append
    for i in range(spans.n):
        first, last = spans.firsts[i], spans.lasts[i]
        span.start, span.end = first - start, last + 1 - start
        span.start_char = characters[first, IDX]
        if last + 1 < stop:  # spaCy is slower to give lengths than spaces.
            span.end_char = characters[last + 1, IDX] - characters[last, SPACY]
        else:
            span.end_char = characters[last, IDX] + len(doc[last - start])
        span.label = labels[spans.types[i]]
        append(span)
    return group
