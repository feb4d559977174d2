"""The n best paths through a sentence: Viterbi with a ranked list in every state.

    best[t, j] = the n highest of best[t - 1, i, rank] + weight[i, j] + score[t, j]

where i runs over the states and rank over their lists.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from ._lattice cimport Lattice, Tiles, label_of, state_scores
from ._simd cimport LANES

import numpy as np


def best_paths(Lattice lattice, const float[:, ::1] scores, Py_ssize_t n):
    cdef Tiles* tiles = &lattice.tiles
    cdef Py_ssize_t length = scores.shape[0], t, j, tile, rank
    cdef float[::1] scratch = np.zeros(tiles.n_blocks * LANES, dtype=np.float32)
    # `best` keeps only two tokens, at t % 2. A backpointer is the previous state * n + its rank.
    cdef double[:, :, ::1] best = np.full((2, tiles.n_states, n), -np.inf)
    cdef int32_t[:, :, ::1] back = np.zeros((length, tiles.n_states, n), dtype=np.int32)
    cdef double[::1] totals = np.full(n, -np.inf)
    cdef int32_t[::1] ends = np.zeros(n, dtype=np.int32)
    cdef int32_t[:, ::1] paths = np.zeros((n, length), dtype=np.int32)
    cdef const float* of_states
    cdef int32_t source, pointer
    with nogil:
        of_states = state_scores(tiles, &scores[0, 0], &scratch[0])
        for j in range(tiles.n_states):
            best[0, j, 0] = <double>tiles.initial[j] + of_states[j]
        for t in range(1, length):
            of_states = state_scores(tiles, &scores[t, 0], &scratch[0])
            for j in range(tiles.n_states):
                for rank in range(n):
                    best[t % 2, j, rank] = -INFINITY
                for tile in range(tiles.starts[j // LANES], tiles.starts[j // LANES + 1]):
                    source = tiles.sources[tile]
                    merge(
                        &best[(t - 1) % 2, source, 0],
                        <double>tiles.weights[tile * LANES + j % LANES] + of_states[j],
                        source, n, &best[t % 2, j, 0], &back[t, j, 0],
                    )
        for j in range(tiles.n_states):
            merge(&best[(length - 1) % 2, j, 0], tiles.final[j], j, n, &totals[0], &ends[0])
        for rank in range(n):
            pointer = ends[rank]
            for t in range(length - 1, -1, -1):
                paths[rank, t] = label_of(tiles, pointer // n)
                pointer = back[t, pointer // n, pointer % n]
    found = np.isfinite(totals)
    return np.asarray(paths)[found], np.asarray(totals)[found]


cdef inline void merge(
    const double* totals, double gain, int32_t source, Py_ssize_t n, double* best, int32_t* back
) noexcept nogil:
    """Merge a `source` state's ranked `totals`, plus `gain`, into the lists `best` and `back`."""
    cdef Py_ssize_t rank, at
    for rank in range(n):
        if not totals[rank] + gain > best[n - 1]:
            return
        at = n - 1
        while at and best[at - 1] < totals[rank] + gain:
            best[at], back[at] = best[at - 1], back[at - 1]
            at -= 1
        best[at], back[at] = totals[rank] + gain, source * n + rank
