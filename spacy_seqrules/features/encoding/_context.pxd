# Attributes that depend on a token's context, for batches (_context.pyx) and for one Doc
# (_single_doc.pyx).

from libc.stdint cimport int32_t, uint64_t

from .._table cimport LINE_BREAK, SPACE, role_in


cdef enum:  # in the order of POSITIONS in attributes.py
    MIDDLE
    FIRST
    LAST
    ONLY


cpdef enum:
    # A word's mention key is a hash of the word in lower case, above CASE_BITS bits for its case.
    NOT_A_WORD = 0  # a number or punctuation, which has no mentions
    LOWER_CASE = 1  # or a script without case
    TITLE_CASE = 2
    UPPER_CASE = 3
    CASE_BITS = 2
    CASE_MASK = 3


cdef inline int32_t case_in(int32_t mention_key) noexcept nogil:
    return mention_key & CASE_MASK


cdef inline int32_t word_in(int32_t mention_key) noexcept nogil:
    return mention_key >> CASE_BITS


cdef inline void write_positions(
    const int32_t* starts, Py_ssize_t n_sentences, const int32_t* codes, int32_t* out
) noexcept nogil:
    """out[token] = codes[its position in its sentence]. No sentence may be empty."""
    cdef Py_ssize_t sentence, i, first, last
    for sentence in range(n_sentences):
        first, last = starts[sentence], starts[sentence + 1] - 1
        out[first] = codes[FIRST]
        for i in range(first + 1, last):
            out[i] = codes[MIDDLE]
        out[last] = codes[LAST if last > first else ONLY]


cdef inline void write_layout(
    const int32_t* roles,
    const uint64_t* spaces,
    const int32_t* kept,
    Py_ssize_t n_kept,
    const int32_t* codes,
    int32_t* out,
) noexcept nogil:
    """out[i] = codes[whether whitespace follows the token kept[i]], for one Doc.

    `kept` lists the tokens that are not whitespace, and `spaces` is spaCy's SPACY column. If that
    is NULL, only line breaks count. The end of the Doc counts as a line break.
    """
    cdef int32_t between, lowest_role = LINE_BREAK if spaces == NULL else SPACE
    cdef Py_ssize_t i
    cdef bint follows
    for i in range(n_kept - 1):
        follows = spaces != NULL and spaces[kept[i]] != 0
        for between in range(kept[i] + 1, kept[i + 1]):
            follows |= role_in(roles[between]) >= lowest_role
        out[i] = codes[follows]
    if n_kept:
        out[n_kept - 1] = codes[True]


cdef inline bint is_opening_quote(doc, Py_ssize_t i, bint in_quotation) except -1:
    """Whether the straight quote doc[i] opens a quotation, rather than closing one.

    A quote touches the words that it encloses, so one with a space only before it opens, and one
    with a space only after it closes. With spaces on both sides or neither, quotes alternate.
    """
    cdef bint space_before = True, space_after = i + 1 == len(doc) or doc[i].whitespace_
    if i:
        previous = doc[i - 1]
        space_before = previous.whitespace_ or previous.is_space
    return space_before if space_before != space_after else not in_quotation
