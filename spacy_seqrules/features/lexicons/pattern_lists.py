"""An `entity_ruler` pattern file used as a word list, so that its matches become features."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from spacy.vocab import Vocab

from ...arrays import Ints, ints
from ...errors import error_at
from ...files.text import read_lines
from ...storage import unpack_strings
from ..codebook import composed
from ..encoding.attributes import word_function
from ..templates.conditions import Condition, Test, predicate_of, span_forms
from ..templates.predicate_index import PredicateIndex, text_of
from .ruler_patterns import are_ruler_patterns, parse_ruler_patterns
from .word_lists import PLACES, WordList

_TestId = tuple[str, int]  # an attribute, and the test's number among those on that attribute
_Passed = frozenset[_TestId]


class _Step(NamedTuple):
    """What a pattern asks of one token."""

    required: _Passed
    forbidden: _Passed


@dataclass(eq=False)
class _Node:
    """A node in the trie of patterns."""

    # The edges are grouped by one of their required tests, or None, so that a word tries few.
    steps: dict[_TestId | None, dict[_Step, "_Node"]] = field(default_factory=dict)
    type: int | None = None  # of a pattern that ends here


class PatternList(WordList):
    """A token's value is its place in a match, with the pattern's label, such as B-ORG.

    The leftmost match wins, and then the longest. As in any word list, each word gets a number, and
    matching reads only those. Here, words share a number if they pass the same tests.
    """

    def __init__(self, lines: Sequence[str], source: str, vocab: Vocab):
        super().__init__([])
        self.lines, patterns = list(lines), list(parse_ruler_patterns(lines, source))
        types = sorted({pattern.label for pattern in patterns})
        self.places = ("O", *(f"{place}-{name}" for name in types for place in PLACES[1:]))
        self._root, self._tests = _Node(), dict[str, dict[Test, int]]()
        for label, conditions, length, line in patterns:
            for (name, _), _ in conditions:
                if word_function(name, vocab) is None:
                    problem = f"a word list sees only words, so it cannot test {name.upper()}."
                    raise error_at(source, line, f"{problem} Use this pattern as a correction.")
            for form in span_forms(conditions, length):
                end = self._add(*form)
                end.type = types.index(label) if end.type is None else end.type
        self._indexes = [
            (name, word_function(name, vocab) or str, PredicateIndex(tests))
            for name, tests in self._tests.items()
        ]
        self._classes: dict[_Passed, int] = {}
        self._passed: list[_Passed] = []
        self._advance = cache(self._next_nodes)

    def number(self, word: str) -> int:
        passed = frozenset(
            (name, test)
            for name, function, index in self._indexes
            for test in index(composed(text_of(function(word))))
        )
        if passed not in self._classes:
            self._passed.append(passed)
            self._classes[passed] = len(self._passed) - 1
        return self._classes[passed]

    def match(self, numbers: Ints, starts: Ints) -> Ints:
        places, root = np.zeros(len(numbers), dtype=np.int32), (self._root,)
        openers = [number for number in np.unique(numbers).tolist() if self._advance(root, number)]
        firsts = np.flatnonzero(np.isin(numbers, openers))
        sentence_stops = starts[starts.searchsorted(firsts, "right")]
        words, stop = numbers.tolist(), 0
        for first, sentence_stop in zip(firsts.tolist(), sentence_stops):
            if first >= stop and (found := self._longest(words, first, sentence_stop)):
                stop, span_type = found
                begin, inside, end, single = range(1 + 4 * span_type, 5 + 4 * span_type)
                places[first:stop] = inside
                places[first], places[stop - 1] = begin, end if stop - first > 1 else single
        return ints(places)

    def _add(self, length: int, conditions: Sequence[Condition]) -> _Node:
        """Add a pattern of `length` tokens to the trie. Returns the node at which it ends."""
        required, forbidden = ([set[_TestId]() for _ in range(length)] for _ in range(2))
        for condition in conditions:
            (name, offset), predicate = condition.atom, predicate_of(condition)
            tests = self._tests.setdefault(name, {})
            test_id = name, tests.setdefault(predicate.test, len(tests))
            (forbidden if predicate.negated else required)[offset].add(test_id)
        node = self._root
        for step in map(_Step, map(frozenset, required), map(frozenset, forbidden)):
            children = node.steps.setdefault(min(step.required, default=None), {})
            node = children.setdefault(step, _Node())
        return node

    def _next_nodes(self, nodes: tuple[_Node, ...], number: int) -> tuple[_Node, ...]:
        """The nodes that a word with this number leads to, from any of `nodes`."""
        passed = self._passed[number]
        return tuple(
            child
            for node in nodes
            for key in (None, *sorted(passed))
            for step, child in node.steps.get(key, {}).items()
            if step.required <= passed and not step.forbidden & passed
        )

    def _longest(self, words: list[int], first: int, stop: int) -> tuple[int, int] | None:
        """Where the longest match from `first` stops, and its type."""
        nodes: tuple[_Node, ...] = (self._root,)
        found = None
        for at in range(first, stop):
            if not (nodes := self._advance(nodes, words[at])):
                break
            if types := [node.type for node in nodes if node.type is not None]:
                found = at + 1, min(types)
        return found


def read_word_list(
    path: str | Path, tokenize: Callable[[str], list[str]], vocab: Vocab
) -> WordList:
    """Read a file of `entity_ruler` patterns, or else a list of words."""
    if str(path).lower().removesuffix(".gz").endswith(".jsonl"):
        lines = list(read_lines(path))
        if are_ruler_patterns(lines):
            return PatternList(lines, str(path), vocab)
    return WordList.read(path, tokenize)


def pack_patterns(word_lists: Mapping[str, WordList]) -> dict[str, Any]:
    lines = {name: one.lines for name, one in word_lists.items() if isinstance(one, PatternList)}
    return {"pattern_lists": lines} if lines else {}


def unpack_patterns(data: dict[str, Any], vocab: Vocab) -> dict[str, WordList]:
    stored = data.get("pattern_lists", {})
    return {name: PatternList(unpack_strings(lines), name, vocab) for name, lines in stored.items()}
