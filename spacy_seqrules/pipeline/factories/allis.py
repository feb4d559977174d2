"""The chunker that learns rules and their exceptions.

types: the types of chunk to learn. None is all of them.
knowledge: whether tags are first sorted into nuclei, adjuncts, linkers and breakers.
paper_categories: whether they are sorted by the paper's equations and adjunct test, unchanged.
categories: the path of a file that overrides those categories.
theta: the accuracy that a rule must exceed.
context: how many tokens a rule may read on each side, up to 3.
min_coverage: the fewest tokens that a rule must get right.
depth: how deep exceptions nest. 0 is none.
words: whether rules may test words as well as tags.
max_conditions: the most conditions on one line, up to 5.
by_gain: whether the candidate that gains most is taken, or the next in the paper's order.
with_exceptions: whether a rule is held to `theta` together with its exceptions, or alone.
previous_label: whether exceptions may test `label[-1]`.
"""

from collections.abc import Callable
from typing import Any

from spacy.language import Language

from .shared import RULE_SETTINGS, describes, make_target, span_scores


@Language.factory(
    "allis_chunker",
    assigns=["doc.spans"],
    default_config={
        **RULE_SETTINGS,
        "spans_key": "chunks",
        "types": None,
        "knowledge": True,
        "paper_categories": False,
        "categories": None,
        "theta": 0.8,
        "context": 2,
        "min_coverage": 2,
        "depth": 3,
        "words": True,
        "max_conditions": 4,
        "by_gain": True,
        "with_exceptions": True,
        "previous_label": False,
        "adapt_tokenizer": True,
        "overwrite": True,
    },
    default_score_weights=span_scores("spans_chunks"),
)
@describes()
def make_allis_chunker(
    nlp: Language,
    name: str,
    spans_key: str | None,
    types: list[str] | None,
    knowledge: bool,
    paper_categories: bool,
    categories: str | None,
    theta: float,
    context: int,
    min_coverage: int,
    depth: int,
    words: bool,
    max_conditions: int,
    by_gain: bool,
    with_exceptions: bool,
    previous_label: bool,
    rules: str | None,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    adapt_tokenizer: bool | str,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A chunk grammar of rules with exceptions."""
    return _make_allis(**locals())


def _make_allis(*, nlp: Language, spans_key: str | None, **settings: Any) -> Any:
    from ...allis.learner import Search
    from ..components.allis import ALLiSChunker

    search = Search(**{name: settings.pop(name) for name in Search.__dataclass_fields__})
    return ALLiSChunker(
        vocab=nlp.vocab,
        target=make_target("chunker", spans_key=spans_key),
        search=search,
        **settings,
    )
