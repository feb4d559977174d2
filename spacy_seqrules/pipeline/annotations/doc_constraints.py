"""Constraints that a component leaves on a Doc for a later CRF.

They are plain data, so that they survive serialization:

    doc.user_data["seqrules.constraints"][component] = (column, len(doc), rows)

A row is (token index, label, weight, the rule's text, its line). Rows are sorted by token, and then
by the rule's rank.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from spacy.tokens import Doc

from ...arrays import Bools, Floats, Ints, ints
from ...associations.constraints import apply_constraints, fit_to_neighbours
from ...errors import warn
from ...explanation import ExplainedLabel, Reason
from ...features.encoding.attributes import SPAN_KEYS
from ...features.encoding.batch import Batch
from ...features.labelling import MISSING, Labelling

CONSTRAINTS_KEY = "seqrules.constraints"

Row = tuple[int, str, float, str, int | None]


def leave_constraints(doc: Doc, component: str, column: str, rows: list[Row]) -> None:
    """Store a component's constraints on the labels of `column`, in place of its earlier ones."""
    if rows:
        doc.user_data.setdefault(CONSTRAINTS_KEY, {})[component] = (column, len(doc), rows)
    elif doc.user_data:
        doc.user_data.get(CONSTRAINTS_KEY, {}).pop(component, None)


@dataclass(frozen=True)
class Constraints:
    """The constraints on the tokens of a batch."""

    tokens: Ints  # [row]: its token in the batch's table, ascending
    rows: list[Row]
    sources: list[str]  # [row]: the name of the component that left it
    starts: Ints | None  # the sentences' offsets, if the labels describe spans

    @classmethod
    def read(cls, batch: Batch, column: str) -> "Constraints | None":
        """The constraints on `column`, or None. Those of a Doc that was retokenized are ignored."""
        rows: list[Any] = []
        offsets, sources = [], []
        for doc, offset in zip(batch.docs, batch.offsets.tolist()):
            if doc.user_data:
                for source, left in doc.user_data.get(CONSTRAINTS_KEY, {}).items():
                    its_column, length, its_rows = left
                    if its_column == column and length == len(doc):
                        rows += its_rows
                        offsets += [offset] * len(its_rows)
                        sources += [source] * len(its_rows)
        if not rows:
            return None
        # Sort the rows by token, drop those on whitespace, and number tokens as the table does.
        places = ints(offsets) + ints([token for token, _, _, _, _ in rows])
        order = np.argsort(places, kind="stable")
        order = order[np.isin(places[order], batch.tokens, kind="table")]
        return cls(
            ints(np.searchsorted(batch.tokens, places[order])),
            [rows[i] for i in order.tolist()],
            [sources[i] for i in order.tolist()],
            batch.table.starts if column in SPAN_KEYS else None,
        )

    def narrow(self, allowed: Bools, labels: Sequence[str], name: str) -> Floats:
        """Add the constraints to the mask `allowed`, giving a mask of floats as `CRF` takes it.

        `labels` and `name` are those of the CRF.
        """
        ids = Labelling.from_strings([label for _, label, _, _, _ in self.rows]).renamed(labels).ids
        known, weights = ids != MISSING, np.array([weight for _, _, weight, _, _ in self.rows])
        if not known.all():
            first = int(known.argmin())
            _, label, _, _, line = self.rows[first]
            warn(
                f"{name!r} has no label {label!r}, so constraints that name it are dropped. "
                f"Correct line {line} of the rules of {self.sources[first]!r}."
            )
        if self.starts is not None and not allowed.all():  # What is kept or corrected comes first.
            allowed = fit_to_neighbours(allowed, self.tokens, labels, self.starts)
        return apply_constraints(allowed, self.tokens[known], ids[known], weights[known])

    def prepend_reasons(self, explanations: Iterable[ExplainedLabel]) -> Iterator[ExplainedLabel]:
        """Put each token's constraints before the CRF's reasons, with the obeyed ones first."""
        rows: dict[int, list[tuple[Row, str]]] = {}
        for token, row in zip(self.tokens.tolist(), zip(self.rows, self.sources)):
            rows.setdefault(token, []).append(row)
        for token, explanation in enumerate(explanations):
            reasons = [
                Reason(
                    text,
                    line=line,
                    source=source,
                    # A positive weight asks for the label, and a negative one for any other.
                    overridden=(label == explanation.label) != (weight > 0),
                )
                for (_, label, weight, text, line), source in rows.get(token, ())
            ]
            reasons.sort(key=lambda reason: reason.overridden)
            yield replace(explanation, reasons=(*reasons, *explanation.reasons))
