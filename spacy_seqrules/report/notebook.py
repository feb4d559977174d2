"""Explanations as HTML for a notebook: no script, and colours that follow its theme."""

from collections.abc import Iterator, Sequence
from html import escape

from ..explanation import Explanation, Reason
from .digest import Digest, counted, digest, margin, outcome, place
from .resources import static
from .text import contest, visible

_TOP = 8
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


def _text(text: str) -> str:
    return escape(visible(text))


def _token(explanation: Explanation, *, is_open: bool) -> str:
    shown = digest(explanation, _TOP)
    tables = ["".join(_rule_rows(shown.rules)), "".join(_feature_rows(explanation, shown))]
    return (
        f"<details{' open' * is_open}><summary><small>{explanation.i}</small> "
        f"<b><bdi>{_text(explanation.text)}</bdi></b> {_text(contest(explanation))}</summary>"
        + "".join(f"<table>{rows}</table>" for rows in tables if rows)
        + "".join(f"<p>{_text(note)}</p>" for note in shown.notes)
        + "</details>"
    )


def _rule_rows(rules: list[Reason]) -> Iterator[str]:
    for rule in rules:
        yield (
            f'<tr class="{"lost" * rule.overridden}"><td class="text">{outcome(rule)}</td>'
            f'<td class="text">{_text(place(rule))}</td>'
            f'<td class="text"><code>{_text(rule.text)}</code></td></tr>'
        )


def _feature_rows(explanation: Explanation, shown: Digest) -> Iterator[str]:
    if not shown.features:
        return
    labels = (_text(label or "") for label in (explanation.label, explanation.runner_up))
    yield '<tr><th class="text">feature</th><th>{}</th><th>{}</th><th></th></tr>'.format(*labels)
    widest = max(abs(margin(feature)) for feature in shown.features) or 1
    for feature in shown.features:
        side, width = (
            "for" if margin(feature) >= 0 else "against",
            5 * abs(margin(feature)) / widest,
        )
        bar = f'<span class="{side}" style="width: {width:.2f}em"></span>'
        yield _row(f"<code>{_text(feature.text)}</code>", feature, bar)
    if shown.n_other_features:
        yield _row(shown.others.text, shown.others)
    yield _row("<b>score</b>", Reason("", shown.score, shown.runner_up_score))


def _row(name: str, weights: Reason, bar: str = "") -> str:
    return (
        f'<tr><td class="text">{name}</td><td>{weights.weight:+.2f}</td>'
        f'<td>{weights.runner_up_weight:+.2f}</td><td class="text">{bar}</td></tr>'
    )
