"""Explanations as HTML for a notebook: no script, and colours that follow its theme."""

from collections.abc import Iterator, Sequence
from html import escape

from ..explanation import Explanation, Reason
from .digest import Digest, counted, digest, location, margin, outcome
from .resources import static
from .text import label_and_runner_up, visible

_TOP = 8  # reasons for a token
_WIDEST_BAR = 5  # in em
_MAX_TOKENS = 500


def as_html(explanations: Sequence[Explanation]) -> str:
    """A line for each token, which opens to show its reasons."""
    style = static("notebook.css")
    parts = [
        _token(explanation, is_open=len(explanations) == 1)
        for explanation in explanations[:_MAX_TOKENS]
    ]
    if (n_more := len(explanations) - _MAX_TOKENS) > 0:
        parts.append(f"<p>And {counted(n_more, 'more token')}. Slice the list to see them.</p>")
    # MathJax would take the text between two dollar signs for a formula.
    classes = "seqrules tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><style>{style}</style>{"".join(parts)}</div>'


def _escaped(text: str) -> str:
    return escape(visible(text))


def _token(explanation: Explanation, *, is_open: bool) -> str:
    shown = digest(explanation, _TOP)
    tables = ["".join(_rule_rows(shown.rules)), "".join(_feature_rows(explanation, shown))]
    return (
        f"<details{' open' * is_open}><summary><small>{explanation.i}</small> "
        f"<b><bdi>{_escaped(explanation.text)}</bdi></b> "
        f"{_escaped(label_and_runner_up(explanation))}</summary>"
        + "".join(f"<table>{rows}</table>" for rows in tables if rows)
        + "".join(f"<p>{_escaped(note)}</p>" for note in shown.notes)
        + "</details>"
    )


def _rule_rows(rules: list[Reason]) -> Iterator[str]:
    for rule in rules:
        yield (
            f'<tr class="{"lost" * rule.overridden}"><td class="text">{outcome(rule)}</td>'
            f'<td class="text">{_escaped(location(rule))}</td>'
            f'<td class="text"><code>{_escaped(rule.text)}</code></td></tr>'
        )


def _feature_rows(explanation: Explanation, shown: Digest) -> Iterator[str]:
    if not shown.features:
        return
    labels = (_escaped(label or "") for label in (explanation.label, explanation.runner_up))
    yield '<tr><th class="text">feature</th><th>{}</th><th>{}</th><th></th></tr>'.format(*labels)
    widest = max(abs(margin(feature)) for feature in shown.features) or 1
    for feature in shown.features:
        side = "for" if margin(feature) >= 0 else "against"
        width = _WIDEST_BAR * abs(margin(feature)) / widest
        bar = f'<span class="{side}" style="width: {width:.2f}em"></span>'
        yield _row(f"<code>{_escaped(feature.text)}</code>", feature, bar)
    if shown.n_other_features:
        yield _row(shown.others.text, shown.others)
    yield _row("<b>score</b>", Reason("", shown.score, shown.runner_up_score))


def _row(name: str, weights: Reason, bar: str = "") -> str:
    return (
        f'<tr><td class="text">{name}</td><td>{weights.weight:+.2f}</td>'
        f'<td>{weights.runner_up_weight:+.2f}</td><td class="text">{bar}</td></tr>'
    )
