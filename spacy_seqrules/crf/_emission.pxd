# Emission scores: the sum of a token's feature weights for each output, which is a label or a pair
# of labels. See emission.py for how the weights are laid out.

from libc.stdint cimport int32_t

from ..features._keys cimport prefetch
from ._simd cimport LANES, splat, vec


cdef enum:
    STRIDE = 3 * LANES  # Dense rows are summed three vectors at a time, in registers.
    NO_WEIGHTS = -1  # the place of a feature that has none
    LOOKAHEAD = 4  # tokens between prefetching weights and reading them


cdef struct Layout:
    const int32_t* places  # [feature]: its dense row's start, or -2 - its first sparse weight
    const int32_t* outputs  # [sparse weight]: its output, complemented for a feature's last
    int32_t sparse_start  # where the sparse weights follow the dense rows
    int32_t dense_width  # of a dense row: the labels, padded to a multiple of STRIDE
    int32_t width  # of a token's scores: a dense row, then any label pairs


cdef struct Token:
    # The places of a token's features, as `Layout.places` has them. Dense features fill the slots
    # before `n_dense`, and sparse ones those from `first_sparse` on.
    int32_t* places  # [slot]
    float* factors  # [slot]: the feature's value, which is 1 unless it is real-valued
    int32_t n_dense, first_sparse, n_slots


cdef class Emissions:
    cdef Layout layout
    cdef readonly object places, outputs


cdef inline int32_t first_sparse_weight(int32_t place) noexcept nogil:
    return -2 - place


cdef inline void place_features(
    const Layout* layout, const int32_t* features, const float* factors, Token* token
) noexcept nogil:
    """Fill `token` from its features [slot]. If `factors` is NULL, the token keeps its own."""
    cdef int32_t slot, place, front = 0, back = token.n_slots - 1
    for slot in range(token.n_slots):
        place = layout.places[features[slot]]  # places[-1] is NO_WEIGHTS
        # Write to both ends, and advance only the right one: a branch here would mispredict.
        token.places[front] = place
        token.places[back] = place
        if factors != NULL:
            token.factors[front] = token.factors[back] = factors[slot]
        front += place >= 0
        back -= place < NO_WEIGHTS
    token.n_dense, token.first_sparse = front, back + 1


cdef inline void prefetch_token(
    const Layout* layout, const float* weights, const Token* token
) noexcept nogil:
    """Start loading a token's weights. Waiting for memory is most of the cost of scoring."""
    cdef int32_t slot
    for slot in range(token.n_dense):
        prefetch(weights + token.places[slot])
        prefetch(weights + token.places[slot] + STRIDE - 1)
    for slot in range(token.first_sparse, token.n_slots):
        prefetch(weights + layout.sparse_start + first_sparse_weight(token.places[slot]))
        prefetch(layout.outputs + first_sparse_weight(token.places[slot]))


cdef inline void score_token(
    const Layout* layout, const float* weights, const Token* token, float* scores
) noexcept nogil:
    """scores[y] = sum over the token's features f of factor[f] * weight[f, y]"""
    cdef int32_t part, slot, at
    cdef vec first, second, third, factor
    cdef const vec* row
    cdef vec* out = <vec*>scores
    cdef const float* sparse = weights + layout.sparse_start
    for part in range(layout.dense_width // STRIDE):
        first = second = third = splat(0)
        for slot in range(token.n_dense):
            row = <const vec*>(weights + token.places[slot] + part * STRIDE)
            factor = splat(token.factors[slot])
            first += row[0] * factor
            second += row[1] * factor
            third += row[2] * factor
        out[3 * part], out[3 * part + 1], out[3 * part + 2] = first, second, third
    for at in range(layout.dense_width, layout.width):
        scores[at] = 0
    for slot in range(token.first_sparse, token.n_slots):
        at = first_sparse_weight(token.places[slot])
        while layout.outputs[at] >= 0:
            scores[layout.outputs[at]] += sparse[at] * token.factors[slot]
            at += 1
        scores[~layout.outputs[at]] += sparse[at] * token.factors[slot]


cdef inline void spread_token(
    const Layout* layout, float* weights, const Token* token, const float* amounts
) noexcept nogil:
    """weight[f, y] += factor[f] * amounts[y] for the token's features: score_token, transposed."""
    cdef int32_t part, slot, at
    cdef vec first, second, third, factor
    cdef vec* row
    cdef const vec* source = <const vec*>amounts
    cdef float* sparse = weights + layout.sparse_start
    for part in range(layout.dense_width // STRIDE):
        first, second, third = source[3 * part], source[3 * part + 1], source[3 * part + 2]
        for slot in range(token.n_dense):
            row = <vec*>(weights + token.places[slot] + part * STRIDE)
            factor = splat(token.factors[slot])
            row[0] += first * factor
            row[1] += second * factor
            row[2] += third * factor
    for slot in range(token.first_sparse, token.n_slots):
        at = first_sparse_weight(token.places[slot])
        while layout.outputs[at] >= 0:
            sparse[at] += amounts[layout.outputs[at]] * token.factors[slot]
            at += 1
        sparse[at] += amounts[~layout.outputs[at]] * token.factors[slot]
