"""What the methods of extraction share."""

from dataclasses import replace
from typing import Protocol

from ..crf.model import CRF
from ..errors import SeqRulesError
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..rules.measures import measure, with_measures
from ..rules.rule import Rule, RuleFile
from ..rules.voting import RuleSet

_HEADING = (
    "# Extracted from a CRF. Every rule that holds votes for its label, and the most votes win.",
    "# A rule without VOTES outweighs all that have them. The order of the rules does not matter.",
    "# The measures compare each rule, taken alone, with the CRF's own output.",
)


class Method(Protocol):
    def attributes(self, model: CRF) -> list[str]:
        """The attributes that the table must have, with the model's codes where it has them."""

    def __call__(self, model: CRF, table: TokenTable, predicted: Labelling) -> list[Rule]:
        """Rules for a model whose output for the table is `predicted`."""


def check_max_rules(max_rules: int | None) -> None:
    if max_rules is not None and max_rules < 1:
        raise SeqRulesError(f"max_rules is {max_rules}. Make it 1 or more.")


def extract(method: Method, model: CRF, table: TokenTable, predicted: Labelling) -> RuleFile:
    """A method's rules as a file, with measures against the CRF's `predicted` labels.

    They are grouped by label, with the best supported first and a blank line before each group.
    """
    file = RuleFile(tuple(method(model, table, predicted)), tuple(sorted(model.labels)), _HEADING)
    rule_set = RuleSet(file, table.codebooks, has_spans=model.scheme.has_spans)
    measures = measure(rule_set.matcher, rule_set.matches(table), predicted)
    rules = sorted(with_measures(rule_set.matcher, measures), key=_reading_order)
    return file.with_rules(
        replace(rule, comments=("",))
        if not number or rules[number - 1].label != rule.label
        else rule
        for number, rule in enumerate(rules)
    )


def _reading_order(rule: Rule) -> tuple[str, str, float]:
    is_span = rule.label[:2] in ("B-", "I-")
    return rule.label[2:] if is_span else rule.label, rule.label, -rule.measures["support"]
