"""One component's section of the report, as the data that the page's scripts read."""

from collections.abc import Hashable, Sequence
from typing import Any, Generic, TypeVar

from ..explanation import ExplainedLabel, Reason
from . import figures
from .digest import digest, location, outcome
from .output import Output
from .text import visible

_TOP_IF_RIGHT, _TOP_IF_WRONG = 6, 10  # reasons for a token

T = TypeVar("T", bound=Hashable)


class _Numbering(dict[T, int], Generic[T]):
    """Numbers its keys as they are first looked up, so that the page stores each only once."""

    def __missing__(self, key: T) -> int:
        return self.setdefault(key, len(self))


def judgements(output: Output, tokens: Sequence[int]) -> list[bool | None]:
    """Whether each token's label is right. None if that cannot be told."""
    return [
        output.gold[token] == output.predicted[token] if output.is_judged[token] else None
        for token in tokens
    ]


def chapter(
    output: Output, tokens: Sequence[int], explanations: Sequence[ExplainedLabel]
) -> dict[str, Any]:
    """A component's labels, explanations and figures, as data for JSON.

    tokens: those of the corpus that the page shows.
    explanations: one for each of those tokens.

    Labels, reasons, notes and texts are listed once each, and referred to by number.
    """
    labels: _Numbering[str | None] = _Numbering({None: 0})
    reasons: _Numbering[Reason] = _Numbering()
    notes: _Numbering[str] = _Numbering()
    are_right = judgements(output, tokens)

    def explained(explanation: ExplainedLabel, is_right: bool | None) -> list[Any]:
        """A flat list, for size. static/explanation.js unpacks it in this order."""
        shown = digest(explanation, _TOP_IF_WRONG if is_right is False else _TOP_IF_RIGHT)
        return [
            *(labels[explanation.label], _rounded(explanation.probability, 3)),
            *(labels[explanation.runner_up], _rounded(explanation.runner_up_probability, 3)),
            *(round(shown.score, 2), round(shown.runner_up_score, 2), shown.n_other_features),
            notes[" ".join(shown.notes)],
            *(reasons[reason] for reason in (*shown.rules, *shown.features)),
        ]

    data = {
        "column": output.column,
        "hasSpans": output.has_spans,
        "gold": [labels[output.gold[token]] for token in tokens],
        "predicted": [labels[output.predicted[token]] for token in tokens],
        "wrong": [token for token, is_right in enumerate(are_right) if is_right is False],
        "explanations": list(map(explained, explanations, are_right)),
        "scores": figures.scores(output) if output.is_scored else None,
        "calibration": figures.calibration(output),
        "confusion": [
            [labels[gold], labels[predicted], count]
            for (gold, predicted), count in figures.confusion(output).items()
        ],
    }
    texts: _Numbering[str] = _Numbering()
    data["reasons"] = [[texts[reason.text], *_details(reason)] for reason in reasons]
    return data | {
        "labels": [label and visible(label) for label in labels],
        "notes": list(notes),
        "texts": list(map(visible, texts)),
    }


def _details(reason: Reason) -> list[Any]:
    """For a rule: its outcome, location and own line. For a feature: its two weights."""
    if reason.weight is None:
        return [outcome(reason), visible(location(reason)), None if reason.source else reason.line]
    return [round(reason.weight, 2), _rounded(reason.runner_up_weight, 2)]


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
