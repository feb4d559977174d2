"""Putting values through many tests at once."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from ...arrays import Floats, Ints, ints
from .._table import ABSENT
from ..codebook import Codebook, composed
from ..encoding.attributes import Value
from .automaton import Automaton
from .conditions import Comparison, Edge, Predicate, Regex, Test, number_in, values_of


class Sieve:
    """Gives the numbers of the tests that a value passes."""

    def __init__(self, tests: Iterable[Test]):
        self.tests = list(tests)
        numbered = list(enumerate(self.tests))
        self._comparisons = [(n, test) for n, test in numbered if isinstance(test, Comparison)]
        regexes = {n: composed(test.pattern) for n, test in numbered if isinstance(test, Regex)}
        self._regexes, self._automaton = list(regexes), Automaton(list(regexes.values()))
        self._listed: dict[str, list[int]] = {}
        for number, test in numbered:
            for value in values_of(test):
                if isinstance(value, str):
                    self._listed.setdefault(composed(value), []).append(number)

    def __call__(self, value: str) -> frozenset[int]:
        passed = list(self._listed.get(value, ()))
        if self._regexes:
            passed += map(self._regexes.__getitem__, self._automaton(value))
        if self._comparisons and (number := number_in(value)) is not None:
            passed += (n for n, test in self._comparisons if test.accepts(number))
        return frozenset(passed)


class SievedCodebook(Codebook):
    """A codebook for rules whose tests, such as regular expressions, pass values without number.

    New values that pass the same tests are all alike to the rules. So the first of them joins the
    codebook and stands for the rest, and the codebook stays small however much text it meets.
    """

    def __init__(self, attribute: str, values: Iterable[str], tests: Iterable[Test]):
        super().__init__(attribute, values)
        self.sieve = Sieve(tests)
        self._stand_ins: dict[frozenset[int], int] = {frozenset(): ABSENT}

    def code(self, value: str) -> int:
        if code := super().code(value):
            return code
        if (passed := self.sieve(value)) not in self._stand_ins:
            self.add([value])
            self._stand_ins[passed] = super().code(value)
        return self._stand_ins[passed]

    def encode(self, values: Sequence[Value]) -> tuple[Ints, Floats | None]:
        return ints(
            [ABSENT if value is None else self.code(text_of(value)) for value in values]
        ), None


def passes(predicate: Predicate, value: str | Edge) -> bool:
    """Whether one value would do, at one offset."""
    test = predicate.test
    is_found = (
        value in values_of(test) if isinstance(value, Edge) else _sieve(test)(composed(value))
    )
    return bool(is_found) != predicate.negated


@lru_cache(maxsize=256)
def _sieve(test: Test) -> Sieve:
    return Sieve([test])


def text_of(value: Value) -> str:
    """A value as tests read it."""
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
