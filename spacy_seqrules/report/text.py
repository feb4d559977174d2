"""Explanations for a terminal."""

from collections.abc import Iterable, Iterator

from ..explanation import Explanation, Reason
from ..files.terminal import printable
from .digest import TOP, Digest, digest, location, outcome

_INDENT = " " * 4


def as_text(explanations: Iterable[Explanation], top: int | None = TOP) -> str:
    """A small table for each token, with its `top` reasons, or all of them for None."""
    return "\n".join("".join(_token_lines(explanation, top)) for explanation in explanations)


def visible(text: str) -> str:
    """The text on one line, with control characters escaped."""
    return printable(text).replace("\n", r"\n").replace("\t", r"\t")


def label_and_runner_up(explanation: Explanation) -> str:
    """The label and the one that it beat, such as `B-NP 0.912, over I-NP 0.081`."""
    text = _with_probability(explanation.label or "no label", explanation.probability)
    if explanation.runner_up is None:
        return text
    beaten = _with_probability(explanation.runner_up, explanation.runner_up_probability)
    return f"{text}, over {beaten}"


def _with_probability(label: str, probability: float | None) -> str:
    return label if probability is None else f"{label} {probability:.3f}"


def _token_lines(explanation: Explanation, top: int | None) -> Iterator[str]:
    shown = digest(explanation, top)
    lines = [*_rule_lines(shown.rules), *_feature_lines(explanation, shown), *shown.notes]
    yield (
        visible(f"{explanation.i:<3} {explanation.text}  {label_and_runner_up(explanation)}") + "\n"
    )
    yield from (f"{_INDENT}{visible(line)}\n" for line in lines)


def _rule_lines(rules: list[Reason]) -> Iterator[str]:
    outcome_width, location_width = (
        max(map(len, map(cell, rules)), default=0) for cell in (outcome, location)
    )
    for rule in rules:
        yield f"{outcome(rule):<{outcome_width}}  {location(rule):<{location_width}}  {rule.text}"


def _feature_lines(explanation: Explanation, shown: Digest) -> Iterator[str]:
    if not (shown.features or shown.n_other_features):
        return
    labels = explanation.label or "", explanation.runner_up or ""
    width = max(7, *map(len, labels))
    yield "".join(f"{label:>{width}} " for label in labels).rstrip()
    total = Reason("score", shown.score, shown.runner_up_score)
    others = [shown.others] if shown.n_other_features else []
    for row in [*shown.features, *others, total]:
        yield f"{row.weight:+{width}.2f} {row.runner_up_weight:+{width}.2f}  {row.text}"
