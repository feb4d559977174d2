"""Sorting and filtering rules. An exception always stays with its rule."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from ...allis.questions import type_of
from ...errors import SeqRulesError, error_at
from ...rules.rule import Rule, RuleFile, walk

_MEASURES = ("support", "confidence", "lift", "conviction", "contradictions", "errors")
_OF_ALLIS = ("accuracy", "frequency")  # written by the ALLiS learner; a corpus does not add them
_SORT_KEYS = (*_MEASURES, *_OF_ALLIS, "votes", "weight", "size")


@dataclass(frozen=True)
class Query:
    """Called with a rule file, it returns one with the top-level rules that pass its filters."""

    sort: str | None = None  # a measure, "votes", "weight" or "size"; the highest come first
    labels: Collection[str] = ()  # NP stands for B-NP, I-NP, LEFT-NP and so on
    attributes: Collection[str] = ()  # The rule or one of its exceptions must test one.
    min_support: int | None = None
    min_confidence: float | None = None
    max_confidence: float | None = None
    top: int | None = None

    def __post_init__(self) -> None:
        if self.sort not in (None, *_SORT_KEYS):
            keys = ", ".join(_SORT_KEYS)
            raise SeqRulesError(f"Rules cannot be sorted by {self.sort!r}. Choose from {keys}.")
        if self.top is not None and self.top < 1:
            raise SeqRulesError(f"--top is {self.top}. Make it 1 or more.")
        for bound in (self.min_confidence, self.max_confidence):
            if bound is not None and not 0 <= bound <= 1:
                raise SeqRulesError(f"A confidence cannot be {bound}. Give a share from 0 to 1.")

    def __call__(self, file: RuleFile) -> RuleFile:
        """A rule that lacks a measure fails its filters, and is sorted last."""
        needed = [name for name in (self.sort, *self._bounds) if name in (*_MEASURES, *_OF_ALLIS)]
        for name in needed:
            if file.rules and not any(name in rule.measures for rule in file.rules):
                fix = "Give a CORPUS to measure them on"
                if name in _OF_ALLIS:
                    fix = "Sort by confidence or support"
                raise error_at(file.source, None, f"these rules do not state their {name}. {fix}.")
        rules = list(filter(self._accepts, file.rules))
        if self.sort is not None:
            rules = list(map(_respaced, sorted(rules, key=self._sort_key, reverse=True)))
        return file.with_rules(rules[: self.top])

    @property
    def _bounds(self) -> dict[str, tuple[float, float]]:
        bounds: dict[str, tuple[float, float]] = {}
        if self.min_support is not None:
            bounds["support"] = self.min_support, math.inf
        if (self.min_confidence, self.max_confidence) != (None, None):
            highest = 1 if self.max_confidence is None else self.max_confidence
            bounds["confidence"] = self.min_confidence or 0, highest
        return bounds

    def _accepts(self, rule: Rule) -> bool:
        family = [member for _, member in walk([rule])]
        labels = {member.label for member in family}
        labels |= {type_of(label) or label for label in labels}
        attributes = {atom.attribute for member in family for atom, _ in member.conditions}
        return (
            (not self.labels or not labels.isdisjoint(self.labels))
            and (not self.attributes or not attributes.isdisjoint(self.attributes))
            and all(
                low <= rule.measures.get(name, math.nan) <= high
                for name, (low, high) in self._bounds.items()
            )
        )

    def _sort_key(self, rule: Rule) -> tuple[float, float]:
        value: float
        if self.sort == "votes":
            value = rule.votes or math.inf
        elif self.sort == "weight":
            value = rule.weight or math.inf
        elif self.sort == "size":
            value = len(rule.conditions)
        elif self.sort in ("contradictions", "errors"):  # summed over its exceptions too
            value = sum(member.measures.get(self.sort, 0) for _, member in walk([rule]))
        else:
            value = rule.measures.get(str(self.sort), -math.inf)
        return value, rule.measures.get("support", 0)


def with_heading(file: RuleFile) -> RuleFile:
    """Move comments from the first rule to the file's heading, up to their last blank line."""
    if file.has_declaration or not file.rules or "" not in file.rules[0].comments:
        return file
    first, *rest = file.rules
    end = len(first.comments) - first.comments[::-1].index("")
    return replace(
        file,
        heading=(*file.heading, *first.comments[:end]),
        rules=(replace(first, comments=first.comments[end:]), *rest),
    )


def _respaced(rule: Rule) -> Rule:
    """The rule without the blank lines of its old place, and with one before any comments."""
    comments = tuple(filter(None, rule.comments))
    return replace(rule, comments=("", *comments) if comments else ())
