# The transition matrix in block-sparse form, and Viterbi over it. A "step" is a transition from one
# state to the next. See graph.py for the states.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from ._simd cimport LANES, lane, splat, vec, vec_max


cdef struct Tiles:
    # States are grouped into blocks of LANES, the width of a vector, and padded to whole blocks.
    # A tile is one vector: the weights of the steps from one source state into one block, with -inf
    # for a step that is not allowed. A tile with no allowed step is left out.
    int32_t n_states, n_blocks
    const int32_t* starts  # [block + 1]: the offsets of each block's tiles
    const int32_t* sources  # [tile]: its source state
    float* weights  # [tile, lane]
    float* initial  # [padded state]: 0 or -inf, plus the state's own weight
    const float* final  # [padded state]: 0 or -inf
    # Where states are label pairs, and else NULL:
    const int32_t* labels  # [state]
    int32_t pair_column  # the column of the scores at which those of the states start, or 0
    # For pruning, where every step is allowed and states are many, and else NULL:
    const float* best_step  # [state]: the highest weight of a step out of it
    const float* worst_step  # [state]: the lowest


cdef class Lattice:
    cdef Tiles tiles
    cdef object weights, arrays  # They keep alive what `tiles` points into.
    cdef readonly int n_labels


cdef inline int32_t label_of(const Tiles* tiles, int32_t state) noexcept nogil:
    return state if tiles.labels == NULL else tiles.labels[state]


cdef inline const float* state_scores(
    const Tiles* tiles, const float* scores, float* scratch
) noexcept nogil:
    """A token's score for each state. A pair's is that of its second label, plus its own."""
    cdef int32_t state
    if tiles.labels == NULL:
        return scores
    for state in range(tiles.n_states):
        scratch[state] = scores[tiles.labels[state]]
    if tiles.pair_column:
        for state in range(tiles.n_states):
            scratch[state] += scores[tiles.pair_column + state]
    return scratch


cdef inline float highest(const float* values, int32_t n_blocks) noexcept nogil:
    cdef vec top = splat(-INFINITY)
    cdef float best = -INFINITY
    cdef int32_t i
    for i in range(n_blocks):
        top = vec_max(top, (<const vec*>values)[i])
    for i in range(LANES):
        best = max(best, lane(&top, i))
    return best


cdef inline int32_t list_candidates(
    const Tiles* tiles, const float* best, float top, int32_t* candidates
) noexcept nogil:
    """List the states that can be the best predecessor of some state, and return their number.

    The leader is the state with the `top` score. Another state i can beat it only if

        best[i] + best_step[i] >= top + worst_step[leader]

    so pruning the rest never changes the result.
    """
    cdef int32_t state, leader = 0, n = 0
    while leader < tiles.n_states - 1 and best[leader] != top:
        leader += 1
    cdef float threshold = top + tiles.worst_step[leader]
    for state in range(tiles.n_states):
        candidates[n] = state
        n += best[state] + tiles.best_step[state] >= threshold
    return n


cdef inline void viterbi_step(
    const Tiles* tiles, const float* before, const float* scores, float* after, int32_t* candidates
) noexcept nogil:
    """after[j] = scores[j] + max over i of (before[i] + weight[i, j]) - max over i of before[i]"""
    cdef const vec* weights
    cdef const int32_t* sources
    cdef int32_t block, i, n = 0
    cdef vec even, odd  # two running maxima, which the CPU can work on at once
    # Unless this were subtracted, sums over a long sentence would outgrow a float's precision.
    cdef float top = highest(before, tiles.n_blocks)
    if tiles.best_step != NULL:
        n = list_candidates(tiles, before, top, candidates)
    for block in range(tiles.n_blocks):
        weights = <const vec*>tiles.weights + tiles.starts[block]
        even = odd = splat(-INFINITY)
        if tiles.best_step != NULL:
            for i in range(n):
                even = vec_max(even, weights[candidates[i]] + splat(before[candidates[i]]))
        else:
            sources = tiles.sources + tiles.starts[block]
            n = tiles.starts[block + 1] - tiles.starts[block]
            for i in range(n // 2):
                even = vec_max(even, weights[2 * i] + splat(before[sources[2 * i]]))
                odd = vec_max(odd, weights[2 * i + 1] + splat(before[sources[2 * i + 1]]))
            if n % 2:
                even = vec_max(even, weights[n - 1] + splat(before[sources[n - 1]]))
        (<vec*>after)[block] = vec_max(even, odd) - splat(top) + (<const vec*>scores)[block]


cdef inline int32_t best_source(
    const Tiles* tiles, const float* before, int32_t state
) noexcept nogil:
    """argmax over i of (before[i] + weight[i, state])

    Recomputing this along the best path is cheaper than storing backpointers for every state.
    """
    cdef int32_t tile, source = 0
    cdef float score, best = -INFINITY
    for tile in range(tiles.starts[state // LANES], tiles.starts[state // LANES + 1]):
        score = tiles.weights[<Py_ssize_t>tile * LANES + state % LANES]
        score += before[tiles.sources[tile]]
        source = tiles.sources[tile] if score > best else source
        best = max(best, score)
    return source


cdef inline void best_states(
    const Tiles* tiles,
    const float* scores,
    Py_ssize_t width,
    Py_ssize_t length,
    float* scratch,
    int32_t* candidates,
    int32_t* path,
) noexcept nogil:
    """Viterbi for one sentence: write the best sequence of states to `path`.

    `scores` is [length, width]. `scratch` holds length + 1 rows of padded states, of which the
    first must be zeroed, and `candidates` one more item than a row.
    """
    cdef Py_ssize_t t, padded = tiles.n_blocks * LANES
    cdef float* best = scratch + padded
    cdef const float* row = state_scores(tiles, scores, scratch)
    cdef int32_t state, last = 0
    for state in range(padded):
        best[state] = tiles.initial[state] + row[state]
    for t in range(1, length):
        row = state_scores(tiles, scores + t * width, scratch)
        viterbi_step(tiles, best + (t - 1) * padded, row, best + t * padded, candidates)
    row = best + (length - 1) * padded
    for state in range(tiles.n_states):
        if row[state] + tiles.final[state] > row[last] + tiles.final[last]:
            last = state
    path[length - 1] = last
    for t in range(length - 1, 0, -1):
        path[t - 1] = best_source(tiles, best + (t - 1) * padded, path[t])


cdef inline void states_to_labels(
    const Tiles* tiles, int32_t* path, Py_ssize_t length
) noexcept nogil:
    cdef Py_ssize_t t
    if tiles.labels != NULL:
        for t in range(length):
            path[t] = tiles.labels[path[t]]
