"""Filling span groups.

Making a Span is most of what a chunker costs, since each one makes three Tokens to find its
characters. A group keeps only a span's numbers, so one Span, changed over and over, will do.
"""

from libc.stdint cimport int32_t, uint64_t

from spacy.tokens import Span

from .span_groups import FollowingGroup


def make_groups(
    docs,
    str key,
    const int32_t[::1] offsets,
    const int32_t[::1] opening,
    const int32_t[::1] closing,
    const int32_t[::1] types,
    list labels,
    const uint64_t[:, :] characters,
):
    cdef Py_ssize_t number, offset, stop, i = 0, n = opening.shape[0]
    groups = []
    for number, doc in enumerate(docs):
        offset, stop = offsets[number], offsets[number + 1]
        group = FollowingGroup(doc, name=key)
        group.n_tokens = stop - offset
        groups.append(group)
        if i == n or opening[i] >= stop:
            continue
        span, append = Span(doc, 0, 0), group.append
        while i < n and opening[i] < stop:
            span.start, span.end = opening[i] - offset, closing[i] + 1 - offset
            span.start_char = characters[opening[i], 0]
            if closing[i] + 1 < stop:  # spaCy is slower to give lengths than spaces.
                span.end_char = characters[closing[i] + 1, 0] - characters[closing[i], 1]
            else:
                span.end_char = characters[closing[i], 0] + len(doc[closing[i] - offset])
            span.label = labels[types[i]]
            append(span)
            i += 1
    return groups
