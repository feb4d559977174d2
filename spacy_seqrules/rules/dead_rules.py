"""Finding the rules that can never hold, which are most likely mistakes."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from ..features.codebook import composed
from ..features.encoding.attributes import POSITION, POSITIONS, is_built_in
from ..features.templates.conditions import (
    Comparison,
    Condition,
    Edge,
    Phrase,
    Predicate,
    format_value,
    predicate_of,
    values_of,
)
from ..features.templates.notation import Atom
from ..features.templates.predicate_index import passes
from .rule import Rule, RuleFile, walk


@dataclass(frozen=True)
class Values:
    """What is known of the values that attributes can have."""

    listed: Mapping[str, Collection[str]] = field(default_factory=dict)  # complete, by attribute
    custom: Collection[str] = ()  # the attributes that are the user's own
    have_spaces: bool = False  # whether a word may contain a space


def dead_rules(file: RuleFile, values: Values) -> Iterator[tuple[Rule, str]]:
    """Each rule that never holds, or has a value that never matches, with the cause and the fix."""
    problem_with = cache(lambda condition: _problem_with(condition, values))
    inherited: list[tuple[Condition, ...]] = [()]  # [depth]: the conditions of the rules above
    for depth, rule in walk(file.rules):
        inherited[depth + 1 :] = [inherited[depth] + rule.conditions]
        problem = next(filter(None, map(problem_with, rule.conditions)), None)
        if problem := problem or _contradiction(rule.conditions, inherited[-1]):
            yield rule, problem


def _problem_with(condition: Condition, values: Values) -> str | None:
    """A message if the condition names a value that its atom can never have."""
    atom, value = condition
    if isinstance(value, Phrase):
        if atom.attribute == "lower" and value.text != value.text.lower():
            return "lower is in lower case, so this rule never holds. Test text, or drop capitals."
        return None
    asked, listed = predicate_of(condition), values_of(value)
    for one in listed:
        if found := _why_never(atom, asked.reach, one, values):
            cause, fix = found
            is_fatal = len(listed) == 1 and not asked.negated
            effect = "this rule never holds" if is_fatal else f"{format_value(one)} never matches"
            return f"{cause}, so {effect}. {fix}"
    return None


def _why_never(atom: Atom, reach: int, value: str | Edge, values: Values) -> tuple[str, str] | None:
    """If the atom, and the `reach` offsets after it, cannot have the value: the cause and fix."""
    name = atom.attribute
    if isinstance(value, Edge):
        if atom.offset < 0 if value is Edge.START else atom.offset + reach > 0:
            return None
        fix = "START needs a negative offset, and END a positive one."
        return f"{atom} cannot be {value.name}", fix
    listed = values.listed.get(name)
    if name not in values.custom and is_built_in(name):
        side, length = name[: len("prefix")], name[len("prefix") :]
        is_affix = side in ("prefix", "suffix")
        if (is_affix or name == "lower") and value != value.lower():
            return f"{atom} is in lower case", "Test text, or drop the capitals."
        if is_affix and len(composed(value)) > int(length):
            return f"{atom} has {length} characters at most", f"Test {side}{len(value)}."
        if name in ("text", "lower") and len(value.split()) != 1 and not values.have_spaces:
            fix = f"For a phrase, write IF {name} = {format_value(value)} THEN SPAN and a type."
            return f"{atom} is one word", fix
        if name.startswith(("is_", "like_", "has_")):
            listed = ("true", "false")
        elif name == POSITION:
            listed = POSITIONS
    if listed is not None and value not in listed:
        return f"{atom} has no such value", f"Choose from {', '.join(listed)}."
    return None


def _contradiction(added: Sequence[Condition], conditions: Sequence[Condition]) -> str | None:
    """A message if some conditions exclude each other, and one of them is the rule's own.

    added: the rule's own conditions.
    conditions: those, and the conditions of the rules that it is an exception to.
    """
    by_atom: dict[Atom, list[Condition]] = {}
    for condition in conditions:
        if not (isinstance(condition.value, Phrase) or predicate_of(condition).reach):
            by_atom.setdefault(condition.atom, []).append(condition)
    groups = [group for group in by_atom.values() if len(group) > 1 and not _can_hold(group)]
    # If tag[-1] = START, there is no token to test at that offset or further out.
    groups += (
        [edge, other]
        for edge in conditions
        if isinstance(edge.value, Edge)
        for other in conditions
        if isinstance(other.value, str)
        and (other.atom.offset - edge.atom.offset) * edge.atom.offset >= 0
    )
    for group in groups:
        if not set(group).isdisjoint(added):
            tests = " and ".join(map(str, group))
            return f"{tests} exclude each other, so this rule never holds. Drop one."
    return None


def _can_hold(group: Sequence[Condition]) -> bool:
    """Whether some value might pass all these tests of one atom. In doubt, the answer is yes."""
    asked = list(map(predicate_of, group))
    for one in asked:
        if not one.negated and (listed := values_of(one)):
            return any(all(passes(other, value) for other in asked) for value in listed)
    if any(Predicate(one.test, not one.negated) in asked for one in asked):
        return False
    bounds = [one.test for one in asked if isinstance(one.test, Comparison) and not one.negated]
    low = max((test.bound for test in bounds if test.sign[0] == ">"), default=-math.inf)
    high = min((test.bound for test in bounds if test.sign[0] == "<"), default=math.inf)
    return low < high or (low == high and all(test.accepts(low) for test in bounds))
