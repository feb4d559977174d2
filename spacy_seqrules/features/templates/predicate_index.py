"""An index over many tests, which finds those that a value passes without trying each in turn."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from ...arrays import Floats, Ints, ints
from .._table import ABSENT
from ..codebook import Codebook, composed
from ..encoding.attributes import Value
from .automaton import Automaton
from .conditions import Comparison, Edge, Predicate, Regex, Test, number_in, values_of


class PredicateIndex:
    """Called with a value, it gives the numbers of the tests that the value passes.

    Literal values and sets share one dict, and all regular expressions share one automaton.
    """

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


class PredicateCodebook(Codebook):
    """A codebook for rules with tests, such as regular expressions, that endless values can pass.

    The rules cannot tell apart new values that pass the same tests. So the first such value joins
    the codebook and the rest share its code, which keeps the codebook small however much text it
    meets.
    """

    def __init__(self, attribute: str, values: Iterable[str], tests: Iterable[Test]):
        super().__init__(attribute, values)
        self._index = PredicateIndex(tests)
        self._shared_codes: dict[frozenset[int], int] = {frozenset(): ABSENT}

    def code(self, value: str) -> int:
        if code := super().code(value):
            return code
        if (passed := self._index(value)) not in self._shared_codes:
            self.add([value])
            self._shared_codes[passed] = super().code(value)
        return self._shared_codes[passed]

    def encode(self, values: Sequence[Value]) -> tuple[Ints, Floats | None]:
        codes = [ABSENT if value is None else self.code(text_of(value)) for value in values]
        return ints(codes), None


def passes(predicate: Predicate, value: str | Edge) -> bool:
    """Whether a single value satisfies the predicate."""
    test = predicate.test
    is_found = (
        value in values_of(test) if isinstance(value, Edge) else _index_of(test)(composed(value))
    )
    return bool(is_found) != predicate.negated


@lru_cache(maxsize=256)
def _index_of(test: Test) -> PredicateIndex:
    return PredicateIndex([test])


def text_of(value: Value) -> str:
    """A value as the string that tests see. Booleans are "true" and "false"."""
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
