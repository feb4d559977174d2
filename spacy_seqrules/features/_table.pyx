"""Cutting tokens into sentences, and reading a column at an offset."""

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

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


def place_in_sentences(const int32_t[::1] starts, int middle, int first, int last, int only):
    places = np.empty(starts[starts.shape[0] - 1], dtype=np.int32)
    cdef int32_t[::1] out = places
    cdef Py_ssize_t sentence, start, stop
    out[:] = middle
    for sentence in range(starts.shape[0] - 1):
        start, stop = starts[sentence], starts[sentence + 1]
        out[start] = first
        out[stop - 1] = last if stop - start > 1 else only
    return places


def read_windows(const int32_t[:, :] codes, const int32_t[::1] starts, const int32_t[:, ::1] atoms):
    cdef Py_ssize_t n = codes.shape[1], atom, sentence, i, offset, start, stop
    windows = np.empty((atoms.shape[0], n), dtype=np.int32)
    cdef int32_t[:, ::1] out = windows
    if n > 1 and atoms.shape[0] and codes.strides[1] != sizeof(int32_t):
        raise ValueError("each column must be contiguous")
    with nogil:
        for atom in range(atoms.shape[0]):
            offset = atoms[atom, 1]
            # Shift the whole column, then mend the places that looked into another sentence.
            start, stop = max(0, -offset), min(n, n - offset)
            if start < stop:
                memcpy(
                    &out[atom, start],
                    &codes[atoms[atom, 0], start + offset],
                    (stop - start) * sizeof(int32_t),
                )
            for sentence in range(starts.shape[0] - 1):
                start, stop = starts[sentence], starts[sentence + 1]
                for i in range(start, min(stop, start - offset)):
                    out[atom, i] = BEFORE
                for i in range(max(start, stop - offset), stop):
                    out[atom, i] = AFTER
    return windows
