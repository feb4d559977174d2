"""The rule type."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from ..errors import SeqRulesError, error_at
from ..features.templates.conditions import Condition

GUESS, LABEL = "guess", "label"  # the attributes that read predictions, never gold
MAX_DEPTH = 100
MAX_VOTES, MAX_WEIGHT = 1_000_000, 1000


@dataclass(frozen=True, slots=True)
class Rule:
    """If all conditions hold, the token has the label, unless an exception holds too.

    The first exception that holds replaces the rule, and may have exceptions of its own.
    """

    conditions: tuple[Condition, ...]
    label: str
    votes: int | None = None
    exceptions: tuple["Rule", ...] = ()
    # The rest describes the rule, and has no bearing on what it does.
    measures: Mapping[str, float] = field(default_factory=dict, compare=False)
    remark: str = field(default="", compare=False)  # the user's comment on its line
    comments: tuple[str, ...] = field(default=(), compare=False)  # the lines above it, verbatim
    line: int | None = field(default=None, compare=False)
    # Only constraints have these two.
    forbids: bool = False  # THEN NOT: the token is not to have the label
    weight: float | None = None  # makes it soft: a bonus or, if it forbids, a penalty


@dataclass(frozen=True)
class RuleFile:
    rules: tuple[Rule, ...] = ()
    labels: tuple[str, ...] | None = None  # if declared, the only labels that rules may name
    heading: tuple[str, ...] = ()  # comment lines before the declaration
    ending: tuple[str, ...] = ()  # and after the last rule
    source: str = field(default="rules", compare=False)
    kind: str | None = None  # if declared, one of those in kinds.py

    @property
    def has_declaration(self) -> bool:
        return self.labels is not None or self.kind is not None

    def with_rules(self, rules: Iterable[Rule]) -> "RuleFile":
        return replace(self, rules=tuple(rules))

    def error(self, rule: Rule, message: str) -> SeqRulesError:
        return error_at(self.source, rule.line, message)


def walk(rules: Iterable[Rule]) -> Iterator[tuple[int, Rule]]:
    """Every rule and exception with its depth, in the order of a file."""
    pending = [iter(rules)]
    while pending:
        if (rule := next(pending[-1], None)) is None:
            pending.pop()
            continue
        yield len(pending) - 1, rule
        if rule.exceptions:
            pending.append(iter(rule.exceptions))


def nest(flat: Iterable[tuple[int, Rule]]) -> tuple[Rule, ...]:
    """The reverse of `walk`. Each rule's own exceptions are replaced by the rules below it."""
    levels: list[list[Rule]] = [[]]

    def close(depth: int) -> None:
        while len(levels) > depth + 1:
            exceptions = tuple(levels.pop())
            if exceptions or levels[-1][-1].exceptions:
                levels[-1][-1] = replace(levels[-1][-1], exceptions=exceptions)

    for depth, rule in flat:
        close(depth)
        levels[-1].append(rule)
        levels.append([])
    close(0)
    return tuple(levels[0])


def labels_named(rule: Rule) -> Iterator[str]:
    """The rule's label, and those that its conditions ask for."""
    yield rule.label
    for atom, value in rule.conditions:
        if atom.attribute in (GUESS, LABEL) and isinstance(value, str):
            yield value
