# Sentence splitting and window reading, for batches (_table.pyx) and for one Doc (_single_doc.pyx).

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy


cpdef enum:
    # Codes that mean the same in every column.
    ABSENT = 0  # no value, or one that training never met
    BEFORE = 1  # what an offset reads before the start of the sentence
    AFTER = 2  # and after its end
    FIRST_VALUE = 3


cpdef enum:
    # A word's role in sentence splitting.
    OPENER = 0  # can start a sentence
    CONTINUER = 1  # cannot: a word in lower case, or a comma
    CLOSER = 2  # a closing quote or bracket, which may follow a stop
    STOP = 3
    SPACE = 4  # Whitespace comes last, and its role is SPACE plus its number of line breaks.
    LINE_BREAK = 5
    BLANK_LINE = 6
    # An exception is a pair of kinds of word between which a stop ends no sentence. A word's role
    # and exceptions share one integer. From the lowest bit up, it has the role, a bit for each
    # exception whose first word it can be, and a bit for each whose second word it can be.
    ROLE_BITS = 4
    MAX_EXCEPTIONS = 13


cdef struct Atom:
    int32_t column, offset


cdef struct Split:
    # The settings of `split_doc`, and its results so far.
    bint guesses  # whether punctuation ends sentences, in a Doc without boundaries
    int32_t most_breaks  # More line breaks than this in a row always end a sentence.
    int32_t* kept  # the indices of the tokens that are not whitespace
    int32_t* starts  # [sentence + 1]: offsets into `kept`
    int32_t n_kept, n_sentences


cdef inline int32_t role_in(int32_t packed) noexcept nogil:
    return packed & ((1 << ROLE_BITS) - 1)


cdef inline int32_t exceptions_as_first(int32_t packed) noexcept nogil:
    """The result has further bits above these, so intersect it with `exceptions_as_second`."""
    return packed >> ROLE_BITS


cdef inline int32_t exceptions_as_second(int32_t packed) noexcept nogil:
    return packed >> (ROLE_BITS + MAX_EXCEPTIONS)


cdef inline void split_doc(
    Split* split, const int32_t* roles, const uint64_t* marks, int32_t first, int32_t stop
) noexcept nogil:
    """Add to `split` the tokens and sentences of the Doc that runs from `first` to `stop`.

    `marks` is spaCy's SENT_START. Boundaries are guessed only if it is unset after the first token.
    """
    cdef int32_t i, role, n_breaks = 0, exceptions = 0
    cdef bint guessing = split.guesses, starts_sentence = True, after_stop = False
    for i in range(first + 1, stop):
        guessing = guessing and marks[i] == 0
    for i in range(first, stop):
        role = role_in(roles[i])
        starts_sentence = starts_sentence or marks[i] == 1
        if role >= SPACE:
            n_breaks += role - SPACE
            continue
        if guessing and after_stop and role == OPENER:
            starts_sentence = starts_sentence or not exceptions & exceptions_as_second(roles[i])
        if starts_sentence or n_breaks > split.most_breaks:
            split.starts[split.n_sentences] = split.n_kept
            split.n_sentences += 1
        starts_sentence, n_breaks = False, 0
        after_stop = role == STOP or (after_stop and role == CLOSER)
        if not after_stop:
            exceptions = exceptions_as_first(roles[i])
        split.kept[split.n_kept] = i
        split.n_kept += 1
    split.starts[split.n_sentences] = split.n_kept


cdef inline void read_window(
    const int32_t* codes,
    Py_ssize_t n_tokens,
    const int32_t* starts,
    Py_ssize_t n_sentences,
    Py_ssize_t offset,
    int32_t* out,
) noexcept nogil:
    """out[i] = codes[i + offset], or BEFORE or AFTER where that is outside the sentence of i."""
    # Shift the whole column, then correct the tokens that read from another sentence.
    cdef Py_ssize_t sentence, i, start = max(0, -offset), stop = min(n_tokens, n_tokens - offset)
    if start < stop:
        memcpy(out + start, codes + start + offset, (stop - start) * sizeof(int32_t))
    for sentence in range(n_sentences):
        start, stop = starts[sentence], starts[sentence + 1]
        for i in range(start, min(stop, start - offset)):
            out[i] = BEFORE
        for i in range(max(start, stop - offset), stop):
            out[i] = AFTER
