"""A hash table that numbers 64-bit keys in order of arrival, an array at a time."""

from libc.stdlib cimport free
from libc.string cimport memset

import numpy as np


cdef extern from *:
    """
    #include <stdlib.h>
    #if defined(__linux__)
    #include <sys/mman.h>
    #endif
    static void* seqrules_allocate(size_t size) {
    #if defined(MADV_HUGEPAGE)
        /* Slots are read at random: on small pages, most reads would also miss the TLB. */
        const size_t huge_page = 1 << 21;
        if (size >= huge_page) {
            void* memory;
            if (posix_memalign(&memory, huge_page, size)) return NULL;
            madvise(memory, size, MADV_HUGEPAGE);
            return memory;
        }
    #endif
        return malloc(size);
    }
    """
    void* allocate "seqrules_allocate" (size_t size) noexcept nogil


cdef class KeyIndex:
    def __cinit__(self):
        self.reserve(8)

    def __dealloc__(self):
        free(self.slots)

    def __len__(self):
        return self.size

    def add(self, const uint64_t[:] keys):
        numbers = np.empty(keys.shape[0], dtype=np.int32)
        cdef int32_t[::1] out = numbers
        cdef Py_ssize_t i
        with nogil:
            for i in range(keys.shape[0]):
                out[i] = self.add_one(keys[i])
        return numbers

    def find(self, const uint64_t[:] keys):
        numbers = np.empty(keys.shape[0], dtype=np.int32)
        cdef int32_t[::1] out = numbers
        cdef uint64_t batch[BLOCK]
        cdef Py_ssize_t block, i, n
        with nogil:
            for block in range((keys.shape[0] + BLOCK - 1) // BLOCK):
                n = min(BLOCK, keys.shape[0] - block * BLOCK)
                for i in range(n):
                    batch[i] = keys[block * BLOCK + i]
                find_block(self.slots, self.bits, batch, n, &out[block * BLOCK])
        return numbers

    cdef int32_t add_one(self, uint64_t key) except -1 nogil:
        cdef Slot* slot = slot_of(self.slots, self.bits, key)
        if slot.number < 0:
            if 2 * (<int64_t>self.size + 1) > <int64_t>1 << self.bits:
                self.reserve(self.size + 1)
                slot = slot_of(self.slots, self.bits, key)
            slot.key = key
            slot.number = self.size
            self.size += 1
        return slot.number

    cdef int reserve(self, int64_t size) except -1 nogil:
        """Make room for `size` keys, with at least half of the slots empty."""
        cdef int bits = self.bits
        while <int64_t>1 << bits < 2 * size:
            bits += 1
        if bits == self.bits:
            return 0
        cdef Slot* slots = <Slot*>allocate(sizeof(Slot) << bits) if bits <= 31 else NULL
        if slots == NULL:
            with gil:
                raise MemoryError()
        memset(slots, 0xFF, sizeof(Slot) << bits)
        cdef int64_t i
        if self.slots != NULL:
            for i in range(<int64_t>1 << self.bits):
                if self.slots[i].number >= 0:
                    slot_of(slots, bits, self.slots[i].key)[0] = self.slots[i]
        free(self.slots)
        self.slots = slots
        self.bits = bits
        return 0
