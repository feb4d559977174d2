"""Laying out rules as the trie that the matching kernel walks."""

from collections.abc import Sequence

import numpy as np

from ..arrays import ints, offsets_of
from ..features._keys import KeyIndex
from ._matcher import Trie

_DIRECT_SLOTS_PER_CHILD = 64  # A branch gets a plain array unless that would be emptier than this.
GATE = 1 << 30  # in the place of an atom: the code is the number of a gate

Path = list[tuple[int, int]]


def build_trie(paths: Sequence[list[Path]], parents: Sequence[int], sizes: Sequence[int]) -> Trie:
    """Compile rules so that those with the same first tests share the work of making them.

    Each rule has some paths, or none if it can never hold: (atom, code) tests, ascending. `parents`
    gives the rule that each is an exception to, or -1, and `sizes` bounds each atom's codes. Node 0
    is above the top-level rules, and a rule's exceptions have a root of their own. A node has one
    branch for each atom that is tested next: an array over its codes if that is not too empty, and
    else a hash table. For [(0, 5)] and [(0, 5), (1, 7)], node 0 branches on atom 0 to node 1, where
    the first rule ends, and node 1 branches on atom 1 to node 2, where the second does. A node
    may also have gates, each of which leads to one child if its own test passes.
    """
    edges: dict[tuple[int, int, int], int] = {}  # (node, atom, code) -> child
    roots, n_nodes = {-1: 0}, 1
    ends: list[tuple[int, int]] = []
    for rule, (of_rule, parent) in enumerate(zip(paths, parents)):
        for path in of_rule:
            node = roots.setdefault(parent, n_nodes)
            n_nodes += node == n_nodes
            for atom, code in path:
                node = edges.setdefault((node, atom, code), n_nodes)
                n_nodes += node == n_nodes
            ends.append((node, rule))

    sources, atoms, codes = np.array(list(edges), dtype=np.int64).reshape(-1, 3).T
    children = ints(list(edges.values()))
    gated = np.flatnonzero(atoms == GATE)
    gated = gated[np.argsort(sources[gated], kind="stable")]
    gate_nodes, passages = sources[gated], np.stack([codes[gated], children[gated]], axis=1)
    sources, atoms, codes, children = (
        column[atoms != GATE] for column in (sources, atoms, codes, children)
    )
    keys, branch_of, counts = np.unique(
        sources << 32 | atoms, return_inverse=True, return_counts=True
    )
    branch_nodes, branch_atoms = keys >> 32, keys & 0xFFFFFFFF
    widths = ints(sizes)[branch_atoms]
    is_direct = (widths <= _DIRECT_SLOTS_PER_CHILD * counts) | (branch_nodes == 0)
    bases = offsets_of(widths * is_direct)
    direct, in_array = np.full(bases[-1], -1, dtype=np.int32), is_direct[branch_of]
    direct[(bases[branch_of] + codes)[in_array]] = children[in_array]
    hashed = KeyIndex()
    hashed.add((branch_of << 32 | codes)[~in_array].astype(np.uint64))

    end_nodes, end_rules = ints(sorted(ends)).reshape(-1, 2).T
    every_node = np.arange(n_nodes + 1)
    firsts = [np.searchsorted(nodes, every_node) for nodes in (branch_nodes, gate_nodes, end_nodes)]
    return Trie(
        ints(np.stack(firsts, axis=1)),
        ints(np.stack([branch_atoms, np.where(is_direct, bases[:-1], -1), widths], axis=1)),
        ints(passages),
        direct,
        hashed,
        children[~in_array],
        ints(end_rules),
        ints([roots.get(rule, -1) for rule in range(len(paths))]),
    )
