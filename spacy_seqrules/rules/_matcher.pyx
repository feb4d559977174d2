"""Finding the rules that hold at a token, by walking a trie of their conditions.

The work for a token depends on how many different atoms the rules test next, and on how many rules
hold. It does not depend on how many rules there are.

trie.py builds the arrays, and _matcher.pyi describes the arguments. Below, `codes` points at one
token's column of the windows [atom, token], and `reached` is scratch space for a list of nodes.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from ..features._keys cimport KeyIndex, prefetch, prefetch_slot, slot_of

import numpy as np

from ..features import _table

cdef int32_t ABSENT = _table.ABSENT, BEFORE = _table.BEFORE, FIRST_VALUE = _table.FIRST_VALUE


cdef struct Node:
    int32_t first_branch, first_edge, first_rule  # Each range stops where the next node's starts.


cdef struct Branch:
    int32_t atom
    int32_t base  # of its children in `direct`, by code; -1 if they are in the hash table
    int32_t width  # Codes from here on joined their codebook later, and no rule names them.


cdef struct PredicateEdge:
    int32_t predicate, child


cdef struct Predicate:
    int32_t first_atom, n_atoms, is_negated
    int32_t base, step  # A code passes if truths[base + code * step].


cdef struct Vote:
    int64_t n_votes
    int64_t tie_rank  # Between labels with equal votes, the rule with the highest rank wins.


cdef struct Input:  # what stays the same for all the tokens of one call
    Py_ssize_t stride  # between the codes of one token
    const Predicate* predicates
    const uint8_t* truths


cdef inline uint64_t edge_key(int32_t branch, int32_t code) noexcept nogil:
    return <uint64_t>branch << 32 | code


cdef inline bint passes(const int32_t* codes, Input* given, int32_t number) noexcept nogil:
    """Whether any of a predicate's atoms passes its test or, if it is negated, none does."""
    cdef const Predicate* predicate = &given.predicates[number]
    cdef Py_ssize_t atom, code
    cdef uint8_t found = 0
    for atom in range(predicate.first_atom, predicate.first_atom + predicate.n_atoms):
        code = codes[atom * given.stride]
        found |= given.truths[predicate.base + code * predicate.step]
    return found != predicate.is_negated


cdef class Trie:
    cdef const Node* nodes
    cdef const Branch* branches
    cdef const PredicateEdge* predicate_edges
    cdef const int32_t[::1] direct, node_rules, roots
    cdef bint has_exceptions
    cdef bint is_large  # too large for the cache
    cdef KeyIndex hashed
    cdef object arrays  # keeps alive what the pointers above point to
    cdef readonly Py_ssize_t n_nodes

    def __init__(
        self,
        const int32_t[:, ::1] nodes,
        const int32_t[:, ::1] branches,
        const int32_t[:, ::1] predicate_edges,
        direct,
        KeyIndex hashed,
        const int32_t[::1] hashed_children,
        node_rules,
        roots,
    ):
        self.arrays, self.n_nodes = (nodes, branches, predicate_edges), nodes.shape[0] - 1
        self.predicate_edges = <const PredicateEdge*>&predicate_edges[0, 0]
        self.nodes, self.branches = <const Node*>&nodes[0, 0], <const Branch*>&branches[0, 0]
        self.direct, self.hashed, self.node_rules, self.roots = direct, hashed, node_rules, roots
        self.has_exceptions = roots.max(initial=-1) >= 0
        self.is_large = self.n_nodes > 30_000
        cdef int64_t at
        for at in range(<int64_t>1 << hashed.bits):  # From now on, a key's number is its child.
            if hashed.slots[at].number >= 0:
                hashed.slots[at].number = hashed_children[hashed.slots[at].number]

    cdef inline void prefetch_nodes(
        self, const int32_t* nodes, int32_t n, const int32_t* codes, Py_ssize_t stride
    ) noexcept nogil:
        """Ask for all the memory that visiting some nodes will read, so that the waits overlap."""
        cdef int32_t i, branch, code
        cdef const Node* node
        for i in range(n):
            prefetch(&self.nodes[nodes[i]])
        for i in range(n):
            node = &self.nodes[nodes[i]]
            prefetch(&self.branches[node.first_branch])
            prefetch(&self.node_rules[node.first_rule])
        for i in range(n):
            node = &self.nodes[nodes[i]]
            for branch in range(node.first_branch, node[1].first_branch):
                code = codes[self.branches[branch].atom * stride]
                if self.branches[branch].base >= 0:
                    prefetch(&self.direct[self.branches[branch].base + code])
                else:
                    prefetch_slot(self.hashed.slots, self.hashed.bits, edge_key(branch, code))

    cdef inline int32_t reach(
        self, int32_t root, const int32_t* codes, Input* given, int32_t* reached
    ) noexcept nogil:
        """Breadth-first search: list the nodes below `root` that hold, and return their number.

        A child is always written to the list, but counted only if it holds. That saves a jump.
        """
        cdef Py_ssize_t stride = given.stride
        cdef int32_t done = 0, n = 1, seen = 1, node, branch, edge, code, child
        cdef uint64_t key
        reached[0] = root
        while done < n:
            if self.is_large and done == seen:
                self.prefetch_nodes(reached + done, n - done, codes, stride)
                seen = n
            node = reached[done]
            done += 1
            for branch in range(self.nodes[node].first_branch, self.nodes[node + 1].first_branch):
                code = codes[self.branches[branch].atom * stride]
                if self.branches[branch].base >= 0:
                    code = code if code < self.branches[branch].width else 0
                    child = self.direct[self.branches[branch].base + code]
                elif code == ABSENT:
                    continue
                else:
                    key = edge_key(branch, code)
                    child = slot_of(self.hashed.slots, self.hashed.bits, key).number
                reached[n] = child
                n += child >= 0
            for edge in range(self.nodes[node].first_edge, self.nodes[node + 1].first_edge):
                reached[n] = self.predicate_edges[edge].child
                n += passes(codes, given, self.predicate_edges[edge].predicate)
        return n

    cdef inline int32_t first_rule(
        self, int32_t root, const int32_t* codes, Input* given, int32_t* reached
    ) noexcept nogil:
        """The earliest rule below `root` that holds, or -1."""
        cdef int32_t i, node, rule, first = -1
        for i in range(self.reach(root, codes, given, reached)):
            node = reached[i]
            if self.nodes[node].first_rule < self.nodes[node + 1].first_rule:
                rule = self.node_rules[self.nodes[node].first_rule]
                if first < 0 or rule < first:
                    first = rule
        return first

    cdef inline int32_t apply_exceptions(
        self, int32_t rule, const int32_t* codes, Input* given, int32_t* reached
    ) noexcept nogil:
        """Follow a rule's exceptions down to the last one that holds."""
        cdef int32_t exception
        while self.roots[rule] >= 0:
            exception = self.first_rule(self.roots[rule], codes, given, reached)
            if exception < 0:
                break
            rule = exception
        return rule

    cdef inline int32_t fire(
        self, const int32_t* codes, Input* given, int32_t* reached, int32_t* fired
    ) noexcept nogil:
        """List each top-level rule that holds, or the exception that replaces it; count them."""
        cdef int32_t i, at, node, n = 0
        for i in range(self.reach(0, codes, given, reached)):
            node = reached[i]
            for at in range(self.nodes[node].first_rule, self.nodes[node + 1].first_rule):
                fired[n] = self.node_rules[at]
                n += 1
        for i in range(n if self.has_exceptions else 0):
            fired[i] = self.apply_exceptions(fired[i], codes, given, reached)
        return n

    def matches(
        self,
        const int32_t[:, ::1] windows,
        const int32_t[:, ::1] predicates,
        const uint8_t[::1] truths,
    ):
        cdef Input given = Input(windows.shape[1], <const Predicate*>&predicates[0, 0], &truths[0])
        cdef Py_ssize_t n = windows.shape[1], token = 0, room = self.roots.shape[0]
        cdef int32_t[::1] reached = np.empty(self.n_nodes + 1, dtype=np.int32), fired
        offsets = np.zeros(n + 1, dtype=np.int64)
        cdef int64_t[::1] stops = offsets
        rules = np.empty(n + room, dtype=np.int32)
        while token < n:  # `rules` doubles whenever it might be too short for one more token.
            fired = rules
            with nogil:
                while token < n and stops[token] + room <= fired.shape[0]:
                    stops[token + 1] = stops[token] + self.fire(
                        &windows[0, token], &given, &reached[0], &fired[stops[token]]
                    )
                    token += 1
            if token < n:
                rules = np.concatenate([rules, np.empty_like(rules)])
        return offsets, rules[: stops[n]]

    def decide(
        self,
        int32_t[:, ::1] windows,
        const int32_t[:, ::1] predicates,
        const uint8_t[::1] truths,
        const int32_t[::1] starts,
        const int32_t[:, ::1] label_atoms,
        const int32_t[::1] labels,
        const int64_t[:, ::1] votes,
        const int32_t[::1] openers,
        const int32_t[::1] defaults,
    ):
        cdef Py_ssize_t n = windows.shape[1], sentence, token, i, earlier
        cdef Input given = Input(n, <const Predicate*>&predicates[0, 0], &truths[0])
        # Few arrays, since on a single sentence making them costs more than the search.
        results = np.empty((2, n), dtype=np.int32)
        cdef int32_t[:, ::1] out = results
        cdef int32_t[::1] room = np.empty(self.n_nodes + self.roots.shape[0] + 2, dtype=np.int32)
        cdef int32_t* winners = &out[0, 0]
        cdef int32_t* decided = &out[1, 0]
        cdef int32_t* reached = &room[0]
        cdef int32_t* fired = reached + self.n_nodes + 1
        cdef int64_t[::1] totals
        cdef int32_t rule, label, previous, n_fired
        cdef bint is_vote = votes is not None
        if is_vote:
            totals = np.zeros(openers.shape[0] + 1, dtype=np.int64)
        with nogil:
            for sentence in range(starts.shape[0] - 1):
                previous = -1
                for token in range(starts[sentence], starts[sentence + 1]):
                    # 1. Show the labels decided so far to conditions such as label[-1].
                    for i in range(label_atoms.shape[0]):
                        earlier = token + label_atoms[i, 1]
                        windows[label_atoms[i, 0], token] = (
                            BEFORE if earlier < starts[sentence]
                            else ABSENT if decided[earlier] < 0
                            else FIRST_VALUE + decided[earlier]
                        )
                    # 2. Find the rule that decides.
                    if is_vote:
                        n_fired = self.fire(&windows[0, token], &given, reached, fired)
                        rule = winner_of_vote(
                            fired, n_fired, &labels[0], <const Vote*>&votes[0, 0], &totals[0]
                        )
                    else:
                        rule = self.first_rule(0, &windows[0, token], &given, reached)
                        if rule >= 0:
                            rule = self.apply_exceptions(rule, &windows[0, token], &given, reached)
                    # 3. Take its label. An I-X that continues no span of type X becomes B-X.
                    label = labels[rule] if rule >= 0 else defaults[token]
                    if label >= 0 and previous != label and previous != openers[label]:
                        label = openers[label]
                    winners[token] = rule
                    previous = decided[token] = label
        return results[0], results[1]


cdef inline int32_t winner_of_vote(
    const int32_t* fired,
    Py_ssize_t n,
    const int32_t* labels,
    const Vote* votes,
    int64_t* totals,
) noexcept nogil:
    """Of the `n` rules that fired, the highest-ranked for the label with the most votes, or -1.

    `totals` [label] is scratch space, all zeros before and after.
    """
    cdef Py_ssize_t i
    cdef int32_t rule, winner = -1
    cdef int64_t most = 0, best_rank = 0, total
    cdef bint wins
    for i in range(n):
        totals[labels[fired[i]]] += votes[fired[i]].n_votes
    for i in range(n):
        rule = fired[i]
        total = totals[labels[rule]]
        wins = (total > most) | ((total == most) & (votes[rule].tie_rank > best_rank))
        winner = rule if wins else winner
        best_rank = votes[rule].tie_rank if wins else best_rank
        most = max(most, total)
    for i in range(n):
        totals[labels[fired[i]]] = 0
    return winner
