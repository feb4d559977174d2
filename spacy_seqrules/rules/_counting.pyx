"""Sorting tokens into groups, and finding each group's commonest label."""

from libc.stdint cimport int32_t

import numpy as np


def sort_into_groups(const int32_t[::1] groups, const int32_t[::1] offsets):
    tokens = np.empty(offsets[offsets.shape[0] - 1], dtype=np.int32)
    cdef int32_t[::1] out = tokens, next_slot = np.array(offsets)
    cdef Py_ssize_t token
    with nogil:
        for token in range(groups.shape[0]):
            if groups[token] >= 0:
                out[next_slot[groups[token]]] = token
                next_slot[groups[token]] += 1
    return tokens


def commonest_labels(
    const int32_t[::1] offsets, const int32_t[::1] tokens, const int32_t[::1] labels, int n_labels
):
    results = np.zeros((2, offsets.shape[0] - 1), dtype=np.int32)
    cdef int32_t[::1] best = results[0], most = results[1], counts = np.zeros(n_labels, np.int32)
    cdef Py_ssize_t group, at
    cdef int32_t label
    with nogil:
        for group in range(offsets.shape[0] - 1):
            for at in range(offsets[group], offsets[group + 1]):
                label = labels[tokens[at]]
                counts[label] += 1
                if counts[label] > most[group] or (
                    counts[label] == most[group] and label < best[group]
                ):
                    best[group], most[group] = label, counts[label]
            for at in range(offsets[group], offsets[group + 1]):
                counts[labels[tokens[at]]] = 0
    return results[0], results[1]
