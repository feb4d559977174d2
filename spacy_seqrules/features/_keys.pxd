# A hash table with open addressing and linear probing, which has 2 ** bits slots.

from libc.stdint cimport int32_t, int64_t, uint64_t


cdef enum:
    BLOCK = 256  # Keys at a time: they and their results stay in the fastest cache.


cdef struct Slot:
    uint64_t key
    int32_t number  # -1 in an empty slot


cdef class KeyIndex:
    cdef Slot* slots
    cdef int bits
    cdef int32_t size

    cdef int reserve(self, int64_t size) except -1 nogil
    cdef int32_t add_one(self, uint64_t key) except -1 nogil


cdef extern from *:
    """
    #if defined(__GNUC__)
    /* Without the empty statement, GCC drops a loop that only prefetches. */
    static inline void seqrules_prefetch(const void* address) {
        __builtin_prefetch(address);
        __asm__ volatile("");
    }
    #else
    #define seqrules_prefetch(address)
    #endif
    """
    void prefetch "seqrules_prefetch" (const void* address) noexcept nogil


cdef inline uint64_t home_of(uint64_t key, int bits) noexcept nogil:
    """The first slot to try for a key, by Fibonacci hashing."""
    return (key * 0x9E3779B97F4A7C15ULL) >> (64 - bits)


cdef inline void prefetch_slot(Slot* slots, int bits, uint64_t key) noexcept nogil:
    prefetch(&slots[home_of(key, bits)])


cdef inline Slot* slot_of(Slot* slots, int bits, uint64_t key) noexcept nogil:
    """The slot that holds `key`, or the empty one where it belongs."""
    cdef uint64_t at = home_of(key, bits)
    while slots[at].key != key and slots[at].number >= 0:
        at = (at + 1) & ((<uint64_t>1 << bits) - 1)
    return &slots[at]


cdef inline void find_block(
    const Slot* slots, int bits, const uint64_t* keys, Py_ssize_t n, int32_t* numbers
) noexcept nogil:
    """Write the numbers of up to BLOCK keys to `numbers`, with -1 for a key that is absent.

    Each round probes one slot for every key that is still pending. No branch depends on a slot's
    contents, so the cache misses overlap.
    """
    cdef int32_t pending[BLOCK]
    cdef const Slot* slot
    cdef uint64_t probe = 0, mask = (<uint64_t>1 << bits) - 1
    cdef Py_ssize_t at, i, n_pending
    for i in range(n):
        pending[i] = i
        prefetch(&slots[home_of(keys[i], bits)])
    while n:
        n_pending = 0
        for at in range(n):
            i = pending[at]
            slot = &slots[(home_of(keys[i], bits) + probe) & mask]
            numbers[i] = slot.number
            pending[n_pending] = i
            n_pending += (slot.key != keys[i]) & (slot.number >= 0)
        n, probe = n_pending, probe + 1
