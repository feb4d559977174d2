"""The kinds of rule file, which differ in how they resolve conflicts between rules."""

from .rule import Rule, RuleFile, walk

VOTE, TREE, ALLIS, CONSTRAINTS = KINDS = "vote", "tree", "allis", "constraints"


def is_constraint(rule: Rule) -> bool:
    """Whether it forbids a token's label or has a weight, as only constraints may."""
    return (rule.forbids and rule.span is None) or rule.weight is not None


def constraint_fields(file: RuleFile) -> tuple[str, ...]:
    """The fields of a rule that only constraints use, if any rule in the file does."""
    is_used = any(is_constraint(rule) for _, rule in walk(file.rules))
    return ("forbids", "weight") if is_used else ()


def span_fields(file: RuleFile) -> tuple[str, ...]:
    """The fields that rules about whole spans use, if the file has any such rule."""
    return ("span", "forbids") if any(rule.span is not None for rule in file.rules) else ()
