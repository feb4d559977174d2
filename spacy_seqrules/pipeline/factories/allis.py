"""The chunker that learns rules and their exceptions."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language

from .shared import RULE_SETTINGS, make_target, span_scores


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
    """A chunk grammar of rules with exceptions.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    spans_key: where a chunker writes: a key of `doc.spans`, or None for `doc.ents`.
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
    rules: the path of a rule file to run.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    adapt_tokenizer: whether training may adjust the tokenizer, or how: "characters" or "spaces".
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    from ...allis.learner import Search
    from ..components.allis import ALLiSChunker

    search = Search(
        theta=theta,
        context=context,
        min_coverage=min_coverage,
        depth=depth,
        words=words,
        max_conditions=max_conditions,
        by_gain=by_gain,
        with_exceptions=with_exceptions,
        previous_label=previous_label,
    )
    return ALLiSChunker(
        vocab=nlp.vocab,
        name=name,
        target=make_target("chunker", spans_key=spans_key),
        search=search,
        types=types,
        knowledge=knowledge,
        paper_categories=paper_categories,
        categories=categories,
        rules=rules,
        attributes=attributes,
        word_lists=word_lists,
        sentences=sentences,
        adapt_tokenizer=adapt_tokenizer,
        overwrite=overwrite,
        scorer=scorer,
    )
