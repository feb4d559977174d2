"""The best path through each sentence."""

from ._simd cimport cloned_void

import numpy as np

N_LANES = LANES


cdef class Lattice:
    def __init__(
        self,
        int n_labels,
        int n_states,
        const int32_t[::1] starts,
        const int32_t[::1] sources,
        float[:, ::1] weights,
        float[::1] initial,
        const float[::1] final,
        const int32_t[::1] labels,
        int pair_column,
        const float[:, ::1] step_range,
    ):
        self.weights, self.arrays = weights, (starts, sources, initial, final, labels, step_range)
        self.n_labels = n_labels
        self.tiles.n_states, self.tiles.n_blocks = n_states, starts.shape[0] - 1
        self.tiles.starts, self.tiles.sources = &starts[0], &sources[0]
        self.tiles.weights = &weights[0, 0]
        self.tiles.initial, self.tiles.final = &initial[0], &final[0]
        self.tiles.pair_column = pair_column
        if labels is not None:
            self.tiles.labels = &labels[0]
        if step_range is not None:
            self.tiles.worst_step, self.tiles.best_step = &step_range[0, 0], &step_range[1, 0]

    def viterbi(self, const float[:, ::1] scores, const int32_t[::1] starts):
        cdef Py_ssize_t i, longest = 0, padded = self.tiles.n_blocks * LANES
        for i in range(starts.shape[0] - 1):
            longest = max(longest, starts[i + 1] - starts[i])
        labels = np.empty(scores.shape[0], dtype=np.int32)
        cdef int32_t[::1] path = labels, candidates = np.empty(padded + 1, dtype=np.int32)
        cdef float[::1] scratch = np.zeros((longest + 1) * padded, dtype=np.float32)
        with nogil:
            for i in range(starts.shape[0] - 1):
                best_labels(
                    &self.tiles,
                    &scores[starts[i], 0],
                    scores.shape[1],
                    starts[i + 1] - starts[i],
                    &scratch[0],
                    &candidates[0],
                    &path[starts[i]],
                )
        return labels


cdef cloned_void best_labels(
    const Tiles* tiles,
    const float* scores,
    Py_ssize_t width,
    Py_ssize_t length,
    float* scratch,
    int32_t* candidates,
    int32_t* path,
) noexcept nogil:
    best_states(tiles, scores, width, length, scratch, candidates, path)
    states_to_labels(tiles, path, length)
