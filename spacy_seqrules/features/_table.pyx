"""Cutting tokens into sentences, and reading a column at an offset."""

from libc.stdint cimport int32_t, uint64_t

import numpy as np


def split_sentences(roles, marks, const int32_t[::1] docs, bint guesses=True, int most_breaks=1):
    cdef const int32_t[::1] role_view = np.ascontiguousarray(roles)
    cdef const uint64_t[::1] mark_view = np.ascontiguousarray(marks)
    kept, starts = np.empty(len(roles), dtype=np.int32), np.zeros(len(roles) + 1, dtype=np.int32)
    cdef int32_t[::1] kept_view = kept, start_view = starts
    cdef Split split = Split(guesses, most_breaks, &kept_view[0], &start_view[0], 0, 0)
    cdef Py_ssize_t doc
    with nogil:
        for doc in range(docs.shape[0] - 1):
            split_doc(&split, &role_view[0], &mark_view[0], docs[doc], docs[doc + 1])
    return kept[: split.n_kept], starts[: split.n_sentences + 1]


def read_windows(const int32_t[:, :] codes, const int32_t[::1] starts, const int32_t[:, ::1] atoms):
    cdef Py_ssize_t i, n_tokens = codes.shape[1], n_sentences = starts.shape[0] - 1
    cdef const Atom* atom
    windows = np.empty((atoms.shape[0], n_tokens), dtype=np.int32)
    cdef int32_t[:, ::1] out = windows
    if n_tokens > 1 and atoms.shape[0] and codes.strides[1] != sizeof(int32_t):
        raise ValueError("each column must be contiguous")
    with nogil:
        for i in range(atoms.shape[0]):
            atom = <const Atom*>&atoms[i, 0]
            read_window(
                &codes[atom.column, 0], n_tokens, &starts[0], n_sentences, atom.offset, &out[i, 0]
            )
    return windows
