"""Choosing which of a label's reasons to show, when there is no room for all."""

from typing import NamedTuple

from ..explanation import ExplainedLabel, Reason

TOP = 5


class Digest(NamedTuple):
    """The reasons to show for one token, and sentences to add below them."""

    rules: list[Reason]
    features: list[Reason]
    n_other_features: int
    score: float  # the weights of all the features, shown or not
    runner_up_score: float
    notes: list[str]

    @property
    def others(self) -> Reason:
        """The features that are not shown, as one."""
        return Reason(
            counted(self.n_other_features, "more feature"),
            self.score - sum(feature.weight or 0 for feature in self.features),
            self.runner_up_score - sum(feature.runner_up_weight or 0 for feature in self.features),
        )


def digest(explanation: ExplainedLabel, top: int | None = TOP) -> Digest:
    """The `top` features that most separate the two labels, and as many rules. None shows all."""
    features = [reason for reason in explanation.reasons if reason.weight is not None]
    n_rules = len(explanation.reasons) - len(features)
    rules = list(explanation.reasons[:n_rules])  # They come first.
    score = sum([feature.weight or 0.0 for feature in features])
    runner_up_score = sum([feature.runner_up_weight or 0.0 for feature in features])
    holding = [rule for rule in rules if rule.holds]
    shown_rules = rules if top is None else _leading_rules(holding, top)
    shown_features = features if top is None else _strongest_features(features, top)

    notes = []
    if explanation.probability is None and not holding:
        notes.append(
            "No rule holds."
            if explanation.label is None
            else "No rule holds, so this is the default."
        )
    if _is_repaired(explanation.label or "", holding):
        notes.append("A span starts here, so the rule's I- is written B-.")
    if top is not None and len(holding) > len(shown_rules):
        notes.append(f"{counted(len(holding) - len(shown_rules), 'more rule')} fired.")
    if top is not None and len(rules) > len(holding):
        notes.append(f"{counted(len(rules) - len(holding), 'rule')} on the way did not hold.")
    if runner_up_score > score and not holding:
        notes.append("The runner-up scores more here, but fits the neighbours' labels less well.")
    n_others = len(features) - len(shown_features)
    return Digest(shown_rules, shown_features, n_others, score, runner_up_score, notes)


def outcome(rule: Reason) -> str:
    return "overridden" if rule.overridden else "fired" if rule.holds else "passed over"


def location(rule: Reason) -> str:
    """Where a rule stands, as in "line 7", after its component's name if that is another."""
    return " ".join(filter(None, [rule.source, f"line {rule.line}" if rule.line else ""]))


def counted(number: int, noun: str) -> str:
    """As in "1 rule" or "1,200 rules"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def margin(feature: Reason) -> float:
    """How much more a feature adds to the label's score than to the runner-up's."""
    return (feature.weight or 0) - (feature.runner_up_weight or 0)


def _is_repaired(label: str, rules: list[Reason]) -> bool:
    """Whether the label is B-X where the winning rule said I-X."""
    winner = next((rule.text for rule in rules if not rule.overridden), "")
    _, _, conclusion = winner.rpartition(" THEN ")
    return label.startswith("B-") and conclusion.split()[:1] == [f"I{label[1:]}"]


def _strongest_features(features: list[Reason], top: int) -> list[Reason]:
    """The `top` with the largest absolute margin. They are sorted by margin, so lie at the ends."""
    first, last = 0, len(features)
    for _ in range(min(top, len(features))):
        if margin(features[first]) >= -margin(features[last - 1]):
            first += 1
        else:
            last -= 1
    return features[:first] + features[last:]


def _leading_rules(rules: list[Reason], top: int) -> list[Reason]:
    """The first `top` rules that won and half as many that lost, each after its parent rules."""
    shown: list[Reason] = []
    chain: list[Reason] = []
    room = {False: top, True: (top + 1) // 2}  # by whether a rule was overridden
    for rule, following in zip(rules, [*rules[1:], None]):
        chain.append(rule)
        if following is None or not following.text.startswith("EXCEPT "):
            if room[rule.overridden]:
                room[rule.overridden] -= 1
                shown += chain
            chain = []
    return shown
