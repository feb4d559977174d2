"""Attributes that depend on a token's context: position, layout and the direction of quotes."""

import numpy as np


def encode_positions(const int32_t[::1] starts, const int32_t[::1] codes):
    cdef Py_ssize_t n_sentences = starts.shape[0] - 1
    column = np.empty(starts[n_sentences], dtype=np.int32)
    cdef int32_t[::1] out = column
    write_positions(&starts[0], n_sentences, &codes[0], &out[0])
    return column


def encode_layout(
    const int32_t[::1] roles,
    const uint64_t[::1] spaces,
    const int32_t[::1] kept,
    const int32_t[::1] doc_starts,
    const int32_t[::1] codes,
):
    column = np.empty(kept.shape[0], dtype=np.int32)
    cdef int32_t[::1] out = column
    cdef const uint64_t* first_space = NULL
    cdef Py_ssize_t doc, start, n_kept
    if spaces is not None:
        first_space = &spaces[0]
    with nogil:
        for doc in range(doc_starts.shape[0] - 1):
            start, n_kept = doc_starts[doc], doc_starts[doc + 1] - doc_starts[doc]
            write_layout(&roles[0], first_space, &kept[start], n_kept, &codes[0], &out[start])
    return column


def quote_opens(doc, Py_ssize_t i, bint in_quotation):
    return is_opening_quote(doc, i, in_quotation)
