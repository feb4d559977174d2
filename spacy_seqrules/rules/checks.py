"""Refusing rules that could not do what their writer meant."""

import difflib
from collections.abc import Sequence

from ..errors import SeqRulesError, error_at, warn
from ..features.templates.scope import Scope
from .dead_rules import Values, dead_rules
from .kinds import is_constraint
from .rule import GUESS, LABEL, RuleFile, format_label, labels_named, walk

_MOST_WARNINGS = 20


def check_rules(
    file: RuleFile,
    scope: Scope,
    *,
    has_spans: bool,
    labels: Sequence[str] | None = None,
    values: Values | None = None,
) -> None:
    """Attributes must exist and not be the gold column. Labels must be declared, if any are.

    The `labels` of a model that the rules are to correct take the place of a declaration.
    A rule that can never hold gets a warning.
    """
    seen_attributes, seen_labels = {GUESS, LABEL}, set()
    for _, rule in walk(file.rules):
        for atom, _ in rule.conditions:
            if atom.attribute not in seen_attributes:
                seen_attributes.add(atom.attribute)
                try:
                    scope.check(atom)
                except SeqRulesError as error:
                    raise file.error(rule, str(error)) from None
        for label in labels_named(rule):
            if label not in seen_labels:
                seen_labels.add(label)
                if problem := _fault_of(label, file, labels, has_spans):
                    raise file.error(rule, problem)
    for label in file.labels or ():
        if problem := _fault_of(label, file, None, has_spans):
            raise error_at(file.source, None, f"in LABELS, {problem}")
    dead = list(
        dict.fromkeys(str(file.error(*found)) for found in dead_rules(file, values or Values()))
    )
    for message in dead[:_MOST_WARNINGS]:
        warn(message)
    if len(dead) > _MOST_WARNINGS:
        warn(f"{file.source} has {len(dead) - _MOST_WARNINGS:,} more rules with such faults.")


def is_iob2(label: str) -> bool:
    return label == "O" or (label[:2] in ("B-", "I-") and len(label) > 2)


def _fault_of(
    label: str, file: RuleFile, of_model: Sequence[str] | None, has_spans: bool
) -> str | None:
    if has_spans and not is_iob2(label):
        return f"{format_label(label)} is no span label. Use O, or one like B-NP or I-NP."
    known = file.labels if of_model is None else of_model
    if known is None or label in known:
        return None
    close = difflib.get_close_matches(label, known, n=1)
    hint = f"Did you mean {format_label(close[0])}? " if close else ""
    fix = (
        "A line that starts with LABELS lists the labels that rules may name."
        if of_model is None
        else "Rules may name only labels that the model was trained on."
    )
    return f"the label {format_label(label)} is unknown. {hint}{fix}"


def refuse_spans(file: RuleFile) -> None:
    """For the models that write tags."""
    for rule in file.rules:
        if rule.span is not None:
            raise file.error(
                rule, "SPAN only works for chunks and entities. Give one token a label."
            )


def refuse_constraints(file: RuleFile) -> None:
    """For the models in which a rule gives a label."""
    for _, rule in walk(file.rules):
        if is_constraint(rule):
            raise file.error(
                rule, "NOT and WEIGHT only work in association_constraints. Move the rule there."
            )
