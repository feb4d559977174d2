"""The n best paths through a sentence: Viterbi with a ranked list in every state."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from ._lattice cimport Lattice, Tiles, state_scores
from ._simd cimport LANES

import numpy as np


def best_paths(Lattice lattice, const float[:, ::1] scores, Py_ssize_t n):
    cdef Tiles* tiles = &lattice.tiles
    cdef Py_ssize_t length = scores.shape[0], t, j, tile, rank
    cdef float[::1] room = np.zeros(tiles.n_blocks * LANES, dtype=np.float32)
    # Two rows take turns. A way back is the earlier state times n, plus the rank there.
    cdef double[:, :, ::1] best = np.full((2, tiles.n_states, n), -np.inf)
    cdef int32_t[:, :, ::1] back = np.zeros((length, tiles.n_states, n), dtype=np.int32)
    cdef double[::1] totals = np.full(n, -np.inf)
    cdef int32_t[::1] ends = np.zeros(n, dtype=np.int32)
    cdef int32_t[:, ::1] paths = np.zeros((n, length), dtype=np.int32)
    cdef const float* of_states
    cdef int32_t source, way
    with nogil:
        of_states = state_scores(tiles, &scores[0, 0], &room[0])
        for j in range(tiles.n_states):
            best[0, j, 0] = <double>tiles.initial[j] + of_states[j]
        for t in range(1, length):
            of_states = state_scores(tiles, &scores[t, 0], &room[0])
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
            way = ends[rank]
            for t in range(length - 1, -1, -1):
                paths[rank, t] = way // n if tiles.labels == NULL else tiles.labels[way // n]
                way = back[t, way // n, way % n]
    found = np.isfinite(totals)
    return np.asarray(paths)[found], np.asarray(totals)[found]


cdef inline void merge(
    const double* offers, double gain, int32_t source, Py_ssize_t n, double* best, int32_t* back
) noexcept nogil:
    """Insert a state's ranked paths, each improved by `gain`, into another ranked list."""
    cdef Py_ssize_t rank, at
    for rank in range(n):
        if not offers[rank] + gain > best[n - 1]:
            return
        at = n - 1
        while at and best[at - 1] < offers[rank] + gain:
            best[at], back[at] = best[at - 1], back[at - 1]
            at -= 1
        best[at], back[at] = offers[rank] + gain, source * n + rank
