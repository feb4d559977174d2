"""The negative log-likelihood of some sentences, and its gradient.

    loss = log Z - score(gold)
    gradient[weight] = its expected count under the model - its count in gold

For a partly labelled sentence, the gold terms become log Z and the expected counts over just the
paths that agree with its labels. Sentences are taken LANES at a time, in three steps:

1. Sum the feature weights into scores, with vectors that run over labels.
2. Run forward-backward on the transposed scores. Each lane of a vector is now a sentence, so the
   loops visit only the states and weighted steps that exist, however sparse those are.
3. Transpose the scores' gradient back, and add it to the gradient of each token's features.

A step (transition) without a weight multiplies by exp(0) = 1. States with the same predecessors
therefore share one sum over that group, which each weighted step then corrects:

    sum over i of alpha[i] * exp(weight[i, j])
        = sum over j's predecessors of alpha[i] + sum over weighted steps of alpha[i] * correction

where correction = exp(weight[i, j]) - 1.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from .._emission cimport (
    LOOKAHEAD, Emissions, Layout, Token, place_features, prefetch_token, score_token, spread_token
)
from .._simd cimport (
    LANES, cloned_void, flush_tiny_floats, lane, restore_tiny_floats, splat, vec, vec_exp, vec_max
)

import numpy as np

from ..emission import aligned_zeros

cdef float FORBIDDEN = -1e4
cdef float LOWEST_SCORE = -30  # relative to a token's best. The floor keeps sums above zero.
cdef Py_ssize_t FLUSH_AFTER = 256  # tokens, after which the float sums are added to doubles


cdef struct Step:
    int32_t source, target


cdef struct Graph:
    int32_t n_labels, n_states, n_groups, n_steps
    const int32_t* labels  # [state]
    const int32_t* predecessors  # [state]: the group of the states that may precede it
    const int32_t* group_starts  # [group + 1]
    const int32_t* members  # the states of all the groups
    const Step* steps  # those with weights, by target
    const int32_t* step_starts  # [state + 1]: the steps into it
    const float* initial  # [state]: 0 or FORBIDDEN
    const float* final
    const float* biases  # [state]: its own weight
    const float* corrections  # [step]: exp(weight) - 1


cdef struct Batch:
    # Up to LANES sentences. Each vector has a lane for each of them.
    Py_ssize_t first[LANES]
    Py_ssize_t length[LANES]
    Py_ssize_t longest
    vec* scores  # [token, output]
    vec* d_scores  # [token, output]: the expected less the observed count
    vec* psi  # [token, state]: exp(score), relative to the token's best
    vec* alpha  # [token, state]
    vec* scales  # [token]: 1 / the sum of alpha before scaling
    vec* is_last  # [token]: 1 where a lane's sentence ends
    vec* beta  # [state], at the current token
    vec* ahead  # [state]: psi * beta * scale, at the current token
    vec* groups  # [group]: a sum of alpha over it, or of `ahead` over the states that follow it
    vec* step_sums  # [step]: expected counts since the last flush
    vec* state_sums  # [state]: the same


@cython.final
cdef class Tokens:
    """A `Token` for each row of `features`, which is overwritten with the weights' places."""

    cdef Emissions emissions
    cdef int32_t[:, ::1] places  # [token, slot]
    cdef int32_t[::1] n_dense, first_sparse  # [token]
    cdef float[:, ::1] factors
    cdef bint has_factors

    def __init__(self, Emissions emissions, int32_t[:, ::1] features, const float[:, ::1] factors):
        cdef Py_ssize_t i, n = features.shape[0], n_slots = features.shape[1]
        cdef const float* given = NULL
        cdef Token token
        self.emissions, self.has_factors = emissions, factors is not None
        self.places = features
        cdef int32_t[::1] row = np.empty(n_slots, dtype=np.int32)
        self.n_dense, self.first_sparse = np.zeros((2, n), dtype=np.int32)
        self.factors = np.ones((n if self.has_factors else 1, n_slots), dtype=np.float32)
        with nogil:
            for i in range(n):
                token = self.token(i)
                if self.has_factors:
                    given = &factors[i, 0]
                memcpy(&row[0], token.places, n_slots * sizeof(int32_t))
                place_features(&emissions.layout, &row[0], given, &token)
                self.n_dense[i], self.first_sparse[i] = token.n_dense, token.first_sparse

    cdef inline Token token(self, Py_ssize_t i) noexcept nogil:
        cdef Token token
        token.places, token.factors = &self.places[i, 0], &self.factors[i * self.has_factors, 0]
        token.n_dense, token.first_sparse = self.n_dense[i], self.first_sparse[i]
        token.n_slots = self.places.shape[1]
        return token

    cdef inline Token look_ahead(self, Py_ssize_t i, const float* weights) noexcept nogil:
        """Token i, after prefetching the weights of the token LOOKAHEAD further on."""
        cdef Token later = self.token(min(i + LOOKAHEAD, self.places.shape[0] - 1))
        prefetch_token(&self.emissions.layout, weights, &later)
        return self.token(i)


cdef class Likelihood:
    cdef Emissions emissions
    cdef Tokens tokens, types  # See feature_groups.py for the types.
    cdef Py_ssize_t first_row
    cdef Graph graph
    cdef Batch batch
    cdef list arrays  # all that the structs point into
    cdef const int32_t[::1] slots, starts, gold_states
    cdef const int32_t[:, ::1] gold, sentences
    cdef float[::1] weights, gradient, row
    cdef double[::1] step_totals, state_totals
    cdef float[:, ::1] dense
    cdef bint has_dense
    cdef double loss
    cdef public bint cancelled

    def __init__(self, layout, grouped, kernel_graph, sequences, batches, gold_states):
        self.emissions, self.slots = grouped.emissions, layout.slots
        self.tokens = Tokens(self.emissions, *grouped.firings)
        self.types = Tokens(self.emissions, grouped.members, None)
        self.first_row = grouped.first_row
        self.starts, self.gold, self.gold_states = sequences.starts, sequences.gold, gold_states
        self.sentences = batches
        self.weights, self.gradient = aligned_zeros(grouped.size), aligned_zeros(grouped.size)
        self.row = aligned_zeros(layout.width)
        self.arrays = [kernel_graph]
        self.read_graph(kernel_graph)
        self.allocate(sequences.lengths.max(), layout.width)

    cdef read_graph(self, kernel_graph):
        cdef Graph* graph = &self.graph
        graph.n_labels, graph.n_states = kernel_graph.n_labels, len(kernel_graph.labels)
        graph.n_groups, graph.n_steps = len(kernel_graph.group_starts) - 1, len(kernel_graph.steps)
        graph.labels = int_address(kernel_graph.labels)
        graph.predecessors = int_address(kernel_graph.predecessors)
        graph.group_starts = int_address(kernel_graph.group_starts)
        graph.members = int_address(kernel_graph.members)
        graph.steps = <const Step*>int_address(kernel_graph.steps.reshape(-1))
        graph.step_starts = int_address(kernel_graph.step_starts)
        graph.initial = self.floats(graph.n_states, np.where(kernel_graph.initial, 0, FORBIDDEN))
        graph.final = self.floats(graph.n_states, np.where(kernel_graph.final, 0, FORBIDDEN))

    cdef allocate(self, Py_ssize_t longest, Py_ssize_t width):
        cdef Batch* batch = &self.batch
        cdef Py_ssize_t n_states = self.graph.n_states
        batch.scores, batch.d_scores = self.vectors(longest * width), self.vectors(longest * width)
        batch.psi, batch.alpha = self.vectors(longest * n_states), self.vectors(longest * n_states)
        batch.scales, batch.is_last = self.vectors(longest), self.vectors(longest)
        batch.beta, batch.ahead = self.vectors(n_states), self.vectors(n_states)
        batch.groups = self.vectors(self.graph.n_groups)
        batch.step_sums, batch.state_sums = self.vectors(self.graph.n_steps), self.vectors(n_states)

    cdef float* floats(self, Py_ssize_t size, values) except NULL:
        array = aligned_zeros(size + 1)
        if values is not None:
            array[:size] = values
        self.arrays.append(array)
        cdef float[::1] view = array
        return &view[0]

    cdef vec* vectors(self, Py_ssize_t size) except NULL:
        return <vec*>self.floats(size * LANES, None)

    def __call__(
        self,
        const float[::1] values,
        const float[::1] biases,
        const float[::1] corrections,
        float[::1] gradient,
        float[:, ::1] dense,
    ):
        cdef Py_ssize_t i, pending = 0
        cdef unsigned float_mode
        totals = np.zeros(self.graph.n_states), np.zeros(self.graph.n_steps)
        self.state_totals, self.step_totals = totals
        self.dense, self.has_dense = dense, dense is not None
        self.graph.biases, self.graph.corrections = &biases[0], &corrections[0]
        with nogil:
            self.loss = 0
            for i in range(self.slots.shape[0]):
                self.weights[self.slots[i]] = values[i]
            score_types(self)
            memset(&self.gradient[0], 0, self.gradient.shape[0] * sizeof(float))
            for i in range(self.sentences.shape[0]):
                if self.cancelled:
                    break
                float_mode = flush_tiny_floats()
                add_batch(self, &self.sentences[i, 0])
                restore_tiny_floats(float_mode)
                pending += self.batch.longest
                if pending >= FLUSH_AFTER or i == self.sentences.shape[0] - 1:
                    flush(self.batch.state_sums, self.state_totals)
                    flush(self.batch.step_sums, self.step_totals)
                    pending = 0
                    with gil:
                        PyErr_CheckSignals()
            spread_types(self)
            for i in range(self.slots.shape[0]):
                gradient[i] = self.gradient[self.slots[i]]
        return (self.loss, *totals)


cdef const int32_t* int_address(const int32_t[::1] array):
    return &array[0]


cdef void flush(vec* sums, double[::1] totals) noexcept nogil:
    """Add all the lanes of `sums` to `totals`, and zero them."""
    cdef Py_ssize_t i
    cdef int j
    for i in range(totals.shape[0]):
        for j in range(LANES):
            totals[i] += lane(sums + i, j)
    memset(sums, 0, totals.shape[0] * sizeof(vec))


cdef cloned_void score_types(Likelihood self) noexcept nogil:
    """Sum each type's feature weights into its row, which tokens then read as one feature."""
    cdef const Layout* layout = &self.emissions.layout
    cdef float* weights = &self.weights[0]
    cdef Py_ssize_t i
    cdef Token token
    for i in range(self.types.places.shape[0]):
        token = self.types.look_ahead(i, weights)
        score_token(layout, weights, &token, weights + self.first_row + i * layout.width)


cdef cloned_void spread_types(Likelihood self) noexcept nogil:
    """Add the gradient of each type's row to that of its features: `score_types`, transposed."""
    cdef const Layout* layout = &self.emissions.layout
    cdef float* gradient = &self.gradient[0]
    cdef Py_ssize_t i
    cdef Token token
    for i in range(self.types.places.shape[0]):
        token = self.types.look_ahead(i, gradient)
        spread_token(layout, gradient, &token, gradient + self.first_row + i * layout.width)


cdef cloned_void add_batch(Likelihood self, const int32_t* sentences) noexcept nogil:
    """Add the loss and gradient of up to LANES sentences. -1 marks an idle lane."""
    cdef Batch* batch = &self.batch
    cdef const Layout* layout = &self.emissions.layout
    cdef int i
    batch.longest = 0
    for i in range(LANES):
        batch.first[i] = batch.length[i] = 0
        if sentences[i] >= 0:
            batch.first[i] = self.starts[sentences[i]]
            batch.length[i] = self.starts[sentences[i] + 1] - batch.first[i]
        batch.longest = max(batch.longest, batch.length[i])
    memset(batch.d_scores, 0, batch.longest * layout.width * sizeof(vec))
    score_batch(self, layout, batch)

    # loss = log Z - log of the sum over the paths that agree with the gold labels
    self.loss += forward(&self.graph, layout, batch)
    backward(&self.graph, layout, batch, 1)
    if self.gold_states[batch.first[0]] >= 0:
        self.loss -= subtract_gold_path(self, layout, batch)
    else:
        forbid_other_labels(self, layout, batch)
        self.loss -= forward(&self.graph, layout, batch)
        backward(&self.graph, layout, batch, -1)
    spread_batch(self, layout, batch)


cdef inline float* lane_of(vec* vectors, Py_ssize_t row, int i) noexcept nogil:
    """Where one sentence's share of some vectors starts. Its values lie LANES apart."""
    return <float*>(vectors + row) + i


cdef inline void score_batch(Likelihood self, const Layout* layout, Batch* batch) noexcept nogil:
    """Fill `batch.scores` and `batch.is_last`."""
    cdef Py_ssize_t t, j, n_labels = self.graph.n_labels
    cdef int i
    cdef float* row = &self.row[0]
    cdef float* scores
    cdef Token token
    memset(batch.is_last, 0, batch.longest * sizeof(vec))
    for i in range(LANES):
        for t in range(batch.length[i]):
            token = self.tokens.look_ahead(batch.first[i] + t, &self.weights[0])
            score_token(layout, &self.weights[0], &token, row)
            for j in range(n_labels if self.has_dense else 0):
                row[j] += self.dense[batch.first[i] + t, j]
            scores = lane_of(batch.scores, t * layout.width, i)
            for j in range(n_labels):
                scores[j * LANES] = row[j]
            for j in range(layout.dense_width, layout.width):
                scores[j * LANES] = row[j]
            lane_of(batch.is_last, t, i)[0] = t == batch.length[i] - 1
        for t in range(batch.length[i], batch.longest):  # An idle lane must stay finite.
            for j in range(layout.width):
                lane_of(batch.scores, t * layout.width + j, i)[0] = 0


cdef inline void spread_batch(Likelihood self, const Layout* layout, Batch* batch) noexcept nogil:
    """Add `batch.d_scores` to the features' gradient, and copy it to `dense`."""
    cdef Py_ssize_t t, j
    cdef int i
    cdef float* row = &self.row[0]
    cdef const float* d_scores
    cdef Token token
    for i in range(LANES):
        for t in range(batch.length[i]):
            d_scores = lane_of(batch.d_scores, t * layout.width, i)
            for j in range(layout.width):
                row[j] = d_scores[j * LANES]
            for j in range(self.graph.n_labels if self.has_dense else 0):
                self.dense[batch.first[i] + t, j] = row[j]
            token = self.tokens.look_ahead(batch.first[i] + t, &self.gradient[0])
            spread_token(layout, &self.gradient[0], &token, row)


cdef inline double subtract_gold_path(
    Likelihood self, const Layout* layout, Batch* batch
) noexcept nogil:
    """Subtract the gold paths' counts from `d_scores`. Returns the paths' emission scores."""
    cdef Py_ssize_t t, at, state
    cdef int i
    cdef double total = 0
    for i in range(LANES):
        for t in range(batch.length[i]):
            state = self.gold_states[batch.first[i] + t]
            at = t * layout.width + self.graph.labels[state]
            total += lane(batch.scores + at, i)
            lane_of(batch.d_scores, at, i)[0] -= 1
            if layout.width > layout.dense_width:
                at = t * layout.width + layout.dense_width + state
                total += lane(batch.scores + at, i)
                lane_of(batch.d_scores, at, i)[0] -= 1
    return total


cdef inline void forbid_other_labels(
    Likelihood self, const Layout* layout, Batch* batch
) noexcept nogil:
    """Add FORBIDDEN to the scores of the labels that gold rules out."""
    cdef Py_ssize_t t, label
    cdef int i
    cdef const int32_t* choices
    for i in range(LANES):
        for t in range(batch.length[i]):
            choices = &self.gold[batch.first[i] + t, 0]
            for label in range(self.graph.n_labels if choices[0] >= 0 else 0):
                if label != choices[0] and label != choices[1]:
                    lane_of(batch.scores, t * layout.width + label, i)[0] += FORBIDDEN


cdef inline vec set_potentials(
    const Graph* graph, const Layout* layout, Batch* batch, Py_ssize_t t
) noexcept nogil:
    """psi[t, j] = exp(score[t, j] - top), where top is the highest score. Returns top."""
    cdef const vec* scores = batch.scores + t * layout.width
    cdef vec* psi = batch.psi + t * graph.n_states
    cdef vec score, top = splat(-1e30), is_last = batch.is_last[t]
    cdef int32_t j
    for j in range(graph.n_states):
        score = scores[graph.labels[j]] + is_last * splat(graph.final[j])
        score += splat(graph.biases[j] + (graph.initial[j] if t == 0 else 0))
        if layout.width > layout.dense_width:
            score += scores[layout.dense_width + j]
        psi[j] = score
        top = vec_max(top, score)
    for j in range(graph.n_states):
        psi[j] = vec_exp(vec_max(psi[j] - top, splat(LOWEST_SCORE)))
    return top


cdef inline double forward(const Graph* graph, const Layout* layout, Batch* batch) noexcept nogil:
    """alpha[t, j] = psi[t, j] * sum over i of alpha[t - 1, i] * exp(weight[i, j]), scaled to sum 1.

    Returns the sentences' log Z, which is the sum of the logs of all that was scaled away.
    """
    cdef Py_ssize_t t
    cdef int32_t i, j, group
    cdef vec top, total, inflow
    cdef vec* alpha
    cdef const vec* before
    cdef const vec* psi
    cdef double log_z = 0
    for t in range(batch.longest):
        top = set_potentials(graph, layout, batch, t)
        psi, alpha = batch.psi + t * graph.n_states, batch.alpha + t * graph.n_states
        before = alpha - graph.n_states
        for group in range(graph.n_groups if t else 0):
            inflow = splat(0)
            for i in range(graph.group_starts[group], graph.group_starts[group + 1]):
                inflow += before[graph.members[i]]
            batch.groups[group] = inflow
        total = splat(1e-30)
        for j in range(graph.n_states):
            inflow = splat(1)
            if t:
                inflow = batch.groups[graph.predecessors[j]]
                for i in range(graph.step_starts[j], graph.step_starts[j + 1]):
                    inflow += before[graph.steps[i].source] * splat(graph.corrections[i])
            alpha[j] = psi[j] * vec_max(inflow, splat(0))  # Rounding can make it negative.
            total += alpha[j]
        inflow = batch.scales[t] = splat(1) / total
        for j in range(graph.n_states):
            alpha[j] *= inflow
        for i in range(LANES):
            if t < batch.length[i]:
                log_z += log(lane(&total, i)) + lane(&top, i)
    return log_z


cdef inline void backward(
    const Graph* graph, const Layout* layout, Batch* batch, float sign
) noexcept nogil:
    """beta[t - 1, i] = sum over j of exp(weight[i, j]) * psi[t, j] * beta[t, j], on alpha's scale.

    Adds `sign` times the expected counts: alpha[t, j] * beta[t, j] for a state, and for a step
    alpha[t - 1, i] * psi[t, j] * beta[t, j], which still lacks the factor exp(weight[i, j]).
    """
    cdef Py_ssize_t t
    cdef int32_t i, j, group, source
    cdef vec amount, counted, signed = splat(sign)
    # Local copies: vectors may alias anything, so C would reload a field after every store.
    cdef const Step* steps = graph.steps
    cdef const int32_t* starts = graph.step_starts
    cdef const float* corrections = graph.corrections
    cdef vec* step_sums = batch.step_sums
    cdef vec* beta = batch.beta
    cdef vec* d_scores
    cdef const vec* alpha
    cdef const vec* before
    memset(beta, 0, graph.n_states * sizeof(vec))
    for t in range(batch.longest - 1, -1, -1):
        alpha, d_scores = batch.alpha + t * graph.n_states, batch.d_scores + t * layout.width
        before = alpha - graph.n_states
        memset(batch.groups, 0, graph.n_groups * sizeof(vec))
        for j in range(graph.n_states):
            # A lane's beta is zero until its sentence's last token.
            beta[j] = vec_max(beta[j], batch.is_last[t])
            amount = alpha[j] * beta[j] * signed
            d_scores[graph.labels[j]] += amount
            batch.state_sums[j] += amount
            if layout.width > layout.dense_width:
                d_scores[layout.dense_width + j] += amount
            batch.ahead[j] = batch.psi[t * graph.n_states + j] * beta[j] * batch.scales[t]
            batch.groups[graph.predecessors[j]] += batch.ahead[j]
            beta[j] = splat(0)
        if t == 0:
            break
        for group in range(graph.n_groups):
            for i in range(graph.group_starts[group], graph.group_starts[group + 1]):
                beta[graph.members[i]] += batch.groups[group]
        for j in range(graph.n_states):
            amount, counted = batch.ahead[j], batch.ahead[j] * signed
            for i in range(starts[j], starts[j + 1]):
                source = steps[i].source
                beta[source] += amount * splat(corrections[i])
                step_sums[i] += before[source] * counted
