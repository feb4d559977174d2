"""Assembling chunks as adjuncts around nuclei, and resolving overlaps between types.

For each type and sentence, `attach_adjuncts` finds the tokens that are in a chunk, and
`claim_chunks` splits them into chunks, which compete for tokens with those of other types.
`write_labels` then turns the winners into IOB2 labels.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

cdef enum:  # as FLAGS in questions.py
    NUCLEUS = 1
    LEFT = 2
    RIGHT = 4
    LINK = 8
    BREAK = 16
    BEGIN = 32


cdef struct Claim:  # the best chunk so far that covers a token
    int64_t priority  # its length, then its nucleus's number of conditions; 0 if there is none
    int32_t type, start
    bint is_nucleus


def assemble(
    const uint8_t[:, ::1] flags, const uint8_t[:, ::1] sizes, const int32_t[::1] starts
):
    cdef Py_ssize_t n = flags.shape[1], chunk_type, sentence, start, stop
    labels = np.zeros(n, dtype=np.int32)
    cdef int32_t[::1] out = labels
    cdef uint8_t[::1] roles = np.zeros(n + 1, dtype=np.uint8)
    cdef uint8_t[::1] memory = np.zeros((n + 1) * sizeof(Claim), dtype=np.uint8)
    cdef Claim* claims = <Claim*>&memory[0]
    with nogil:
        for chunk_type in range(flags.shape[0]):
            for sentence in range(starts.shape[0] - 1):
                start, stop = starts[sentence], starts[sentence + 1]
                if attach_adjuncts(&flags[chunk_type, 0], start, stop, &roles[0]):
                    claim_chunks(
                        &flags[chunk_type, 0], &sizes[chunk_type, 0], &roles[0],
                        start, stop, chunk_type, claims,
                    )
        write_labels(claims, n, &out[0])
    return labels


cdef bint attach_adjuncts(
    const uint8_t* flags, Py_ssize_t start, Py_ssize_t stop, uint8_t* roles
) noexcept nogil:
    """Set each token's role: NUCLEUS, LEFT, RIGHT, LINK or 0. False if there is no nucleus."""
    cdef Py_ssize_t i
    cdef uint8_t role = 0, seen = 0
    for i in range(start, stop):
        seen |= flags[i]
    if not seen & NUCLEUS:
        return False
    # Leftwards from each nucleus. `role` is that of the token after.
    for i in range(stop - 1, start - 1, -1):
        if flags[i] & NUCLEUS:
            role = NUCLEUS
        elif role and not flags[i + 1] & BEGIN and flags[i] & LEFT:
            role = LEFT
        elif role & (NUCLEUS | LEFT) and not flags[i + 1] & BEGIN and flags[i] & LINK:
            role = LINK
        else:
            role = 0
        roles[i] = role
    # Rightwards. `role` is that of the token before, which a linker needs too.
    role = 0
    for i in range(start, stop):
        if roles[i] == LINK and not role:
            roles[i] = 0
        elif not roles[i] and flags[i] & RIGHT and role & (NUCLEUS | RIGHT):
            roles[i] = RIGHT
        role = roles[i]
    return True


cdef void claim_chunks(
    const uint8_t* flags,
    const uint8_t* sizes,
    const uint8_t* roles,
    Py_ssize_t start,
    Py_ssize_t stop,
    int32_t chunk_type,
    Claim* claims,
) noexcept nogil:
    """Split the tokens that have a role into chunks, and record each where it beats the claim."""
    cdef Py_ssize_t first = start, last, i
    cdef int64_t priority
    cdef uint8_t size
    while first < stop:
        if not roles[first]:
            first += 1
            continue
        last, size = first, sizes[first]
        while last + 1 < stop and roles[last + 1] and not (
            flags[last + 1] & BEGIN
            or (
                flags[last + 1] & BREAK
                and roles[last] & (NUCLEUS | RIGHT)
                and roles[last + 1] & (NUCLEUS | LEFT)
            )
        ):
            last += 1
            size = max(size, sizes[last])
        priority = <int64_t>(last + 1 - first) * 256 + size  # A size is below 256.
        for i in range(first, last + 1):
            if priority > claims[i].priority:
                claims[i].priority, claims[i].type, claims[i].start = priority, chunk_type, first
                claims[i].is_nucleus = roles[i] == NUCLEUS
        first = last + 1


cdef void write_labels(const Claim* claims, Py_ssize_t n, int32_t* labels) noexcept nogil:
    """What a chunk has left after the overlaps is still a chunk, if it has a nucleus."""
    cdef Py_ssize_t first = 0, stop, i
    cdef bint has_nucleus
    while first < n:
        stop, has_nucleus = first + 1, claims[first].is_nucleus
        while (
            stop < n
            and claims[stop].priority
            and claims[first].priority
            and claims[stop].start == claims[first].start
            and claims[stop].type == claims[first].type
        ):
            has_nucleus = has_nucleus or claims[stop].is_nucleus
            stop += 1
        for i in range(first, stop if has_nucleus else first):
            labels[i] = 1 + 2 * claims[i].type + (i > first)
        first = stop
