"""Looking up, for each token and template, the feature that fires."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from ._keys cimport BLOCK, KeyIndex, find_block

import numpy as np

cdef enum:
    MAX_DIRECT = 1 << 17  # A template with no more combinations than this gets a plain array.


cdef class Lookup:
    # A feature's key is the codes of its template's atoms, read as the digits of one number:
    #
    #     key = (seed * radix[0] + code[0]) * radix[1] + code[1] ...
    #
    # A template with few possible keys has an array with an entry for each. The others share a hash
    # table. Past 64 bits a key wraps round, and collides as rarely as spaCy's string hashes do:
    # the radices are odd, so that multiplying by them loses no bits.

    def __init__(self, templates, sizes, features):
        self.atoms = np.array([atom for atoms in templates for atom in atoms], dtype=np.int32)
        self.radices = np.array([size | 1 for size in sizes], dtype=np.uint64)
        self.hashed = KeyIndex()
        template_type = np.dtype(
            {
                "names": ["first_atom", "stop_atom", "hashed", "seed", "base"],
                "formats": ["i4", "i4", "i4", "u8", "i8"],
            },
            align=True,
        )
        self.templates = np.zeros(len(templates), dtype=template_type)
        cdef Template* template
        cdef int64_t n_atoms = 0, n_direct = 0, n_features = 0
        arrays = [np.empty(0, dtype=np.int32)]
        cdef Py_ssize_t number, atom
        for number, (atoms, codes) in enumerate(zip(templates, features)):
            template = &self.templates[number]
            template.first_atom, template.stop_atom = n_atoms, n_atoms + len(atoms)
            n_keys = 1
            for atom in atoms:
                n_keys *= sizes[atom] | 1
            template.hashed = len(atoms) > 1 and n_keys > MAX_DIRECT
            if template.hashed:
                template.seed = <uint64_t>(number + 1) * 0xD6E8FEB86659FD93ULL
            keys = np.full(len(codes), template.seed, dtype=np.uint64)
            for atom, column in zip(atoms, codes.T):
                keys = keys * np.uint64(self.radices[atom]) + column.astype(np.uint64)
            if template.hashed:
                template.base = n_features - self.hashed.size
                self.hashed.reserve(self.hashed.size + len(keys))
                self.hashed.add(keys)
                if template.base + self.hashed.size != n_features + len(keys):
                    raise ValueError("a feature is listed twice")
            else:
                template.base = n_direct
                arrays.append(np.full(n_keys, -1, dtype=np.int32))
                arrays[len(arrays) - 1][keys] = np.arange(n_features, n_features + len(keys))
                n_direct += n_keys
            n_atoms += len(atoms)
            n_features += len(keys)
        self.direct = np.concatenate(arrays)

    def __call__(self, const int32_t[:, ::1] windows, const int32_t[::1] slots):
        cdef Py_ssize_t n = windows.shape[1], width = slots.shape[0], block, slot
        features = np.empty((n, width), dtype=np.int32)
        cdef int32_t[:, ::1] out = features
        with nogil:
            for block in range((n + BLOCK - 1) // BLOCK):
                for slot in range(width):
                    self.find(
                        self.templates[slots[slot]],
                        &windows[0, block * BLOCK],
                        n,
                        min(BLOCK, n - block * BLOCK),
                        &out[block * BLOCK, slot],
                        width,
                    )
        return features

    cdef void find(
        self,
        Template template,
        const int32_t* windows,
        Py_ssize_t stride,
        Py_ssize_t n,
        int32_t* out,
        Py_ssize_t width,
    ) noexcept nogil:
        """out[i * width] = the template's feature at token i, or -1, for n <= BLOCK tokens.

        The code that an atom reads at token i is windows[atom * stride + i].
        """
        cdef uint64_t keys[BLOCK]
        cdef const int32_t* codes
        cdef const int32_t* direct
        cdef uint64_t radix
        cdef int32_t numbers[BLOCK]
        cdef Py_ssize_t i, at
        if template.stop_atom == template.first_atom + 1:
            codes = windows + self.atoms[template.first_atom] * stride
            direct = &self.direct[template.base]
            for i in range(n):
                out[i * width] = direct[codes[i]]
            return
        for i in range(n):
            keys[i] = template.seed
        for at in range(template.first_atom, template.stop_atom):
            codes, radix = windows + self.atoms[at] * stride, self.radices[self.atoms[at]]
            for i in range(n):
                keys[i] = keys[i] * radix + codes[i]
        if template.hashed:
            find_block(self.hashed.slots, self.hashed.bits, keys, n, numbers)
            for i in range(n):
                out[i * width] = numbers[i] + template.base * (numbers[i] >= 0)
        else:
            direct = &self.direct[template.base]
            for i in range(n):
                out[i * width] = direct[keys[i]]
