"""The components and the tokenizer that learn Ripple Down Rules.

initial: the labels to correct: "lexicon", "rdrpostagger", or "previous" for an earlier component's.
thresholds: the least net gain, in tokens, of an exception in the first layer, and below it.
word_list: the path of a file of words to add to the corpus's, one on each line.
"""

from collections.abc import Callable, Sequence
from typing import Any

from spacy.language import Language
from spacy.util import registry

from .shared import describes, make_target, span_scores

_SETTINGS: dict[str, Any] = {
    "initial": None,
    "templates": None,
    "thresholds": [3, 2],
    "attributes": {},
    "word_lists": {},
    "sentences": None,
    "adapt_tokenizer": True,
    "overwrite": True,
    "scorer": None,
}


@Language.factory(
    "rdr_tagger",
    assigns=["token.tag"],
    default_config={**_SETTINGS, "target": "tag"},
    default_score_weights={"tag_acc": 1.0},
)
@describes()
def make_rdr_tagger(
    nlp: Language,
    name: str,
    target: str,
    initial: str | None,
    templates: str | list[str] | None,
    thresholds: list[int],
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    adapt_tokenizer: bool | str,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A tree of Ripple Down Rules that writes tags."""
    return _make_rdr("tagger", **locals())


@Language.factory(
    "rdr_chunker",
    assigns=["doc.spans"],
    default_config={**_SETTINGS, "spans_key": "chunks", "thresholds": [2, 2]},
    default_score_weights=span_scores("spans_chunks"),
)
@describes()
def make_rdr_chunker(
    nlp: Language,
    name: str,
    spans_key: str | None,
    initial: str | None,
    templates: str | list[str] | None,
    thresholds: list[int],
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    adapt_tokenizer: bool | str,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A tree of Ripple Down Rules that writes chunks."""
    return _make_rdr("chunker", **locals())


@Language.factory(
    "rdr_ner",
    assigns=["doc.ents", "token.ent_iob", "token.ent_type"],
    default_config={**_SETTINGS, "thresholds": None},
    default_score_weights=span_scores("ents"),
)
@describes()
def make_rdr_ner(
    nlp: Language,
    name: str,
    initial: str | None,
    templates: str | list[str] | None,
    thresholds: list[int] | None,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    adapt_tokenizer: bool | str,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A tree of Ripple Down Rules that writes entities, or corrects an earlier recognizer's."""
    return _make_rdr("ner", **locals())


def _make_rdr(
    task: str, *, nlp: Language, target: str = "tag", spans_key: str | None = None, **settings: Any
) -> Any:
    from ..components.rdr import RDRLabeller

    return RDRLabeller(vocab=nlp.vocab, target=make_target(task, target, spans_key), **settings)


@registry.tokenizers("spacy_seqrules.RDRSegmenter.v1")
@describes()
def make_rdr_segmenter(
    word_list: str | None = None,
    templates: str | list[str] = "rdr_segmenter",
    thresholds: Sequence[int] = [4, 3],  # A saved config has a list, and spaCy compares the two.
) -> Callable[[Language], Any]:
    """A tokenizer that joins Vietnamese syllables into words."""

    def make(nlp: Language) -> Any:
        from ..components.segmenter import RDRSegmenter

        return RDRSegmenter(
            nlp.vocab, word_list=word_list, templates=templates, thresholds=thresholds
        )

    return make
