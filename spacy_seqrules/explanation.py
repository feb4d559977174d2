"""Why a token has its label, in one form for every kind of model."""

from dataclasses import dataclass
from typing import Any, SupportsIndex, overload


@dataclass(frozen=True, slots=True)
class Reason:
    """A feature or a rule that contributed to a token's label.

    text: the feature or rule, in the rule notation.
    weight: what a feature adds to the label's score.
    runner_up_weight: what it would add to the runner-up's.
    line: where a rule stands in its file.
    holds: False for a rule on a tree's evaluation path that was passed over.
    overridden: True for a rule that holds, but lost to its exception or to other rules.
    source: the component that a rule belongs to, if it is another.
    """

    text: str
    weight: float | None = None
    runner_up_weight: float | None = None
    line: int | None = None
    holds: bool = True
    overridden: bool = False
    source: str | None = None


@dataclass(frozen=True)
class ExplainedLabel:
    """A model's label for one token, with its reasons. An `Explanation` adds which token it is."""

    label: str | None
    reasons: tuple[Reason, ...]  # the most important first
    probability: float | None = None
    runner_up: str | None = None
    runner_up_probability: float | None = None


class _Displayed:
    """Text for `print` and IPython, and HTML for notebooks. Their code loads on first use."""

    def _tokens(self) -> "list[Explanation]":
        raise NotImplementedError

    def __str__(self) -> str:
        from .report.text import as_text

        return as_text(self._tokens()).rstrip("\n")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        from .report.notebook import as_html

        return as_html(self._tokens())


@dataclass(frozen=True, kw_only=True)
class Explanation(ExplainedLabel, _Displayed):
    """Why one token has its label. It prints as a small table.

    i, text: the token's index in its Doc, and its text.
    label, probability: what the model says. Rules give no probability.
    runner_up, runner_up_probability: the label that came second, if any.
    reasons: the features and rules behind the label, the most important first.
    """

    i: int
    text: str

    def _tokens(self) -> "list[Explanation]":
        return [self]


class Explanations(_Displayed, list[Explanation]):
    """A list that displays well, as do its slices."""

    def _tokens(self) -> list[Explanation]:
        return self

    @overload
    def __getitem__(self, index: SupportsIndex) -> Explanation: ...
    @overload
    def __getitem__(self, index: slice) -> "Explanations": ...
    def __getitem__(self, index: SupportsIndex | slice) -> "Explanation | Explanations":
        if isinstance(index, slice):
            return Explanations(super().__getitem__(index))
        return super().__getitem__(index)
