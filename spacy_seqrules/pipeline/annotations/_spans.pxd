from libc.stdint cimport int32_t, uint64_t


cdef struct Spans:
    Py_ssize_t n
    const int32_t* firsts  # [span]: its first token, ascending
    const int32_t* lasts  # [span]: its last token
    const int32_t* types  # [span]: an index into a list of labels


cdef int mark_entities(uint64_t[:, :] rows, Spans spans, list labels, bint keep) except -1


cdef enum:  # the columns of a Doc's array of entities
    ENT_IOB
    ENT_TYPE
    ENT_KB_ID
    ENT_ID


cdef enum:  # the values of ENT_IOB
    UNSET
    INSIDE
    OUTSIDE
    BEGIN


cdef object make_group(
    doc,
    str key,
    Py_ssize_t start,
    Py_ssize_t stop,
    Spans spans,
    list labels,
    const uint64_t[:, :] characters,
)
