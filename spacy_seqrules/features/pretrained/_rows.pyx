"""Summing the rows of a word's pieces."""

from libc.stdint cimport int8_t, int32_t

import numpy as np


def sum_rows(
    const int8_t[:, ::1] table, const int32_t[::1] rows, const int32_t[::1] owners, Py_ssize_t n
):
    sums = np.zeros((n, table.shape[1]), dtype=np.float32)
    cdef float[:, ::1] out = sums
    cdef Py_ssize_t i, j
    cdef float* total
    cdef const int8_t* row
    with nogil:
        for i in range(rows.shape[0]):
            total, row = &out[owners[i], 0], &table[rows[i], 0]
            for j in range(table.shape[1]):
                total[j] += row[j]
    return sums
