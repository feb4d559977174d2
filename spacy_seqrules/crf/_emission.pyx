"""Summing feature weights into a score for each token and output."""

from ..features._keys cimport prefetch
from ._simd cimport cloned_void

import numpy as np

DENSE_STRIDE = STRIDE

cdef enum:
    RING = 2 * LOOKAHEAD  # the size of a ring buffer of tokens that wait to be scored


cdef class Emissions:
    def __init__(self, places, outputs, int sparse_start, int dense_width, int width):
        # Feature -1 means that none fired, and reads the extra entry in front.
        self.places = np.concatenate([[NO_WEIGHTS], places], dtype=np.int32)
        self.outputs = np.concatenate([outputs, [-1]], dtype=np.int32)
        cdef const int32_t[::1] place_view = self.places, output_view = self.outputs
        self.layout = Layout(&place_view[0] + 1, &output_view[0], sparse_start, dense_width, width)

    def score(
        self, const float[::1] weights, const int32_t[:, ::1] features, const float[:, ::1] factors
    ):
        scores = np.empty((features.shape[0], self.layout.width), dtype=np.float32)
        cdef float[:, ::1] out = scores
        cdef Py_ssize_t i, n_slots = features.shape[1]
        cdef int32_t[:, ::1] places = np.empty((RING, n_slots), dtype=np.int32)
        cdef float[:, ::1] ones = np.ones((RING, n_slots), dtype=np.float32)
        cdef Token ring[RING]
        for i in range(RING):
            ring[i] = Token(&places[i, 0], &ones[i, 0], 0, 0, n_slots)
        cdef const float* first_factor = NULL
        if factors is not None:
            first_factor = &factors[0, 0]
        with nogil:
            score_all(
                &self.layout, &weights[0], &features[0, 0], first_factor,
                out.shape[0], ring, &out[0, 0],
            )
        return scores


cdef cloned_void score_all(
    const Layout* layout,
    const float* weights,
    const int32_t* features,
    const float* factors,
    Py_ssize_t n_tokens,
    Token* ring,
    float* scores,
) noexcept nogil:
    """Score every token, in a pipeline whose stages run LOOKAHEAD tokens apart.

    1. Prefetch the places of a token's features.
    2. Read those places, and prefetch the weights there.
    3. Sum the weights.
    """
    cdef Py_ssize_t i, at
    for i in range(n_tokens + LOOKAHEAD):
        if i + LOOKAHEAD < n_tokens:
            for at in range((i + LOOKAHEAD) * ring.n_slots, (i + LOOKAHEAD + 1) * ring.n_slots):
                prefetch(layout.places + features[at])
        if i < n_tokens:
            at = i * ring.n_slots
            place_features(
                layout, features + at, factors + at if factors != NULL else NULL, ring + i % RING
            )
            prefetch_token(layout, weights, ring + i % RING)
        if i >= LOOKAHEAD:
            at = i - LOOKAHEAD
            score_token(layout, weights, ring + at % RING, scores + at * layout.width)
