"""Writing spans to Docs, as entities or as span groups.

Making a Span is most of what a chunker costs, since each one makes three Tokens to find its
character offsets. A group copies a span's fields when it is appended, so a single Span is changed
and appended over and over.
"""

from spacy.tokens import Span

from .span_groups import FollowingGroup

cdef enum:  # the columns of `characters`
    IDX
    SPACY


def fill_entities(
    uint64_t[:, :] rows,
    const int32_t[::1] firsts,
    const int32_t[::1] lasts,
    const int32_t[::1] types,
    list labels,
    bint keep,
):
    mark_entities(rows, Spans(firsts.shape[0], &firsts[0], &lasts[0], &types[0]), labels, keep)


cdef int mark_entities(uint64_t[:, :] rows, Spans spans, list labels, bint keep) except -1:
    cdef Py_ssize_t i, span
    cdef uint64_t label
    for i in range(rows.shape[0]):
        if not keep:
            rows[i, ENT_IOB] = rows[i, ENT_TYPE] = rows[i, ENT_KB_ID] = rows[i, ENT_ID] = UNSET
        if rows[i, ENT_IOB] == UNSET:
            rows[i, ENT_IOB] = OUTSIDE
    for span in range(spans.n):
        label = labels[spans.types[span]]
        for i in range(spans.firsts[span], spans.lasts[span] + 1):
            rows[i, ENT_IOB] = BEGIN if i == spans.firsts[span] else INSIDE
            rows[i, ENT_TYPE] = label
    return 0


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
