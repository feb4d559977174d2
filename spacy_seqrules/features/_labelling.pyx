"""Reading spans off IOB2 labels."""

import numpy as np


def find_spans(const int32_t[::1] types, const unsigned char[::1] continues):
    found = np.empty((3, types.shape[0] + 1), dtype=np.int32)
    cdef int32_t[:, ::1] out = found
    cdef Py_ssize_t n
    with nogil:
        n = collect_spans(
            &types[0], &continues[0], types.shape[0], &out[0, 0], &out[1, 0], &out[2, 0]
        )
    return found[0, :n], found[1, :n], found[2, :n]
