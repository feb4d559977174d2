"""What the factories of several methods have in common."""

from typing import Any

RULE_SETTINGS: dict[str, Any] = {"rules": None, "attributes": {}, "word_lists": {}, "scorer": None}


def span_scores(prefix: str) -> dict[str, float | None]:
    return {f"{prefix}_f": 1.0, f"{prefix}_p": 0.0, f"{prefix}_r": 0.0, f"{prefix}_per_type": None}


def make_target(task: str, target: str = "tag", spans_key: str | None = None) -> Any:
    from ..annotations.targets import SpanTarget, TokenTarget

    if task == "tagger":
        return TokenTarget(target)
    return SpanTarget("ent" if task == "ner" else "chunk", spans_key)
