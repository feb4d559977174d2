"""Looking up, for each token and template, the feature that fires."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from ._keys cimport BLOCK, KeyIndex, find_block

import numpy as np

cdef enum:
    MAX_DIRECT = 1 << 17  # A template with no more combinations than this gets a plain array.


cdef class Lookup:
    # A key is a template's codes read as the digits of one number. Past 64 bits it wraps
    # and becomes a hash, as safe as those by which spaCy knows strings.

    def __init__(self, templates, sizes, features):
        self.atoms = np.array([atom for atoms in templates for atom in atoms], dtype=np.int32)
        self.radices = np.array([size | 1 for size in sizes], dtype=np.uint64)
        self.hashed = KeyIndex()
        plan_type = np.dtype(
            {
                "names": ["first_atom", "last_atom", "hashed", "seed", "base"],
                "formats": ["i4", "i4", "i4", "u8", "i8"],
            },
            align=True,
        )
        self.plans = np.zeros(len(templates), dtype=plan_type)
        cdef Plan* plan
        cdef int64_t n_atoms = 0, n_direct = 0, n_features = 0
        arrays = [np.empty(0, dtype=np.int32)]
        cdef Py_ssize_t number, atom
        for number, (atoms, codes) in enumerate(zip(templates, features)):
            plan = &self.plans[number]
            plan.first_atom, plan.last_atom = n_atoms, n_atoms + len(atoms)
            combinations = 1
            for atom in atoms:
                combinations *= sizes[atom] | 1
            plan.hashed = len(atoms) > 1 and combinations > MAX_DIRECT
            if plan.hashed:
                plan.seed = <uint64_t>(number + 1) * 0xD6E8FEB86659FD93ULL
            keys = np.full(len(codes), plan.seed, dtype=np.uint64)
            for atom, column in zip(atoms, codes.T):
                keys = keys * np.uint64(self.radices[atom]) + column.astype(np.uint64)
            if plan.hashed:
                plan.base = n_features - self.hashed.size
                self.hashed.reserve(self.hashed.size + len(keys))
                self.hashed.add(keys)
                if plan.base + self.hashed.size != n_features + len(keys):
                    raise ValueError("a feature is listed twice")
            else:
                plan.base = n_direct
                arrays.append(np.full(combinations, -1, dtype=np.int32))
                arrays[len(arrays) - 1][keys] = np.arange(n_features, n_features + len(keys))
                n_direct += combinations
            n_atoms += len(atoms)
            n_features += len(keys)
        self.direct = np.concatenate(arrays)

    def __call__(self, const int32_t[:, ::1] windows, const int32_t[::1] slots):
        cdef Py_ssize_t n = windows.shape[1], width = slots.shape[0], block, template
        features = np.empty((n, width), dtype=np.int32)
        cdef int32_t[:, ::1] out = features
        with nogil:
            for block in range((n + BLOCK - 1) // BLOCK):
                for template in range(width):
                    self.find(
                        self.plans[slots[template]],
                        &windows[0, block * BLOCK],
                        n,
                        min(BLOCK, n - block * BLOCK),
                        &out[block * BLOCK, template],
                        width,
                    )
        return features

    cdef void find(
        self,
        Plan plan,
        const int32_t* windows,
        Py_ssize_t stride,
        Py_ssize_t n,
        int32_t* out,
        Py_ssize_t width,
    ) noexcept nogil:
        cdef uint64_t keys[BLOCK]
        cdef const int32_t* codes
        cdef const int32_t* direct
        cdef uint64_t radix
        cdef int32_t numbers[BLOCK]
        cdef Py_ssize_t i, at
        if plan.last_atom == plan.first_atom + 1:
            codes, direct = windows + self.atoms[plan.first_atom] * stride, &self.direct[plan.base]
            for i in range(n):
                out[i * width] = direct[codes[i]]
            return
        for i in range(n):
            keys[i] = plan.seed
        for at in range(plan.first_atom, plan.last_atom):
            codes, radix = windows + self.atoms[at] * stride, self.radices[self.atoms[at]]
            for i in range(n):
                keys[i] = keys[i] * radix + codes[i]
        if plan.hashed:
            find_block(self.hashed.slots, self.hashed.bits, keys, n, numbers)
            for i in range(n):
                out[i * width] = numbers[i] + plan.base * (numbers[i] >= 0)
        else:
            direct = &self.direct[plan.base]
            for i in range(n):
                out[i * width] = direct[keys[i]]
