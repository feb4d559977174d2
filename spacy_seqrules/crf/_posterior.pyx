"""Forward-backward in double precision: the probabilities of labels, transitions and spans.

With psi[t, j] = exp(score[t, j]) and step[i, j] = exp(weight[i, j]), for states i and j:

    alpha[t, j] = psi[t, j] * sum over i of alpha[t - 1, i] * step[i, j]
    beta[t, i] = sum over j of step[i, j] * psi[t + 1, j] * beta[t + 1, j]

Each psi[t] is scaled so that alpha[t] sums to 1. The marginal of a state is then alpha * beta, and
log Z is the sum of the logs of the scales.
"""

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t

from ._lattice cimport Lattice, Tiles, label_of, state_scores
from ._simd cimport LANES

import numpy as np

# An allowed state never underflows to 0, since later tokens may rule out every other path.
# Together, these two bounds keep every product within the range of a double.
cdef double MIN_PROBABILITY = 1e-100
cdef double LARGEST_STEP = 200


cdef enum:  # the columns of `spans`
    FIRST
    LAST
    CONTINUATION


cdef class Posterior:
    cdef Lattice lattice
    cdef Tiles* tiles
    cdef double[:, ::1] steps  # [tile, lane]: exp(weight)

    def __init__(self, Lattice lattice):
        self.lattice = lattice
        self.tiles = &lattice.tiles
        weights = np.asarray(lattice.weights, dtype=np.float64)
        self.steps = np.exp(weights.clip(-LARGEST_STEP, LARGEST_STEP)) * (weights > -np.inf)

    def __call__(
        self,
        const float[:, ::1] scores,
        const int32_t[::1] starts,
        const int32_t[::1] path,
        const int32_t[:, ::1] spans,
        double[:, ::1] step_counts=None,
    ):
        # With `step_counts`, expected counts are added to it, and marginals are kept by state.
        cdef bint by_state = step_counts is not None
        cdef Py_ssize_t padded = self.tiles.n_blocks * LANES, sentence, start, n, t, j, span = 0
        longest = np.diff(starts).max(initial=0)
        n_columns = self.tiles.n_states if by_state else self.lattice.n_labels
        cdef double[:, ::1] marginals
        cdef double[::1] log_z, of_spans
        results = (
            np.zeros((scores.shape[0], n_columns)),
            np.empty(starts.shape[0] - 1),
            np.empty(spans.shape[0]),
        )
        marginals, log_z, of_spans = results
        cdef double[:, ::1] psi = np.zeros((longest, padded))
        cdef double[:, ::1] alpha = np.zeros((longest, padded)), beta = np.zeros((longest, padded))
        cdef double[:, ::1] scratch = np.zeros((2, padded))
        cdef float[::1] of_states = np.zeros(padded, dtype=np.float32)
        with nogil:
            for sentence in range(starts.shape[0] - 1):
                start, n = starts[sentence], starts[sentence + 1] - starts[sentence]
                log_z[sentence] = self.forward(scores, start, n, psi, alpha, &of_states[0])
                self.backward(psi, beta, n, &scratch[0, 0])
                for t in range(n):
                    for j in range(self.tiles.n_states):
                        marginals[start + t, j if by_state else label_of(self.tiles, j)] += (
                            alpha[t, j] * beta[t, j]
                        )
                    if by_state and t:
                        self.count_steps(&alpha[t - 1, 0], &psi[t, 0], &beta[t, 0], step_counts)
                while span < spans.shape[0] and spans[span, FIRST] < start + n:
                    of_spans[span] = self.span_probability(
                        psi, alpha, beta, n, &path[start], spans[span, FIRST] - start,
                        spans[span, LAST] - start, spans[span, CONTINUATION], scratch,
                    )
                    span += 1
        return results

    def expect(self, scores, starts):
        counts, no_spans = np.zeros_like(self.steps), np.empty((0, 3), dtype=np.int32)
        marginals, log_z, _ = self(scores, starts, starts, no_spans, counts)
        return log_z, marginals, counts * self.steps

    cdef void count_steps(
        self, const double* before, const double* psi, const double* beta, double[:, ::1] counts
    ) noexcept nogil:
        """counts[i, j] += before[i] * psi[j] * beta[j], which lacks the factor step[i, j]."""
        cdef Py_ssize_t block, tile, j
        for block in range(self.tiles.n_blocks):
            for tile in range(self.tiles.starts[block], self.tiles.starts[block + 1]):
                for j in range(block * LANES, (block + 1) * LANES):
                    counts[tile, j % LANES] += before[self.tiles.sources[tile]] * psi[j] * beta[j]

    cdef double forward(
        self,
        const float[:, ::1] scores,
        Py_ssize_t start,
        Py_ssize_t n,
        double[:, ::1] psi,
        double[:, ::1] alpha,
        float* scratch,
    ) noexcept nogil:
        """Fill psi and alpha for the sentence of `n` tokens at `start`. Returns its log Z."""
        cdef Py_ssize_t t, j
        cdef double log_z = 0
        for t in range(n):
            self.log_potentials(&scores[start + t, 0], t == 0, t == n - 1, scratch, &psi[t, 0])
            if t:
                self.advance(&alpha[t - 1, 0], &alpha[t, 0])
            else:
                for j in range(self.tiles.n_states):
                    alpha[0, j] = 1
            log_z += self.apply_potentials(&psi[t, 0], &alpha[t, 0])
        return log_z

    cdef void log_potentials(
        self, const float* scores, bint first, bint last, float* scratch, double* psi
    ) noexcept nogil:
        """psi[j] = score[j], plus the initial or final weight at the sentence's edges."""
        cdef const float* of_states = state_scores(self.tiles, scores, scratch)
        cdef Py_ssize_t j
        for j in range(self.tiles.n_states):
            psi[j] = <double>of_states[j] + (self.tiles.initial[j] if first else 0)
            psi[j] += self.tiles.final[j] if last else 0

    cdef void advance(self, const double* before, double* after) noexcept nogil:
        """after[j] = sum over i of before[i] * step[i, j]"""
        cdef Py_ssize_t block, tile, j
        cdef double sums[LANES]
        for block in range(self.tiles.n_blocks):
            for j in range(LANES):
                sums[j] = 0
            for tile in range(self.tiles.starts[block], self.tiles.starts[block + 1]):
                for j in range(LANES):
                    sums[j] += before[self.tiles.sources[tile]] * self.steps[tile, j]
            for j in range(LANES):
                after[block * LANES + j] = sums[j]

    cdef double apply_potentials(self, double* psi, double* alpha) noexcept nogil:
        """psi = exp(psi) / scale, then alpha *= psi, which makes it sum to 1. Returns log(scale).

        A state that no path reaches gets psi = 0, or else its beta could grow without bound.
        """
        cdef Py_ssize_t j
        cdef double top = -INFINITY, total = 0
        for j in range(self.tiles.n_states):
            if alpha[j] == 0:
                psi[j] = -INFINITY
            top = max(top, psi[j])
        for j in range(self.tiles.n_states):
            if psi[j] == -INFINITY:
                alpha[j] = 0
            psi[j] = exp(psi[j] - top)
            total += alpha[j] * psi[j]
        for j in range(self.tiles.n_states):
            psi[j] /= total
            if alpha[j] and alpha[j] * psi[j] < MIN_PROBABILITY:
                psi[j] = MIN_PROBABILITY / alpha[j]
            alpha[j] *= psi[j]
        return top + log(total)

    cdef void backward(
        self, double[:, ::1] psi, double[:, ::1] beta, Py_ssize_t n, double* ahead
    ) noexcept nogil:
        """beta[t, i] = sum over j of step[i, j] * psi[t + 1, j] * beta[t + 1, j]"""
        cdef Py_ssize_t t, block, tile, j
        cdef double total
        for j in range(self.tiles.n_states):
            beta[n - 1, j] = 1
        for t in range(n - 2, -1, -1):
            for j in range(beta.shape[1]):
                ahead[j] = psi[t + 1, j] * beta[t + 1, j]
                beta[t, j] = 0
            for block in range(self.tiles.n_blocks):
                for tile in range(self.tiles.starts[block], self.tiles.starts[block + 1]):
                    total = 0
                    for j in range(LANES):
                        total += self.steps[tile, j] * ahead[block * LANES + j]
                    beta[t, self.tiles.sources[tile]] += total

    cdef double span_probability(
        self,
        double[:, ::1] psi,
        double[:, ::1] alpha,
        double[:, ::1] beta,
        Py_ssize_t n,
        const int32_t* path,
        Py_ssize_t first,
        Py_ssize_t last,
        int32_t continuation,
        double[:, ::1] scratch,
    ) noexcept nogil:
        """P(tokens first..last have the labels of `path`, and the next is not `continuation`).

        The forward pass is run again from alpha[first], with the states that disagree set to 0. The
        probability is the sum of what remains, times beta.
        """
        cdef Py_ssize_t t, j, stop = last + 1 if continuation >= 0 and last + 1 < n else last
        cdef int32_t label
        cdef double total = 0
        for j in range(self.tiles.n_states):
            scratch[first % 2, j] = alpha[first, j]
        for t in range(first, stop + 1):
            if t > first:
                self.advance(&scratch[(t - 1) % 2, 0], &scratch[t % 2, 0])
                for j in range(self.tiles.n_states):
                    scratch[t % 2, j] *= psi[t, j]
            for j in range(self.tiles.n_states):
                label = label_of(self.tiles, j)
                if label != path[t] if t <= last else label == continuation:
                    scratch[t % 2, j] = 0
        for j in range(self.tiles.n_states):
            total += scratch[stop % 2, j] * beta[stop, j]
        return total
