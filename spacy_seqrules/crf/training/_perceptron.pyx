"""The averaged structured perceptron (Collins 2002).

Each sentence is decoded. If the best path disagrees with gold, the weights on the gold path gain 1
and those on the predicted path lose 1. The average over time needs no pass over the weights after
each sentence, because

    average = value - (sum over its changes of change * time of the change) / time
"""

from libc.stdint cimport int32_t

from .._emission cimport Emissions, Layout, Token, place_features, prefetch_token, score_token
from .._lattice cimport Lattice, Tiles, best_states, label_of
from .._simd cimport LANES, cloned_void

import numpy as np

cdef float FORBIDDEN = -1e30  # finite, so that there is a best path even if none fits

cdef enum:  # the columns of `Perceptron.values`
    VALUE
    TIMED_CHANGES

cdef class Perceptron:
    # Each update goes to `values`, in the order of `Weights`, and to the decoder's own copies:
    # `weights` for the features, and the lattice for the transitions.
    cdef Emissions emissions
    cdef Lattice lattice
    cdef const int32_t[::1] starts, rows, columns, slots, cell_weights, state_weights
    cdef const int32_t[:, ::1] features, gold
    cdef const float[:, ::1] factors
    cdef bint has_factors
    cdef float[::1] weights, scratch
    cdef float[:, ::1] scores, token_factors
    cdef int32_t[:, ::1] paths, places
    cdef int32_t[::1] candidates, n_dense, first_sparse
    cdef double[:, ::1] values  # [weight, 2]
    cdef double time

    def __init__(self, layout, lattice, weights, sequences, cell_weights, state_weights):
        self.emissions, self.lattice = layout.kernel, lattice
        self.rows, self.columns, self.slots = weights.rows, layout.columns, layout.slots
        self.cell_weights, self.state_weights = cell_weights, state_weights
        self.starts, self.gold = sequences.starts, sequences.gold
        self.features, self.factors = sequences.firings
        self.has_factors = self.factors is not None
        self.weights = layout.spread(weights.feature_values)
        self.values = np.stack([weights.values, np.zeros(len(weights.values))], axis=1)
        self.time = 1
        longest, padded = sequences.lengths.max(), self.lattice.tiles.n_blocks * LANES
        self.scores = np.zeros((longest, layout.width), dtype=np.float32)
        self.scratch = np.zeros((longest + 1) * padded, dtype=np.float32)
        self.paths = np.zeros((2, longest), dtype=np.int32)
        self.candidates = np.zeros(padded + 1, dtype=np.int32)
        self.places = np.zeros((longest, self.features.shape[1]), dtype=np.int32)
        self.token_factors = np.ones((longest, self.features.shape[1]), dtype=np.float32)
        self.n_dense, self.first_sparse = np.zeros((2, longest), dtype=np.int32)

    def learn(self, const int32_t[::1] sentences):
        cdef Py_ssize_t i, errors = 0
        with nogil:
            for i in range(sentences.shape[0]):
                learn_sentence(self, sentences[i], &errors)
                self.time += 1
        return errors

    def average(self):
        values = np.asarray(self.values)
        return (values[:, VALUE] - values[:, TIMED_CHANGES] / self.time).astype(np.float32)

    cdef inline void score(self, Py_ssize_t start, Py_ssize_t length) noexcept nogil:
        """Fill `scores` for a sentence. All its weights are prefetched before any is read."""
        cdef const Layout* layout = &self.emissions.layout
        cdef const float* factors = NULL
        cdef Py_ssize_t t
        cdef Token token
        token.n_slots = self.features.shape[1]
        for t in range(length):
            token.places, token.factors = &self.places[t, 0], &self.token_factors[t, 0]
            if self.has_factors:
                factors = &self.factors[start + t, 0]
            place_features(layout, &self.features[start + t, 0], factors, &token)
            prefetch_token(layout, &self.weights[0], &token)
            self.n_dense[t], self.first_sparse[t] = token.n_dense, token.first_sparse
        for t in range(length):
            token.places, token.factors = &self.places[t, 0], &self.token_factors[t, 0]
            token.n_dense, token.first_sparse = self.n_dense[t], self.first_sparse[t]
            score_token(layout, &self.weights[0], &token, &self.scores[t, 0])

    cdef inline void decode(self, Py_ssize_t length, int32_t* path) noexcept nogil:
        best_states(
            &self.lattice.tiles, &self.scores[0, 0], self.scores.shape[1], length,
            &self.scratch[0], &self.candidates[0], path,
        )

    cdef inline int32_t label(self, int32_t state) noexcept nogil:
        return label_of(&self.lattice.tiles, state)

    cdef inline void change(self, Py_ssize_t weight, double amount) noexcept nogil:
        self.values[weight, VALUE] += amount
        self.values[weight, TIMED_CHANGES] += amount * self.time

    cdef void update_state(self, Py_ssize_t token, int32_t state, float amount) noexcept nogil:
        """Add `amount` to the weights of a token's features on `state`, and to the state's own."""
        cdef Tiles* tiles = &self.lattice.tiles
        cdef int32_t label = self.label(state), pair = self.emissions.layout.dense_width + state
        cdef Py_ssize_t slot, feature, weight, tile
        cdef float scaled
        for slot in range(self.features.shape[1]):
            feature = self.features[token, slot]
            if feature < 0:
                continue
            scaled = amount * self.factors[token, slot] if self.has_factors else amount
            for weight in range(self.rows[feature], self.rows[feature + 1]):
                if self.columns[weight] == label or self.columns[weight] == pair:
                    self.change(weight, scaled)
                    self.weights[self.slots[weight]] += scaled
        if self.state_weights[state] >= 0:
            self.change(self.slots.shape[0] + self.state_weights[state], amount)
            tiles.initial[state] += amount
            for tile in range(tiles.starts[state // LANES], tiles.starts[state // LANES + 1]):
                tiles.weights[tile * LANES + state % LANES] += amount

    cdef void update_step(self, int32_t source, int32_t target, float amount) noexcept nogil:
        """Add `amount` to the weight of a transition, if it has one."""
        cdef Tiles* tiles = &self.lattice.tiles
        cdef Py_ssize_t tile, cell
        for tile in range(tiles.starts[target // LANES], tiles.starts[target // LANES + 1]):
            cell = tile * LANES + target % LANES
            if tiles.sources[tile] == source and self.cell_weights[cell] >= 0:
                self.change(self.slots.shape[0] + self.cell_weights[cell], amount)
                tiles.weights[cell] += amount


cdef cloned_void learn_sentence(
    Perceptron self, int32_t sentence, Py_ssize_t* errors
) noexcept nogil:
    """Decode one sentence, add its wrong labels to `errors`, and update the weights if any."""
    cdef Py_ssize_t start = self.starts[sentence], length = self.starts[sentence + 1] - start
    cdef Py_ssize_t t, label, wrong = 0
    cdef int32_t* found = &self.paths[0, 0]
    cdef int32_t* wanted = &self.paths[1, 0]
    cdef const int32_t* choices
    self.score(start, length)
    self.decode(length, found)
    for t in range(length):
        choices, label = &self.gold[start + t, 0], self.label(found[t])
        wrong += choices[0] >= 0 and label != choices[0] and label != choices[1]
    if not wrong:
        return
    errors[0] += wrong

    # Gold may have gaps, so the target is the best path that agrees with it.
    for t in range(length):
        choices = &self.gold[start + t, 0]
        for label in range(self.lattice.n_labels if choices[0] >= 0 else 0):
            if label != choices[0] and label != choices[1]:
                self.scores[t, label] += FORBIDDEN
    self.decode(length, wanted)
    for t in range(length):
        if found[t] != wanted[t]:
            self.update_state(start + t, wanted[t], 1)
            self.update_state(start + t, found[t], -1)
        if t and (found[t] != wanted[t] or found[t - 1] != wanted[t - 1]):
            self.update_step(wanted[t - 1], wanted[t], 1)
            self.update_step(found[t - 1], found[t], -1)
