"""Writing each rule's measures on a gold corpus into the comments of its file."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Ints, offsets_of
from ...files.terminal import printable
from ...rules.rule import RuleFile, nest, walk
from ..common.corpora import in_context
from .measuring import Measurement

_MEASURES = ("support", "confidence", "lift", "conviction", "contradictions")

# Prefixes of the comments that a measurement writes, by which the next one finds and replaces them.
_NOTE, _EXAMPLE = "# The measures compare each rule", "#> "


def measured(file: RuleFile, measurement: Measurement, n_examples: int) -> RuleFile:
    """The file with measures on every rule, and up to `n_examples` of its contradictions."""
    found = measurement.findings
    against, errors = found.against, found.errors
    # Group the contradicted tokens by rule. Those at which the final output is wrong come first.
    order = np.lexsort((~errors, against.rules))
    bounds = np.searchsorted(against.rules[order], np.arange(1, len(found.measures)))
    by_rule = np.split(against.tokens[order], bounds)
    n_errors = np.bincount(against.rules[errors], minlength=len(found.measures)).tolist()
    starts = offsets_of(list(map(len, measurement.sentences)))

    flat = []
    for (depth, rule), of_rule, tokens, count in zip(
        walk(file.rules), found.measures, by_rule, n_errors
    ):
        measures = {name: getattr(of_rule, name) for name in _MEASURES}
        measures["errors"] = count
        comments = (
            *(line for line in rule.comments if not line.startswith(_EXAMPLE)),
            *_examples(measurement, starts, tokens[:n_examples]),
        )
        measures = {**rule.measures, **measures}
        flat.append((depth, replace(rule, measures=measures, comments=comments)))
    note = _one_line(f"{_NOTE}, {found.basis}, with the gold labels of {measurement.source}.")
    heading = [note, *(line for line in file.heading if not line.startswith(_NOTE))]
    if not file.has_declaration and heading[-1]:
        heading.append("")  # Else it would be read back as a comment on the first rule.
    return replace(file, rules=nest(flat), heading=tuple(heading))


def _examples(measurement: Measurement, starts: Ints, tokens: Ints) -> Iterator[str]:
    """A comment for each token: its place, its gold and output labels, and its context."""
    for token in tokens.tolist():
        number = int(np.searchsorted(starts, token, side="right")) - 1
        sentence, i = measurement.sentences[number], token - int(starts[number])
        place = f"line {sentence.lines[i]}" if sentence.lines else f"sentence {number + 1}"
        gold, output = (
            (*labels.names, "none")[labels.ids[token]]
            for labels in (measurement.gold, measurement.findings.output)
        )
        yield _one_line(
            f"{_EXAMPLE}{sentence.source}, {place}: gold {gold}, output {output}: "
            + in_context(sentence, i)
        )


def _one_line(comment: str) -> str:
    """Whatever a corpus holds, it must not end the comment and become a rule."""
    return printable(" ".join(comment.split()))
