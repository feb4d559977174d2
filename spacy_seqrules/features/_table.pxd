from libc.stdint cimport int32_t, uint64_t


cpdef enum:
    # Codes that mean the same in every column.
    ABSENT = 0
    BEFORE = 1
    AFTER = 2
    FIRST_VALUE = 3


cpdef enum:
    # The part that a word can play at the edge of a sentence.
    OPENER = 0
    CONTINUER = 1
    CLOSER = 2
    STOP = 3
    SPACE = 4
    LINE_BREAK = 5
    BLANK_LINE = 6
    # Above its role, a word has a bit for each exception that it may stand before, then after.
    ROLE_BITS = 4
    MAX_EXCEPTIONS = 13


cdef struct Split:
    bint guesses
    int32_t most_breaks
    int32_t* kept  # the places of the tokens that are not whitespace
    int32_t* starts  # of the sentences, among those
    int32_t n_kept, n_sentences


cdef inline int32_t role_in(int32_t described) noexcept nogil:
    return described & ((1 << ROLE_BITS) - 1)


cdef inline void split_doc(
    Split* split, const int32_t* roles, const uint64_t* marks, int32_t first, int32_t stop
) noexcept nogil:
    """Add the tokens and sentences of the Doc that has the places from `first` to `stop`."""
    cdef int32_t i, role, breaks = 0, exceptions = 0
    cdef bint guessing = split.guesses, opens = True, stopped = False
    for i in range(first + 1, stop):
        guessing = guessing and marks[i] == 0
    for i in range(first, stop):
        role = role_in(roles[i])
        opens = opens or marks[i] == 1
        if role >= SPACE:
            breaks += role - SPACE
            continue
        if guessing and stopped and role == OPENER:
            opens = opens or not exceptions & (roles[i] >> ROLE_BITS + MAX_EXCEPTIONS)
        if opens or breaks > split.most_breaks:
            split.starts[split.n_sentences] = split.n_kept
            split.n_sentences += 1
        opens, breaks = False, 0
        stopped = role == STOP or (stopped and role == CLOSER)
        if not stopped:
            exceptions = roles[i] >> ROLE_BITS
        split.kept[split.n_kept] = i
        split.n_kept += 1
    split.starts[split.n_sentences] = split.n_kept
