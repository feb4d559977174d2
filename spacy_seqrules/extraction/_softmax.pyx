"""A weighted vote among rules, relaxed to a softmax so that the objective is differentiable.

This is multinomial logistic regression, with one non-negative weight w[c] for each candidate rule:

    score[y, t] = the sum of w[c] over the candidates c that hold at token t and have label y
    p[y, t]     = exp(score[y, t]) / Z[t]
    loss        = -sum over t of log p[target[t], t]  +  penalty * sum over c of w[c]^2

exp(score) and Z are kept up to date, so trying or changing a weight takes time only for the tokens
at which its candidate holds. _softmax.pyi describes the methods.
"""

from libc.math cimport exp, fabs, log
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef double MAX_WEIGHT = 20


cdef class SoftmaxVote:
    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] tokens, labels, targets
    cdef double[:, ::1] exp_scores  # [label, token]: exp(score)
    cdef double[::1] totals  # [token]: Z
    cdef double[::1] current  # a typed view of `weights`
    cdef readonly object weights
    cdef readonly double penalty

    def __init__(self, offsets, tokens, labels, targets, int n_labels, double penalty):
        self.offsets, self.tokens, self.labels, self.targets = offsets, tokens, labels, targets
        self.exp_scores = np.ones((n_labels, len(targets)))
        self.totals = np.full(len(targets), float(n_labels))
        self.current = self.weights = np.zeros(len(labels))
        self.penalty = penalty

    def derivatives(self, const int32_t[::1] candidates):
        # Over a candidate's tokens, with the residual r = p - [its label is the target]:
        #     d loss / dw = sum of r        d2 loss / dw2 = sum of p (1 - p) = sum of |r| - r^2
        results = np.empty((2, candidates.shape[0]))
        cdef double[:, ::1] out = results
        cdef float[::1] residuals = np.empty(self.targets.shape[0], dtype=np.float32)
        cdef Py_ssize_t i, at, token, label = -1
        cdef float gradient, curvature, residual
        with nogil:
            for i in range(candidates.shape[0]):
                if self.labels[candidates[i]] != label:
                    # One label's residuals are small enough to stay in the cache.
                    label = self.labels[candidates[i]]
                    for token in range(residuals.shape[0]):
                        residuals[token] = (
                            self.exp_scores[label, token] / self.totals[token]
                            - (self.targets[token] == label)
                        )
                gradient = curvature = 0
                for at in range(self.offsets[candidates[i]], self.offsets[candidates[i] + 1]):
                    residual = residuals[self.tokens[at]]
                    gradient += residual
                    curvature += fabs(residual) - residual * residual
                out[0, i], out[1, i] = -gradient, curvature
        return results[0], results[1]

    def best_weight(self, const int32_t[::1] rule, int steps):
        # Newton's method in one dimension, with the derivatives above and those of the penalty.
        cdef double weight = self.current[rule[0]], change = 0
        cdef double gradient, curvature, p, factor, step
        cdef Py_ssize_t member, at, token, label = self.labels[rule[0]]
        cdef int i
        with nogil:
            for i in range(steps):
                factor = exp(change)
                curvature = 2 * self.penalty * rule.shape[0]
                gradient = curvature * (weight + change)
                for member in range(rule.shape[0]):
                    for at in range(self.offsets[rule[member]], self.offsets[rule[member] + 1]):
                        token = self.tokens[at]
                        p = self.exp_scores[label, token] * factor
                        p /= p + self.others(label, token)
                        gradient += p - (self.targets[token] == label)
                        curvature += p * (1 - p)
                step = min(max(-gradient / curvature, -2), 2)  # A long step may overshoot.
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
        cdef double factor, others
        cdef Py_ssize_t i, at, token, label
        with nogil:
            for i in range(candidates.shape[0]):
                factor = exp(weight - self.current[candidates[i]])
                label = self.labels[candidates[i]]
                self.current[candidates[i]] = weight
                for at in range(self.offsets[candidates[i]], self.offsets[candidates[i] + 1]):
                    token = self.tokens[at]
                    others = self.others(label, token)
                    self.exp_scores[label, token] *= factor
                    self.totals[token] = others + self.exp_scores[label, token]

    def recompute_totals(self):
        np.sum(self.exp_scores, axis=0, out=np.asarray(self.totals))

    cdef double gain_of(self, int32_t candidate, double weight) noexcept nogil:
        """The fall in the loss if a candidate had this weight.

        Changing its weight by d multiplies Z by 1 + (exp(d) - 1) p at each of its tokens. So, the
        penalty aside, the gain is the sum of d [its label is the target] - log(1 + (exp(d) - 1) p).
        """
        cdef double old = self.current[candidate], change = weight - old, growth = exp(change) - 1
        cdef double total = self.penalty * (old * old - weight * weight), product = 1, own
        cdef Py_ssize_t at, token, label = self.labels[candidate]
        for at in range(self.offsets[candidate], self.offsets[candidate + 1]):
            token = self.tokens[at]
            own = self.exp_scores[label, token]
            total += change * (self.targets[token] == label)
            product *= 1 + growth * own / (own + self.others(label, token))
            if not 1e-200 < product < 1e200:  # One logarithm serves many tokens.
                total -= log(product)
                product = 1
        return total - log(product)

    cdef inline double others(self, Py_ssize_t label, Py_ssize_t token) noexcept nogil:
        """Z less this label's term. No score is negative, so only rounding could put it below 1."""
        return max(self.totals[token] - self.exp_scores[label, token], 1)
