"""Numbering features that are given as Python dicts and lists, as for python-crfsuite.

A name such as "word:the" is assembled in a buffer and looked up from there, so no Python string is
made for it unless it is new.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memcmp, memcpy

from collections.abc import Mapping

import numpy as np

from ...errors import SeqRulesError

cdef int MAX_DEPTH = 100  # of nested dicts, as one may hold itself

cdef enum:  # the columns of `NameIndex.slots`
    HASH
    ENTRY  # the name's number plus 1, or 0 in an empty slot


cdef inline uint32_t rotate(uint32_t word, int bits) noexcept nogil:
    return word << bits | word >> (32 - bits)


cdef inline uint32_t word_at(const uint8_t* text) noexcept nogil:
    return text[0] | text[1] << 8 | text[2] << 16 | <uint32_t>text[3] << 24


cdef inline void mix(uint32_t* x, uint32_t* y, uint32_t* z, int bits) noexcept nogil:
    x[0] = (x[0] - z[0]) ^ rotate(z[0], bits)
    z[0] += y[0]


cdef inline uint32_t fold(uint32_t x, uint32_t y, int bits) noexcept nogil:
    return (x ^ y) - rotate(y, bits)


cdef uint32_t hash_text(const char* text, Py_ssize_t size) noexcept nogil:
    """lookup3 (Jenkins 2006) of the text and a closing NUL, which is CRFsuite's string hash."""
    cdef uint32_t a, b, c
    cdef const uint8_t* block = <const uint8_t*>text
    cdef uint8_t last[12]
    cdef Py_ssize_t i
    a = b = c = <uint32_t>0xDEADBEEFU + <uint32_t>size + 1
    while size >= 12:
        a, b, c = a + word_at(block), b + word_at(block + 4), c + word_at(block + 8)
        mix(&a, &b, &c, 4)
        mix(&b, &c, &a, 6)
        mix(&c, &a, &b, 8)
        mix(&a, &b, &c, 16)
        mix(&b, &c, &a, 19)
        mix(&c, &a, &b, 4)
        block, size = block + 12, size - 12
    for i in range(12):
        last[i] = block[i] if i < size else 0
    a, b, c = a + word_at(last), b + word_at(last + 4), c + word_at(last + 8)
    c = fold(c, b, 14)
    a = fold(a, c, 11)
    b = fold(b, a, 25)
    c = fold(c, b, 16)
    a = fold(a, c, 4)
    b = fold(b, a, 14)
    return fold(c, b, 24)


def hash_name(bytes name):
    return hash_text(name, len(name))


@cython.final
cdef class NameIndex:
    """Distinct names, numbered in order of arrival."""

    cdef readonly list names
    cdef uint32_t[:, ::1] slots  # [slot, 2]: a hash table with linear probing

    def __init__(self, names=()):
        cdef Py_ssize_t size
        cdef const char* text
        self.names, self.slots = [], np.zeros((64, 2), dtype=np.uint32)
        for name in names:
            text = PyUnicode_AsUTF8AndSize(name, &size)
            self.number(text, size, True)

    def find(self, list names):
        cdef Py_ssize_t i, size
        cdef const char* text
        found = np.empty(len(names), dtype=np.int32)
        cdef int32_t[::1] numbers = found
        for i in range(len(names)):
            text = PyUnicode_AsUTF8AndSize(names[i], &size)
            numbers[i] = self.number(text, size, False)
        return found

    def read(self, items, bint grow):
        cdef Reader reader = Reader(self, grow)
        stops = [0]
        for item in items:
            try:
                reader.read(item, 0, 0)
            except (TypeError, ValueError, OverflowError) as error:
                raise SeqRulesError(
                    f"A token's features cannot be read: {error}. Give each token a list of "
                    "strings, or a dict from strings to strings, numbers, booleans, lists or dicts."
                ) from error
            stops.append(reader.count)
        return (
            np.asarray(reader.numbers)[: reader.count],
            np.asarray(reader.values)[: reader.count],
            np.array(stops, dtype=np.int32),
        )

    cdef int32_t number(self, const char* text, Py_ssize_t size, bint grow) except -2:
        """The name's number. An unknown name is added with `grow`, and otherwise gives -1."""
        cdef uint32_t code = hash_text(text, size), mask = self.slots.shape[0] - 1
        cdef uint32_t slot = code & mask
        cdef Py_ssize_t number, known_size
        cdef const char* known
        while self.slots[slot, ENTRY]:
            if self.slots[slot, HASH] == code:
                number = self.slots[slot, ENTRY] - 1
                known = PyUnicode_AsUTF8AndSize(self.names[number], &known_size)
                if known_size == size and memcmp(known, text, size) == 0:
                    return number
            slot = (slot + 1) & mask
        if not grow:
            return -1
        self.names.append(PyUnicode_DecodeUTF8(text, size, NULL))
        self.slots[slot, HASH], self.slots[slot, ENTRY] = code, len(self.names)
        if 2 * len(self.names) > mask:
            self.grow_table()
        return len(self.names) - 1

    cdef grow_table(self):
        cdef uint32_t[:, ::1] old = self.slots
        self.slots = np.zeros((2 * old.shape[0], 2), dtype=np.uint32)
        cdef uint32_t slot, mask = self.slots.shape[0] - 1
        cdef Py_ssize_t i
        for i in range(old.shape[0]):
            if old[i, ENTRY]:
                slot = old[i, HASH] & mask
                while self.slots[slot, ENTRY]:
                    slot = (slot + 1) & mask
                self.slots[slot, HASH], self.slots[slot, ENTRY] = old[i, HASH], old[i, ENTRY]


@cython.final
cdef class Reader:
    """The buffers of one call of `NameIndex.read`, kept apart so that threads can share it."""

    cdef NameIndex index
    cdef bint grow
    cdef char* name
    cdef Py_ssize_t capacity, count
    cdef int32_t[::1] numbers
    cdef float[::1] values

    def __init__(self, NameIndex index, bint grow):
        self.index, self.grow = index, grow
        self.numbers, self.values = np.empty(1024, np.int32), np.empty(1024, np.float32)

    def __dealloc__(self):
        PyMem_Free(self.name)

    cdef int read(self, item, Py_ssize_t prefix, int depth) except -1:
        """Add a dict's or a list's features. The buffer's first `prefix` bytes start each name."""
        if depth > MAX_DEPTH:
            raise ValueError("the dicts are nested too deeply")
        if type(item) is dict:
            for key, value in (<dict>item).items():
                self.read_value(value, self.append_part(key, prefix), depth)
        elif type(item) is not list and isinstance(item, Mapping):
            for key, value in item.items():
                self.read_value(value, self.append_part(key, prefix), depth)
        else:
            for key in item:
                self.add_feature(self.append_part(key, prefix), 1)
        return 0

    cdef int read_value(self, value, Py_ssize_t size, int depth) except -1:
        """Add the features of a dict's value, whose key ends at `size` in the buffer."""
        if value is True or value is False:
            return self.add_feature(size, value is True)
        if isinstance(value, (str, bytes)):
            return self.add_feature(self.append_part(value, size + 1), 1)
        if isinstance(value, (float, int)):
            return self.add_feature(size, value)
        if isinstance(value, (dict, list, set, tuple)) or isinstance(value, Mapping):
            return self.read(value, size + 1, depth + 1)
        if not hasattr(value, "__float__"):
            raise TypeError(f"{self.name[:size].decode(errors='replace')!r} is {value!r}")
        return self.add_feature(size, value)

    cdef Py_ssize_t append_part(self, part, Py_ssize_t start) except -1:
        """Write part of a name at `start`, and a colon after it. Returns where the part ends."""
        cdef Py_ssize_t size
        cdef const char* text
        cdef char* larger
        if isinstance(part, str):
            text = PyUnicode_AsUTF8AndSize(part, &size)
        elif isinstance(part, bytes):
            text, size = <bytes>part, len(<bytes>part)
        else:
            raise TypeError(f"the name {part!r} is not a string")
        if start + size >= self.capacity:
            larger = <char*>PyMem_Realloc(self.name, 2 * (start + size + 1))
            if larger == NULL:
                raise MemoryError
            self.name, self.capacity = larger, 2 * (start + size + 1)
        memcpy(self.name + start, text, size)
        self.name[start + size] = b":"
        return start + size

    cdef int add_feature(self, Py_ssize_t size, double value) except -1:
        """Add the feature named by the buffer's first `size` bytes, unless it stays unknown."""
        cdef int32_t number = self.index.number(self.name, size, self.grow)
        if number >= 0:
            if self.count == self.numbers.shape[0]:
                self.numbers, self.values = doubled(self.numbers), doubled(self.values)
            self.numbers[self.count], self.values[self.count] = number, value
            self.count += 1
        return 0


cdef doubled(view):
    array = np.asarray(view)
    larger = np.empty(2 * len(array), array.dtype)
    larger[: len(array)] = array
    return larger
