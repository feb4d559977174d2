"""The components and the tokenizer that learn Ripple Down Rules."""

from collections.abc import Callable, Sequence
from typing import Any

from spacy.language import Language
from spacy.util import registry

from .shared import make_target, span_scores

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
    """A tree of Ripple Down Rules that writes tags.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    target: what a tagger writes: "tag", "pos" or "morph".
    initial: the labels to correct: "lexicon", "rdrpostagger", or "previous" for an earlier
        component's.
    templates: what the model sees: a list such as ["lower[-1] & tag[0]"], a named set, or a file.
    thresholds: the least net gain, in tokens, of an exception in the first layer, and below it.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    adapt_tokenizer: whether training may adjust the tokenizer, or how: "characters" or "spaces".
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    return _make_rdr("tagger", **locals())


@Language.factory(
    "rdr_chunker",
    assigns=["doc.spans"],
    default_config={**_SETTINGS, "spans_key": "chunks", "thresholds": [2, 2]},
    default_score_weights=span_scores("spans_chunks"),
)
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
    """A tree of Ripple Down Rules that writes chunks.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    spans_key: where a chunker writes: a key of `doc.spans`, or None for `doc.ents`.
    initial: the labels to correct: "lexicon", "rdrpostagger", or "previous" for an earlier
        component's.
    templates: what the model sees: a list such as ["lower[-1] & tag[0]"], a named set, or a file.
    thresholds: the least net gain, in tokens, of an exception in the first layer, and below it.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    adapt_tokenizer: whether training may adjust the tokenizer, or how: "characters" or "spaces".
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    return _make_rdr("chunker", **locals())


@Language.factory(
    "rdr_ner",
    assigns=["doc.ents", "token.ent_iob", "token.ent_type"],
    default_config={**_SETTINGS, "thresholds": None},
    default_score_weights=span_scores("ents"),
)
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
    """A tree of Ripple Down Rules that writes entities, or corrects an earlier recognizer's.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    initial: the labels to correct: "lexicon", "rdrpostagger", or "previous" for an earlier
        component's.
    templates: what the model sees: a list such as ["lower[-1] & tag[0]"], a named set, or a file.
    thresholds: the least net gain, in tokens, of an exception in the first layer, and below it.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    adapt_tokenizer: whether training may adjust the tokenizer, or how: "characters" or "spaces".
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    return _make_rdr("ner", **locals())


def _make_rdr(
    task: str, *, nlp: Language, target: str = "tag", spans_key: str | None = None, **settings: Any
) -> Any:
    """Make the component from a factory's arguments. Those not named here go to it as they are."""
    from ..components.rdr import RDRLabeller

    return RDRLabeller(vocab=nlp.vocab, target=make_target(task, target, spans_key), **settings)


@registry.tokenizers("spacy_seqrules.RDRSegmenter.v1")
def make_rdr_segmenter(
    word_list: str | None = None,
    templates: str | list[str] = "rdr_segmenter",
    thresholds: Sequence[int] = [4, 3],  # A saved config has a list, and spaCy compares the two.
) -> Callable[[Language], Any]:
    """A tokenizer that joins Vietnamese syllables into words.

    word_list: the path of a file of words to add to the corpus's, one on each line.
    templates: what the model sees: a list such as ["lower[-1] & tag[0]"], a named set, or a file.
    thresholds: the least net gain, in tokens, of an exception in the first layer, and below it.
    """

    def make(nlp: Language) -> Any:
        from ..components.segmenter import RDRSegmenter

        return RDRSegmenter(
            nlp.vocab, word_list=word_list, templates=templates, thresholds=thresholds
        )

    return make
