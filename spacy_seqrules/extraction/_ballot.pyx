"""A vote among rules, relaxed to a softmax so that a rule's worth has a slope.

P(label | token) = exp(score of the label) / Z, where a score is the sum of the weights of the rules
that hold and name the label. The loss is -log P(target), summed over tokens.
"""

from libc.math cimport exp, fabs, log
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef double MAX_WEIGHT = 20


cdef class Ballot:
    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] tokens, labels, targets
    cdef double[:, ::1] odds  # [label, token]: exp(score)
    cdef double[::1] totals  # [token]: Z
    cdef double[::1] current
    cdef readonly object weights
    cdef readonly double penalty

    def __init__(self, offsets, tokens, labels, targets, int n_labels, double penalty):
        self.offsets, self.tokens, self.labels, self.targets = offsets, tokens, labels, targets
        self.odds = np.ones((n_labels, len(targets)))
        self.totals = np.full(len(targets), float(n_labels))
        self.current = self.weights = np.zeros(len(labels))
        self.penalty = penalty

    def slopes(self, const int32_t[::1] candidates):
        results = np.empty((2, candidates.shape[0]))
        cdef double[:, ::1] out = results
        cdef float[::1] p = np.empty(self.targets.shape[0], dtype=np.float32)
        cdef Py_ssize_t i, at, token, label = -1
        cdef float excess, spread, residual
        with nogil:
            for i in range(candidates.shape[0]):
                if self.labels[candidates[i]] != label:
                    # One array, small enough for the cache: p, less 1 where the label is right.
                    label = self.labels[candidates[i]]
                    for token in range(p.shape[0]):
                        p[token] = (
                            self.odds[label, token] / self.totals[token]
                            - (self.targets[token] == label)
                        )
                excess = spread = 0
                for at in range(self.offsets[candidates[i]], self.offsets[candidates[i] + 1]):
                    residual = p[self.tokens[at]]
                    excess += residual
                    spread += fabs(residual) - residual * residual
                out[0, i], out[1, i] = -excess, spread
        return results[0], results[1]

    def best_weight(self, const int32_t[::1] rule, int steps):
        cdef double change = 0, slope, curve, p, factor, step, weight = self.current[rule[0]]
        cdef Py_ssize_t member, at, token, label = self.labels[rule[0]]
        cdef int i
        with nogil:
            for i in range(steps):
                factor = exp(change)
                curve = 2 * self.penalty * rule.shape[0]
                slope = curve * (weight + change)
                for member in range(rule.shape[0]):
                    for at in range(self.offsets[rule[member]], self.offsets[rule[member] + 1]):
                        token = self.tokens[at]
                        p = self.odds[label, token] * factor
                        p /= p + self.rest(label, token)
                        slope += p - (self.targets[token] == label)
                        curve += p * (1 - p)
                step = min(max(-slope / curve, -2), 2)  # Newton's, kept where it can be trusted
                change = min(max(change + step, -weight), MAX_WEIGHT - weight)
                if fabs(step) < 0.1 or weight + change == 0:
                    break
        return weight + change

    def gain(self, const int32_t[::1] rule, double weight):
        cdef double total = 0
        cdef Py_ssize_t member
        with nogil:
            for member in range(rule.shape[0]):
                total += self.gain_of(rule[member], weight)
        return total

    def gains(self, const int32_t[::1] candidates, double weight):
        results = np.empty(candidates.shape[0])
        cdef double[::1] out = results
        cdef Py_ssize_t i
        with nogil:
            for i in range(candidates.shape[0]):
                out[i] = self.gain_of(candidates[i], weight)
        return results

    def set_weight(self, const int32_t[::1] candidates, double weight):
        cdef double factor, rest
        cdef Py_ssize_t i, at, token, label
        with nogil:
            for i in range(candidates.shape[0]):
                factor, label = exp(weight - self.current[candidates[i]]), self.labels[candidates[i]]
                self.current[candidates[i]] = weight
                for at in range(self.offsets[candidates[i]], self.offsets[candidates[i] + 1]):
                    token = self.tokens[at]
                    rest = self.rest(label, token)
                    self.odds[label, token] *= factor
                    self.totals[token] = rest + self.odds[label, token]

    def recount(self):
        np.sum(self.odds, axis=0, out=np.asarray(self.totals))

    cdef double gain_of(self, int32_t candidate, double weight) noexcept nogil:
        cdef double old = self.current[candidate], change = weight - old, growth = exp(change) - 1
        cdef double total = self.penalty * (old * old - weight * weight), product = 1, odds
        cdef Py_ssize_t at, token, label = self.labels[candidate]
        for at in range(self.offsets[candidate], self.offsets[candidate + 1]):
            token = self.tokens[at]
            odds = self.odds[label, token]
            total += change * (self.targets[token] == label)
            product *= 1 + growth * odds / (odds + self.rest(label, token))
            if not 1e-200 < product < 1e200:  # One logarithm serves many tokens.
                total -= log(product)
                product = 1
        return total - log(product)

    cdef inline double rest(self, Py_ssize_t label, Py_ssize_t token) noexcept nogil:
        """The other labels' odds. No score is negative, so only rounding could put them below 1."""
        return max(self.totals[token] - self.odds[label, token], 1)
