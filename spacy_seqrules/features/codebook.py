"""The values of one attribute, numbered."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import cast

import numpy as np

from ..arrays import Floats, Ints, ints
from ..errors import SeqRulesError
from ._table import ABSENT, FIRST_VALUE
from .encoding.attributes import Value

NUMBER = "<number>"  # the one category of all real values
_LARGEST = float(np.finfo(np.float32).max)


class Codebook:
    """Maps an attribute's values to integer codes, from FIRST_VALUE up.

    While `growing`, a new value gets the next code. Otherwise it is coded as ABSENT.
    """

    def __init__(self, attribute: str, values: Iterable[str] = (), *, growing: bool = False):
        self.attribute = attribute
        self.values = list(values)
        self.growing = growing
        self._codes: dict[str | None, int] = dict(zip(self.values, range(FIRST_VALUE, len(self))))

    def __len__(self) -> int:
        """One more than the highest code."""
        return FIRST_VALUE + len(self.values)

    def __getitem__(self, code: int) -> str:
        return self.values[code - FIRST_VALUE]

    def code(self, value: str) -> int:
        return self._codes.get(value, ABSENT)

    def add(self, values: Iterable[str | None]) -> None:
        for value in dict.fromkeys(values):
            if value is not None and value not in self._codes:
                self._codes[value] = len(self)
                self.values.append(value)

    def encode(self, values: Sequence[Value]) -> tuple[Ints, Floats | None]:
        """The values' codes, and their factors, which are None unless some value is a float.

        All floats share the code of NUMBER, and the float is the factor by which its features are
        multiplied. Any other value has the factor 1.
        """
        factors = None
        types = set(map(type, values))
        if any(issubclass(kind, float | np.floating) for kind in types):
            factors = np.array([self._factor(value) for value in values], dtype=np.float32)
        texts = (
            cast(Sequence[str | None], values) if types == {str} else [*map(self._category, values)]
        )
        if self.growing:
            self.add(texts)
        return ints([self._codes.get(text, ABSENT) for text in texts]), factors

    def codes_of(self, values: Sequence[Value]) -> Ints:
        """As `encode`, for values that are not real numbers."""
        return self.encode(values)[0]

    def encode_column(self, values: Sequence[Value]) -> tuple[Ints, Floats | None]:
        """As `encode`, for a user's column with a value for every token. It is quick on repeats."""
        typed = list(zip(map(type, values), values))  # Else 1, 1.0 and True would be one value.
        try:
            distinct = {pair: number for number, pair in enumerate(dict.fromkeys(typed))}
        except TypeError as error:
            raise SeqRulesError(
                f"The column {self.attribute!r} holds a value of the wrong kind ({error}). "
                "Give each token a string, a number, a boolean or None."
            ) from None
        codes, factors = self.encode(
            [composed(value) if isinstance(value, str) else value for _, value in distinct]
        )
        numbers = np.fromiter(map(distinct.__getitem__, typed), np.int32, len(typed))
        return codes[numbers], None if factors is None else factors[numbers]

    def _factor(self, value: Value) -> float:
        if not isinstance(value, float | np.floating):
            return 1.0
        if math.isnan(value) or abs(value) > _LARGEST:
            raise SeqRulesError(
                f"The attribute {self.attribute!r} has the value {value}, which is not finite as "
                "a 32-bit number. Give a finite number, or None where there is no value."
            )
        return float(value)

    def _category(self, value: Value) -> str | None:
        if value is None or isinstance(value, str):
            return value
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        if isinstance(value, list | tuple | np.ndarray) and any(
            isinstance(item, Real) for item in np.ravel(np.array(value, dtype=object))
        ):
            raise SeqRulesError(
                f"The attribute {self.attribute!r} gives a list of numbers. Give a string, one "
                "number, a boolean or None. For word vectors, use the setting `embeddings`."
            )
        return NUMBER if isinstance(value, float | np.floating) else str(value)


def composed(text: str) -> str:
    """The text in Unicode's NFC, in which all text is compared: é may be typed in two ways."""
    return unicodedata.normalize("NFC", text)
