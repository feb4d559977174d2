"""Longest matching, by walking a trie of a word list's entries."""

from libc.stdint cimport int32_t, uint8_t, uint64_t

from .._keys cimport KeyIndex, slot_of

import numpy as np

cdef enum:  # as PLACES in word_lists.py
    BEGINNING = 1
    INSIDE = 2
    END = 3
    SINGLE = 4


def match_longest(
    KeyIndex edges, const uint8_t[::1] is_end, const int32_t[:] numbers, const int32_t[::1] starts
):
    places = np.zeros(numbers.shape[0], dtype=np.int32)
    cdef int32_t[::1] out = places
    cdef Py_ssize_t sentence, first, last, i
    cdef uint64_t node
    with nogil:
        for sentence in range(starts.shape[0] - 1):
            first = starts[sentence]
            while first < starts[sentence + 1]:
                node, last = 0, -1  # Walk the trie from its root, noting where an entry last ended.
                for i in range(first, starts[sentence + 1]):
                    node = slot_of(edges.slots, edges.bits, node << 32 | numbers[i]).number + 1
                    if not node:
                        break
                    if is_end[node]:
                        last = i
                if last >= 0:
                    for i in range(first, last):
                        out[i] = INSIDE
                    out[last] = END
                    out[first] = BEGINNING if last > first else SINGLE
                first = max(first, last) + 1
    return places
