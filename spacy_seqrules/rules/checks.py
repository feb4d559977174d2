"""Checking a rule file for unknown attributes and labels, and for rules of the wrong kind."""

import difflib
from collections.abc import Sequence

from ..errors import SeqRulesError, error_at, warn
from ..features.templates.scope import Scope
from .dead_rules import Values, dead_rules
from .kinds import is_constraint
from .rule import GUESS, LABEL, RuleFile, format_label, labels_named, walk

_MAX_WARNINGS = 20


def check_rules(
    file: RuleFile,
    scope: Scope,
    *,
    has_spans: bool,
    labels: Sequence[str] | None = None,
    values: Values | None = None,
) -> None:
    """Raise an error for an unknown attribute or label, and warn of rules that can never hold.

    scope: the attributes that rules may read. The gold column is not among them.
    has_spans: whether labels must be IOB2.
    labels: those of a model that the rules are to correct. Without them, rules may name the labels
        that the file declares, or any if it declares none.
    values: what is known of the attributes' values, for the warnings.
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
                if problem := _problem_with_label(label, file, labels, has_spans):
                    raise file.error(rule, problem)
    for label in file.labels or ():
        if problem := _problem_with_label(label, file, None, has_spans):
            raise error_at(file.source, None, f"in LABELS, {problem}")
    _warn_of_dead_rules(file, values or Values())


def _warn_of_dead_rules(file: RuleFile, values: Values) -> None:
    messages = (str(file.error(rule, problem)) for rule, problem in dead_rules(file, values))
    dead = list(dict.fromkeys(messages))
    for message in dead[:_MAX_WARNINGS]:
        warn(message)
    if len(dead) > _MAX_WARNINGS:
        warn(f"{file.source} has {len(dead) - _MAX_WARNINGS:,} more rules with such faults.")


def is_iob2(label: str) -> bool:
    return label == "O" or (label[:2] in ("B-", "I-") and len(label) > 2)


def _problem_with_label(
    label: str, file: RuleFile, model_labels: Sequence[str] | None, has_spans: bool
) -> str | None:
    if has_spans and not is_iob2(label):
        return f"{format_label(label)} is no span label. Use O, or one like B-NP or I-NP."
    known = file.labels if model_labels is None else model_labels
    if known is None or label in known:
        return None
    close = difflib.get_close_matches(label, known, n=1)
    hint = f"Did you mean {format_label(close[0])}? " if close else ""
    fix = (
        "A line that starts with LABELS lists the labels that rules may name."
        if model_labels is None
        else "Rules may name only labels that the model was trained on."
    )
    return f"the label {format_label(label)} is unknown. {hint}{fix}"


def refuse_spans(file: RuleFile) -> None:
    """Raise an error at any rule about a span. Models that write tags cannot use one."""
    for rule in file.rules:
        if rule.span is not None:
            raise file.error(
                rule, "SPAN only works for chunks and entities. Give one token a label."
            )


def refuse_constraints(file: RuleFile) -> None:
    """Raise an error at any constraint. Models whose rules give labels cannot use one."""
    for _, rule in walk(file.rules):
        if is_constraint(rule):
            raise file.error(
                rule, "NOT and WEIGHT only work in association_constraints. Move the rule there."
            )
