"""Hashing tokens into types, and adding each type's cached row of scores to its tokens."""

from libc.stdint cimport int32_t, uint64_t

from ..features._keys cimport prefetch
from ._simd cimport cloned_void

import numpy as np

cdef enum:
    LOOKAHEAD = 8  # tokens
    CACHE_LINE = 16  # floats


def type_keys(const int32_t[:, :] codes, const int32_t[::1] columns):
    keys = np.zeros(codes.shape[1], dtype=np.uint64)
    cdef uint64_t[::1] out = keys
    cdef Py_ssize_t column, i
    with nogil:
        for column in range(columns.shape[0]):
            for i in range(codes.shape[1]):
                out[i] = (out[i] ^ out[i] >> 32) * 0xD6E8FEB86659FD93ULL + codes[columns[column], i]
    return keys


def add_rows(float[:, ::1] scores, const float[:, :, ::1] rows, const int32_t[:, ::1] types):
    with nogil:
        add_all(
            &scores[0, 0], &rows[0, 0, 0], &types[0, 0],
            scores.shape[0], rows.shape[1], rows.shape[2], scores.shape[1],
        )


def spread_rows(const float[:, ::1] scores, float[:, :, ::1] rows, const int32_t[:, ::1] types):
    cdef Py_ssize_t i, offset, j
    cdef float* row
    with nogil:
        for i in range(scores.shape[0]):
            for offset in range(rows.shape[1]):
                row = &rows[types[offset, i], offset, 0]
                for j in range(rows.shape[2]):
                    row[j] += scores[i, j]


cdef cloned_void add_all(
    float* scores,
    const float* rows,
    const int32_t* types,
    Py_ssize_t n_tokens,
    Py_ssize_t n_offsets,
    Py_ssize_t width,
    Py_ssize_t stride,
) noexcept nogil:
    """scores[i] += rows[types[offset, i], offset], while prefetching the rows of a later token."""
    cdef Py_ssize_t i, offset, j, later
    cdef const float* row
    for i in range(n_tokens):
        later = min(i + LOOKAHEAD, n_tokens - 1)
        for offset in range(n_offsets):
            row = rows + (types[offset * n_tokens + later] * n_offsets + offset) * width
            for j in range((width + CACHE_LINE - 1) // CACHE_LINE):
                prefetch(row + j * CACHE_LINE)
            row = rows + (types[offset * n_tokens + i] * n_offsets + offset) * width
            for j in range(width):
                scores[i * stride + j] += row[j]
