"""The optimizer's vector arithmetic. Unlike BLAS, it always sums in the same order.

Each function passes once over its matrix, RUN columns at a time.
"""

from .._simd cimport LANES, cloned_void, lane, splat, vec

import numpy as np

cdef Py_ssize_t RUN = 2048  # floats: few enough for the L1 cache, and to sum in single precision


def dot(const float[::1] x, const float[::1] y):
    cdef double total = 0
    cdef Py_ssize_t run, n = x.shape[0]
    with nogil:
        for run in range((n + RUN - 1) // RUN):
            add_product(&x[run * RUN], &y[run * RUN], min(RUN, n - run * RUN), &total)
    return total


def products(const float[:, :] rows, const float[::1] x, const float[::1] y):
    totals = np.zeros((2, rows.shape[0]))
    cdef double[:, ::1] out = totals
    cdef Py_ssize_t run, row, at, n = x.shape[0]
    with nogil:
        for run in range((n + RUN - 1) // RUN):
            at = run * RUN
            for row in range(rows.shape[0]):
                add_product(&rows[row, at], &x[at], min(RUN, n - at), &out[0, row])
                add_product(&rows[row, at], &y[at], min(RUN, n - at), &out[1, row])
    return totals


def add_rows(float[::1] x, const float[:, :] rows, const double[::1] scales):
    cdef Py_ssize_t run, row, at, n = x.shape[0]
    with nogil:
        for run in range((n + RUN - 1) // RUN):
            at = run * RUN
            for row in range(rows.shape[0]):
                add_scaled(&x[at], &rows[row, at], scales[row], min(RUN, n - at))


cdef cloned_void add_product(
    const float* x, const float* y, Py_ssize_t n, double* total
) noexcept nogil:
    cdef Py_ssize_t i
    cdef vec even = splat(0), odd = splat(0)
    for i in range(n // (2 * LANES)):
        even += (<const vec*>x)[2 * i] * (<const vec*>y)[2 * i]
        odd += (<const vec*>x)[2 * i + 1] * (<const vec*>y)[2 * i + 1]
    even += odd
    for i in range(LANES):
        total[0] += lane(&even, i)
    for i in range(n - n % (2 * LANES), n):
        total[0] += x[i] * y[i]


cdef cloned_void add_scaled(
    float* x, const float* addend, float scale, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n // LANES):
        (<vec*>x)[i] += splat(scale) * (<const vec*>addend)[i]
    for i in range(n - n % LANES, n):
        x[i] += scale * addend[i]
