"""Figures as aligned text."""

from collections.abc import Sequence
from statistics import fmean, stdev
from typing import TYPE_CHECKING
from unicodedata import combining, east_asian_width

from ..files.terminal import printable

if TYPE_CHECKING:
    from ..corpus import Score
    from ..tasks.evaluate import Evaluation

GOLD_WORDS = "Labels are scored on the gold words, not on those that the segmenter predicts."
GOLD_TOKENS = (
    "These scores are on the corpus's gold tokens and sentences. "
    "For those on raw text, use `seqrules evaluate --raw`."
)
_HEADING = ("precision", "recall", "F", "support")


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first column stands to the left, and the others to the right."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows)]
    lines = []
    for first, *rest in rows:
        cells = [" " * (width - _width(cell)) + cell for cell, width in zip(rest, widths[1:])]
        lines.append("  ".join([first + " " * (widths[0] - _width(first)), *cells]).rstrip() + "\n")
    return "".join(lines)


def percent(fraction: float) -> str:
    return f"{100 * fraction:.2f}"


def score_tables(evaluation: "Evaluation", *, per_label: bool) -> str:
    blocks = []
    if evaluation.words:
        blocks.append(table([("rdr_segmenter", *_HEADING), _row("words", evaluation.words)]))
    for name, counts in evaluation.counts.items():
        rows = [_row(*scored) for scored in counts.per_type.items() if per_label]
        blocks.append(table([(name, *_HEADING), *rows, _row("overall", counts.overall)]))
    if evaluation.by_familiarity:
        rows = [
            (name, *("-" if accuracy is None else percent(accuracy) for accuracy in accuracies))
            for name, accuracies in evaluation.by_familiarity.items()
        ]
        blocks.append(table([("accuracy", "known words", "unknown words"), *rows]))
    if evaluation.words and evaluation.counts and not evaluation.is_raw:
        blocks.append(f"{GOLD_WORDS}\n")
    return "\n".join(blocks)


def fold_tables(folds: "Sequence[Evaluation]") -> str:
    """For each component: its score on each fold, then their mean and standard deviation."""
    scores: dict[str, list[Score]] = {}
    for fold in folds:
        overall = {name: counts.overall for name, counts in fold.counts.items()}
        for name, score in (
            ({"rdr_segmenter": fold.words} if fold.words else {}) | overall
        ).items():
            scores.setdefault(name, []).append(score)
    blocks = []
    for name, of_folds in scores.items():
        rows = [_row(f"fold {number}", score) for number, score in enumerate(of_folds, 1)]
        measures = list(zip(*((score.precision, score.recall, score.f) for score in of_folds)))
        rows.append(("mean", *map(percent, map(fmean, measures)), ""))
        if len(of_folds) > 1:
            rows.append(("std. deviation", *map(percent, map(stdev, measures)), ""))
        blocks.append(table([(name, *_HEADING), *rows]))
    return "\n".join(blocks)


def _row(label: str, score: "Score") -> tuple[str, ...]:
    return label, *map(percent, (score.precision, score.recall, score.f)), str(score.gold)


def _width(text: str) -> int:
    return sum(
        2 if east_asian_width(character) in "WF" else not combining(character) for character in text
    )
