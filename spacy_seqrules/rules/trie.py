"""Laying out rules as the trie that the matching kernel walks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints, ints, offsets_of
from ..features._keys import KeyIndex
from ._matcher import Trie

_DIRECT_SLOTS_PER_CHILD = 64  # A branch gets a plain array unless that would be emptier than this.
_PAIR = 2**32  # a * _PAIR + b is one sortable key for two 32-bit numbers.
PREDICATE = 1 << 30  # as the atom of a step: its code is then the number of a predicate

Path = list[tuple[int, int]]  # the (atom, code) steps from a root to a rule, ascending


class _Graph(NamedTuple):
    edges: dict[tuple[int, int, int], int]  # (node, atom, code) -> child
    roots: dict[int, int]  # rule -> the node above its exceptions. The key -1 has node 0.
    ends: list[tuple[int, int]]  # (node, rule), wherever a path to the rule ends
    n_nodes: int


class _Branches(NamedTuple):
    nodes: NDArray[np.int64]  # [branch]: the node that it leaves, ascending
    fields: Ints  # [branch, 3]: those of `struct Branch` in _matcher.pyx
    direct: Ints  # the arrays of children by code, joined; -1 for no child
    hashed: KeyIndex  # numbers the (branch, code) of all other edges
    hashed_children: Ints  # the child for each such number


def build_trie(paths: Sequence[list[Path]], parents: Sequence[int], sizes: Sequence[int]) -> Trie:
    """Compile rules so that those with the same first tests share the work of making them.

    paths [rule]: the ways in which it can hold; none if it never does.
    parents [rule]: the rule that it is an exception to, or -1.
    sizes [atom]: how many codes it has.

    Node 0 is above the top-level rules, and a rule's exceptions have a root of their own. A node
    has one branch for each atom that is tested next, which maps that atom's code to a child. It may
    also have predicate edges, each of which leads to one child if its predicate passes.

    For the paths [(0, 5)] and [(0, 5), (1, 7)], node 0 branches on atom 0 to node 1, where the
    first rule ends, and node 1 branches on atom 1 to node 2, where the second does.
    """
    graph = _insert_paths(paths, parents)
    sources, atoms, codes = np.array(list(graph.edges), dtype=np.int64).reshape(-1, 3).T
    children = ints(list(graph.edges.values()))

    by_value = atoms != PREDICATE
    branches = _index_branches(
        sources[by_value], atoms[by_value], codes[by_value], children[by_value], ints(sizes)
    )
    by_predicate = np.flatnonzero(~by_value)
    by_predicate = by_predicate[np.argsort(sources[by_predicate], kind="stable")]
    end_nodes, end_rules = ints(sorted(graph.ends)).reshape(-1, 2).T

    # Branches, predicate edges and rules are each sorted by node. A node records its first of each.
    firsts = [
        np.searchsorted(nodes, np.arange(graph.n_nodes + 1))
        for nodes in (branches.nodes, sources[by_predicate], end_nodes)
    ]
    return Trie(
        nodes=ints(np.stack(firsts, axis=1)),
        branches=branches.fields,
        predicate_edges=ints(np.stack([codes[by_predicate], children[by_predicate]], axis=1)),
        direct=branches.direct,
        hashed=branches.hashed,
        hashed_children=branches.hashed_children,
        node_rules=ints(end_rules),
        roots=ints([graph.roots.get(rule, -1) for rule in range(len(paths))]),
    )


def _insert_paths(paths: Sequence[list[Path]], parents: Sequence[int]) -> _Graph:
    edges: dict[tuple[int, int, int], int] = {}
    roots, ends, n_nodes = {-1: 0}, [], 1
    for rule, (of_rule, parent) in enumerate(zip(paths, parents)):
        for path in of_rule:
            node = roots.setdefault(parent, n_nodes)
            n_nodes += node == n_nodes  # if the node is new
            for atom, code in path:
                node = edges.setdefault((node, atom, code), n_nodes)
                n_nodes += node == n_nodes
            ends.append((node, rule))
    return _Graph(edges, roots, ends, n_nodes)


def _index_branches(
    sources: np.ndarray, atoms: np.ndarray, codes: np.ndarray, children: Ints, sizes: Ints
) -> _Branches:
    """Group edges into branches: those that leave one node and test one atom.

    A branch finds its child in an array indexed by code. If that array would be mostly empty, it
    uses a hash table instead, which all such branches share. Node 0 is visited at every token, so
    its branches always get arrays.
    """
    pairs, branch_of, n_children = np.unique(
        sources * _PAIR + atoms, return_inverse=True, return_counts=True
    )
    branch_nodes, branch_atoms = np.divmod(pairs, _PAIR)
    widths = sizes[branch_atoms]
    is_direct = (widths <= _DIRECT_SLOTS_PER_CHILD * n_children) | (branch_nodes == 0)
    bases = offsets_of(widths * is_direct)
    direct, in_array = np.full(bases[-1], -1, dtype=np.int32), is_direct[branch_of]
    direct[(bases[branch_of] + codes)[in_array]] = children[in_array]
    hashed = KeyIndex()
    hashed.add((branch_of << 32 | codes)[~in_array].astype(np.uint64))  # the kernel's `edge_key`
    fields = ints(np.stack([branch_atoms, np.where(is_direct, bases[:-1], -1), widths], axis=1))
    return _Branches(branch_nodes, fields, direct, hashed, children[~in_array])
