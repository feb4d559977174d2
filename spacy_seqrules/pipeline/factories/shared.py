"""What the factories of several methods have in common."""

from typing import Any

from ...errors import SeqRulesError

# The defaults of the components that can run a rule file.
RULE_SETTINGS: dict[str, Any] = {
    "rules": None,
    "attributes": {},
    "word_lists": {},
    "sentences": None,
    "scorer": None,
}


def span_scores(prefix: str) -> dict[str, float | None]:
    """The `default_score_weights` of a span labeller whose score keys start with `prefix`."""
    return {f"{prefix}_f": 1.0, f"{prefix}_p": 0.0, f"{prefix}_r": 0.0, f"{prefix}_per_type": None}


def make_target(task: str, target: str = "tag", spans_key: str | None = None) -> Any:
    """The Target that says where a "tagger", "chunker" or "ner" reads and writes its labels."""
    from ..annotations.targets import SpanTarget, TokenTarget

    if task == "tagger":
        return TokenTarget(target)
    return SpanTarget("ent" if task == "ner" else "chunk", spans_key)


def check_scheme(task: str, scheme: str) -> None:
    """Refuse a `scheme` that a CRF for spans cannot have. A tagger has no such setting."""
    from ...crf.scheme import BIOES, IOB2

    if task != "tagger" and scheme not in (BIOES, IOB2):
        raise SeqRulesError(f"There is no scheme {scheme!r}. Choose {BIOES} or {IOB2}.")
