from libc.stdint cimport int32_t, int64_t, uint64_t

from ._keys cimport KeyIndex


cdef struct Plan:
    int32_t first_atom, last_atom
    int32_t hashed
    uint64_t seed
    int64_t base  # of its array in `direct`; if hashed, from a key's number to its feature


cdef class Lookup:
    cdef Plan[::1] plans
    cdef int32_t[::1] atoms, direct
    cdef uint64_t[::1] radices
    cdef KeyIndex hashed

    cdef void find(
        self,
        Plan plan,
        const int32_t* windows,
        Py_ssize_t stride,
        Py_ssize_t n,
        int32_t* out,
        Py_ssize_t width,
    ) noexcept nogil
