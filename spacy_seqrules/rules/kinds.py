"""The kinds of rule file, which differ in how rules that hold at one token are settled."""

from .rule import Rule, RuleFile, walk

VOTE, TREE, ALLIS, CONSTRAINTS = KINDS = "vote", "tree", "allis", "constraints"


def is_constraint(rule: Rule) -> bool:
    return (rule.forbids and rule.span is None) or rule.weight is not None


def constraint_fields(file: RuleFile) -> tuple[str, ...]:
    """The fields of a rule that only constraints use, if any rule in the file does."""
    is_used = any(is_constraint(rule) for _, rule in walk(file.rules))
    return ("forbids", "weight") if is_used else ()


def span_fields(file: RuleFile) -> tuple[str, ...]:
    """The same for rules about whole spans."""
    return ("span", "forbids") if any(rule.span is not None for rule in file.rules) else ()
