"""Regular expressions that match in linear time.

Python's `re` backtracks: (a+)+b takes hours on forty letters. Here all the expressions become one
nondeterministic automaton (Thompson 1968), which is made deterministic lazily: a state is a set of
nodes, and its transitions are cached as words need them. After a while a character costs one
look-up, however many expressions there are. `re` still decides what a single character, class or
anchor matches, so the syntax is Python's.
"""

import re
import threading
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ...errors import SeqRulesError
from ..codebook import composed

MAX_SIZE = 2000  # of one expression, with its repeats written out
_MAX_NESTING = 30
_MAX_CACHED = 2_000_000  # nodes in the cached states, and steps between them

_PIECE = re.compile(
    r"""(?P<open>\((?:\?(?:P<\w+>|(?P<flags>[isu]*):)|(?!\?)))
      | (?P<anchor>[$^]|\\[AZbB])
      | (?P<character>\[\^?\]?(?:\\.|[^\]\\])*\]
          | \\(?:x..|u.{4}|U.{8}|N\{.*?\}|[^0-9]) | [^\\(*+?])
    """,
    re.VERBOSE | re.DOTALL,
)
_REPEAT = re.compile(r"(?:([*+?])|\{(?=[0-9,])([0-9]*)(,?)([0-9]*)\})\??")
_SIGNS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
LEADING_FLAGS = re.compile(r"\(\?([isu]+)\)")


class _Symbol(NamedTuple):
    regex: re.Pattern[str]
    is_anchor: bool


class _Repeat(NamedTuple):
    part: "_Symbol | _Choice"
    least: int
    most: int | None


class _Choice(NamedTuple):
    branches: list[list[_Repeat]]
    size: int


@lru_cache(maxsize=4096)
def parse_regex(pattern: str) -> _Choice:
    """The expression as a tree. What only backtracking could match is refused."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # Such as on [[:alpha:]], which Python misreads.
            re.compile(pattern)
    except (re.error, OverflowError, RecursionError, ValueError, Warning) as error:
        raise SeqRulesError(
            f"this is no regular expression ({error}). Write it as for Python's re."
        ) from None
    flags = LEADING_FLAGS.match(pattern)
    return _parse_choice(pattern, flags.end() if flags else 0, flags[1] if flags else "", 0)[0]


def _parse_choice(pattern: str, at: int, flags: str, depth: int) -> tuple[_Choice, int]:
    """Parse alternatives from `at` to a closing bracket or the end. Also returns where that is."""
    branches: list[list[_Repeat]] = [[]]
    size = 1
    while at < len(pattern) and pattern[at] != ")":
        if pattern[at] == "|":
            branches.append([])
            at, size = at + 1, size + 1
            continue
        if not (piece := _PIECE.match(pattern, at)) or depth > _MAX_NESTING:
            raise SeqRulesError(
                f"a regular expression cannot have {pattern[at : at + 4]!r} here. Do without "
                "back references, looking ahead or behind, deep nesting, and flags but i and s."
            )
        part: _Symbol | _Choice
        if piece["open"]:
            part, at = _parse_choice(
                pattern, piece.end(), flags + (piece["flags"] or ""), depth + 1
            )
            at += 1
        else:
            part, at = (
                _Symbol(re.compile(f"(?{flags}:{piece[0]})"), bool(piece["anchor"])),
                piece.end(),
            )
        least, most, at = _parse_repeat(pattern, at)
        branches[-1].append(_Repeat(part, least, most))
        size += (part.size if isinstance(part, _Choice) else 1) * (most or least + 1)
        if size > MAX_SIZE:
            raise SeqRulesError(
                f"a regular expression may have {MAX_SIZE} characters at most, with its repeats "
                "written out. Use + for a long repeat, or a set for many words."
            )
    return _Choice(branches, size), at


def _parse_repeat(pattern: str, at: int) -> tuple[int, int | None, int]:
    """The least and the most repeats that any quantifier at `at` allows, and where it ends."""
    if not (repeat := _REPEAT.match(pattern, at)):
        return 1, 1, at
    sign, least, comma, most = repeat.groups()
    if sign:
        return *_SIGNS[sign], repeat.end()
    most = most if comma else least
    return int(least or 0), int(most) if most else None, repeat.end()


class _State(dict[str, "_State"]):
    """A deterministic state: a set of nodes. As a dict, it caches the next state by character.

    before: the kind of the last character, for anchors: "a" in a word, " " outside, "" at the
        start.
    closures: the results of `Automaton._closure`, by the kind of the next character.
    matched: the expressions that match if the word ends here.
    """

    __slots__ = ("before", "closures", "matched", "nodes")

    def __init__(self, nodes: frozenset[int], before: str):
        self.nodes, self.before = nodes, before
        self.closures: dict[str, list[int]] = {}
        self.matched: frozenset[int] | None = None


class Automaton:
    """Called with a word, it gives the numbers of the expressions that match all of it."""

    def __init__(self, patterns: Sequence[str]):
        # Node i, for each expression i, is its accepting node. A node without a symbol has only
        # epsilon transitions.
        self._patterns = list(patterns)
        self._symbols: list[_Symbol | None] = [None] * len(patterns)
        self._next: list[list[int]] = [[] for _ in patterns]
        self._firsts = frozenset(
            self._add_part(parse_regex(pattern), end) for end, pattern in enumerate(patterns)
        )
        self._lock = threading.Lock()
        self._clear_cache()

    def __reduce__(self) -> tuple[type["Automaton"], tuple[list[str]]]:
        return Automaton, (self._patterns,)

    def __call__(self, word: str) -> frozenset[int]:
        state = self._start
        for character in word:
            try:
                state = state[character]
            except KeyError:
                state = self._step(state, character)
        if state.matched is None:
            ends = (node for node in self._closure(state, "") if node < len(self._patterns))
            state.matched = frozenset(ends)
        return state.matched

    def _add(self, symbol: _Symbol | None, *following: int) -> int:
        self._symbols.append(symbol)
        self._next.append(list(following))
        return len(self._next) - 1

    def _add_part(self, part: _Symbol | _Choice, end: int) -> int:
        """The graph is built backwards. Returns the node from which the part leads to `end`."""
        if isinstance(part, _Symbol):
            return self._add(part, end)
        firsts = []
        for branch in part.branches:
            node = end
            for repeat in reversed(branch):
                node = self._add_repeat(repeat, node)
            firsts.append(node)
        return self._add(None, *firsts)

    def _add_repeat(self, repeat: _Repeat, end: int) -> int:
        node = end
        if repeat.most is None:
            node = self._add(None, end)
            self._next[node].append(self._add_part(repeat.part, node))
        for _ in range(repeat.least, repeat.most or 0):
            node = self._add(None, end, self._add_part(repeat.part, node))
        for _ in range(repeat.least):
            node = self._add_part(repeat.part, node)
        return node

    def _clear_cache(self) -> None:
        self._start, self._n_cached = _State(self._firsts, ""), 0
        self._states: dict[tuple[frozenset[int], str], _State] = {}

    def _step(self, state: _State, character: str) -> _State:
        """Compute and cache the state that a character leads to."""
        kind = "a" if character.isalnum() or character == "_" else " "  # all that an anchor sees
        nodes = frozenset(
            self._next[node][0]
            for node in self._closure(state, kind)
            if (symbol := self._symbols[node]) and symbol.regex.match(character)
        )
        with self._lock:
            if self._n_cached > _MAX_CACHED:
                self._clear_cache()
            if (nodes, kind) not in self._states:
                self._states[nodes, kind] = _State(nodes, kind)
                self._n_cached += len(nodes) + 50
            self._n_cached += 1
            state[character] = self._states[nodes, kind]
        return state[character]

    def _closure(self, state: _State, after: str) -> list[int]:
        """The epsilon closure: the accepting or character-reading nodes that `state` leads to.

        `after` is the kind of the next character, which decides the anchors on the way.
        """
        if after not in state.closures:
            seen, pending, found = set(state.nodes), list(state.nodes), []
            while pending:
                symbol = self._symbols[node := pending.pop()]
                if not self._next[node] or (symbol and not symbol.is_anchor):
                    found.append(node)
                elif not symbol or symbol.regex.match(state.before + after, len(state.before)):
                    pending += set(self._next[node]) - seen
                    seen.update(self._next[node])
            state.closures[after] = found
        return state.closures[after]


class WordPattern:
    """Whether a word matches one expression."""

    def __init__(self, pattern: str):
        try:
            self._automaton = Automaton([composed(pattern)])
        except SeqRulesError as error:
            raise SeqRulesError(f"In the attribute's pattern {pattern!r}, {error}") from None

    def __call__(self, word: str) -> bool:
        return bool(self._automaton(word))
