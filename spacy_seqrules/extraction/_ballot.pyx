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
    cdef double penalty

    def __init__(self, offsets, tokens, labels, targets, int n_labels, double penalty):
        self.offsets, self.tokens, self.labels, self.targets = offsets, tokens, labels, targets
        self.odds = np.ones((n_labels, len(targets)))
        self.totals = np.full(len(targets), float(n_labels))
        self.current = self.weights = np.zeros(len(labels))
        self.penalty = penalty

    def promise(self, const int32_t[::1] rules):
        gains = np.empty(rules.shape[0])
        cdef double[::1] out = gains
        cdef float[::1] p = np.empty(self.targets.shape[0], dtype=np.float32)
        cdef Py_ssize_t i, at, token, label = -1
        cdef float excess, spread, residual
        cdef double step
        with nogil:
            for i in range(rules.shape[0]):
                if self.labels[rules[i]] != label:
                    # One array, small enough for the cache: p, less 1 where the label is right.
                    label = self.labels[rules[i]]
                    for token in range(p.shape[0]):
                        p[token] = (
                            self.odds[label, token] / self.totals[token]
                            - (self.targets[token] == label)
                        )
                excess = spread = 0
                for at in range(self.offsets[rules[i]], self.offsets[rules[i] + 1]):
                    residual = p[self.tokens[at]]
                    excess += residual
                    spread += fabs(residual) - residual * residual
                step = min(max(-excess / (spread + 2 * self.penalty), 0), 4)
                out[i] = -step * excess - step * step * (spread / 2 + self.penalty)
        return gains

    def best_weight(self, int32_t rule, int steps):
        cdef double change = 0, slope, curve, p, factor, step, weight = self.current[rule]
        cdef Py_ssize_t at, token, label = self.labels[rule]
        cdef int i
        with nogil:
            for i in range(steps):
                factor = exp(change)
                slope, curve = 2 * self.penalty * (weight + change), 2 * self.penalty
                for at in range(self.offsets[rule], self.offsets[rule + 1]):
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

    def gain(self, int32_t rule, double weight):
        cdef double old = self.current[rule], change = weight - old, growth = exp(change) - 1
        cdef double total = self.penalty * (old * old - weight * weight), product = 1, odds
        cdef Py_ssize_t at, token, label = self.labels[rule]
        with nogil:
            for at in range(self.offsets[rule], self.offsets[rule + 1]):
                token = self.tokens[at]
                odds = self.odds[label, token]
                total += change * (self.targets[token] == label)
                product *= 1 + growth * odds / (odds + self.rest(label, token))
                if not 1e-200 < product < 1e200:  # One logarithm serves many tokens.
                    total -= log(product)
                    product = 1
        return total - log(product)

    def set_weight(self, int32_t rule, double weight):
        cdef double factor = exp(weight - self.current[rule]), rest
        cdef Py_ssize_t at, token, label = self.labels[rule]
        self.current[rule] = weight
        with nogil:
            for at in range(self.offsets[rule], self.offsets[rule + 1]):
                token = self.tokens[at]
                rest = self.rest(label, token)
                self.odds[label, token] *= factor
                self.totals[token] = rest + self.odds[label, token]

    def recount(self):
        np.sum(self.odds, axis=0, out=np.asarray(self.totals))

    cdef inline double rest(self, Py_ssize_t label, Py_ssize_t token) noexcept nogil:
        """The other labels' odds. No score is negative, so only rounding could put them below 1."""
        return max(self.totals[token] - self.odds[label, token], 1)
