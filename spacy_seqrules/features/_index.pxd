from libc.stdint cimport int32_t, int64_t, uint64_t

from ._keys cimport KeyIndex


cdef struct Template:
    int32_t first_atom, stop_atom  # its slice of `atoms`
    int32_t hashed  # whether its keys are in the hash table, and not in an array of their own
    uint64_t seed  # starts each key, so that the templates can share one hash table
    int64_t base  # where its array starts in `direct`; if hashed, feature - the key's number


cdef class Lookup:
    cdef Template[::1] templates
    cdef int32_t[::1] atoms, direct
    cdef uint64_t[::1] radices
    cdef KeyIndex hashed

    cdef void find(
        self,
        Template template,
        const int32_t* windows,
        Py_ssize_t stride,
        Py_ssize_t n,
        int32_t* out,
        Py_ssize_t width,
    ) noexcept nogil
