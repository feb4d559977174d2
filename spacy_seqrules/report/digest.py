"""What to show of a verdict when there is no room for all its reasons."""

from typing import NamedTuple

from ..explanation import Reason, Verdict

TOP = 5


class Digest(NamedTuple):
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


def digest(verdict: Verdict, top: int | None = TOP) -> Digest:
    """The `top` features that most separate the two labels, and as many rules. None is all."""
    features = [reason for reason in verdict.reasons if reason.weight is not None]
    rules = list(verdict.reasons[: len(verdict.reasons) - len(features)])  # They come first.
    score = sum([feature.weight or 0.0 for feature in features])
    runner_up_score = sum([feature.runner_up_weight or 0.0 for feature in features])
    holding = [rule for rule in rules if rule.holds]
    shown_rules = rules if top is None else _leading_rules(holding, top)
    shown_features = features if top is None else _telling_features(features, top)

    notes = []
    if verdict.probability is None and not holding:
        notes.append(
            "No rule holds." if verdict.label is None else "No rule holds, so this is the default."
        )
    if _is_repaired(verdict.label or "", holding):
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


def place(rule: Reason) -> str:
    return " ".join(filter(None, [rule.source, f"line {rule.line}" if rule.line else ""]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def margin(feature: Reason) -> float:
    return (feature.weight or 0) - (feature.runner_up_weight or 0)


def _is_repaired(label: str, rules: list[Reason]) -> bool:
    winner = next((rule.text for rule in rules if not rule.overridden), "")
    return label.startswith("B-") and winner.rpartition(" THEN ")[2].split()[:1] == [
        f"I{label[1:]}"
    ]


def _telling_features(features: list[Reason], top: int) -> list[Reason]:
    """They come by margin, so the strongest for and against stand at the two ends."""
    first, last = 0, len(features)
    for _ in range(min(top, len(features))):
        if margin(features[first]) >= -margin(features[last - 1]):
            first += 1
        else:
            last -= 1
    return features[:first] + features[last:]


def _leading_rules(rules: list[Reason], top: int) -> list[Reason]:
    """The first that won and the first that lost, each with the rules it is an exception to."""
    shown: list[Reason] = []
    chain: list[Reason] = []
    room = {False: top, True: (top + 1) // 2}
    for rule, following in zip(rules, [*rules[1:], None]):
        chain.append(rule)
        if following is None or not following.text.startswith("EXCEPT "):
            if room[rule.overridden]:
                room[rule.overridden] -= 1
                shown += chain
            chain = []
    return shown
