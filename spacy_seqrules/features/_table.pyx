"""Cutting tokens into sentences, and reading a column at an offset."""

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

import numpy as np


cpdef enum:
    # Codes that mean the same in every column.
    ABSENT = 0
    BEFORE = 1
    AFTER = 2
    FIRST_VALUE = 3


cpdef enum:
    # The part that a word can play at the edge of a sentence.
    OPENER = 0
    CONTINUER = 1
    CLOSER = 2
    STOP = 3
    SPACE = 4
    LINE_BREAK = 5
    BLANK_LINE = 6
    # Above its role, a word has a bit for each exception that it may stand before, then after.
    ROLE_BITS = 4
    MAX_EXCEPTIONS = 13


def split_sentences(
    const int32_t[:] roles,
    const uint64_t[:] marks,
    const int32_t[::1] docs,
    bint guesses=True,
    int most_breaks=1,
):
    kept_array = np.empty(roles.shape[0], dtype=np.int32)
    starts_array = np.empty(roles.shape[0] + 1, dtype=np.int32)
    cdef int32_t[::1] kept = kept_array, starts = starts_array
    cdef int32_t n_kept = 0, n_sentences = 0, doc, i, role, breaks, exceptions
    cdef bint guessing, opens, stopped
    with nogil:
        for doc in range(docs.shape[0] - 1):
            guessing, opens, stopped, breaks, exceptions = guesses, True, False, 0, 0
            for i in range(docs[doc] + 1, docs[doc + 1]):
                if marks[i] != 0:
                    guessing = False
                    break
            for i in range(docs[doc], docs[doc + 1]):
                role = roles[i] & ((1 << ROLE_BITS) - 1)
                opens = opens or marks[i] == 1
                if role >= SPACE:
                    breaks += role - SPACE
                    continue
                if guessing and stopped and role == OPENER:
                    opens = opens or not exceptions & (roles[i] >> ROLE_BITS + MAX_EXCEPTIONS)
                if opens or breaks > most_breaks:
                    starts[n_sentences] = n_kept
                    n_sentences += 1
                opens, breaks = False, 0
                stopped = role == STOP or (stopped and role == CLOSER)
                if not stopped:
                    exceptions = roles[i] >> ROLE_BITS
                kept[n_kept] = i
                n_kept += 1
        starts[n_sentences] = n_kept
    return kept_array[:n_kept], starts_array[: n_sentences + 1]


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
