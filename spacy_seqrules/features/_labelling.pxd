from libc.stdint cimport int32_t


cdef inline Py_ssize_t collect_spans(
    const int32_t* types,
    const unsigned char* continues,
    Py_ssize_t n_tokens,
    int32_t* firsts,
    int32_t* lasts,
    int32_t* span_types,
) noexcept nogil:
    """Write each span's first token, last token and type. Returns the number of spans.

    `types` and `continues` are as `Labelling.links` gives them. The outputs need `n_tokens` items.
    """
    cdef Py_ssize_t i, n_opened = 0, n_closed = 0
    for i in range(n_tokens):
        # Every token is written, and only the counts say if it stays: a branch would mispredict.
        firsts[n_opened], span_types[n_opened], lasts[n_closed] = i, types[i], i
        n_opened += (types[i] >= 0) & (not continues[i])
        n_closed += (types[i] >= 0) & (i + 1 == n_tokens or not continues[i + 1])
    return n_opened
