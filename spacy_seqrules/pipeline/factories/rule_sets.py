"""The components that run an unordered set of rules, and the attribute that is a pattern."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.util import registry

from .shared import RULE_SETTINGS, make_target, span_scores


@Language.factory(
    "rule_tagger",
    assigns=["token.tag"],
    default_config={**RULE_SETTINGS, "target": "tag", "overwrite": False},
    default_score_weights={"tag_acc": 1.0},
)
def make_rule_tagger(
    nlp: Language,
    name: str,
    target: str,
    rules: str | None,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A vote of rules that writes tags.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    target: what a tagger writes: "tag", "pos" or "morph".
    rules: the path of a rule file to run.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    return _make_rules("tagger", **locals())


@Language.factory(
    "rule_chunker",
    assigns=["doc.spans"],
    default_config={**RULE_SETTINGS, "spans_key": "chunks", "overwrite": True},
    default_score_weights=span_scores("spans_chunks"),
)
def make_rule_chunker(
    nlp: Language,
    name: str,
    spans_key: str | None,
    rules: str | None,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A vote of rules that writes chunks.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    spans_key: where a chunker writes: a key of `doc.spans`, or None for `doc.ents`.
    rules: the path of a rule file to run.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    return _make_rules("chunker", **locals())


@Language.factory(
    "rule_ner",
    assigns=["doc.ents", "token.ent_iob", "token.ent_type"],
    default_config={**RULE_SETTINGS, "overwrite": False},
    default_score_weights=span_scores("ents"),
)
def make_rule_ner(
    nlp: Language,
    name: str,
    rules: str | None,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A vote of rules that writes entities.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    rules: the path of a rule file to run.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    return _make_rules("ner", **locals())


def _make_rules(
    task: str, *, nlp: Language, target: str = "tag", spans_key: str | None = None, **settings: Any
) -> Any:
    """Make the component from a factory's arguments. Those not named here go to it as they are."""
    from ..components.rule_set import RuleLabeller

    return RuleLabeller(vocab=nlp.vocab, target=make_target(task, target, spans_key), **settings)


@registry.misc("spacy_seqrules.Regex.v1")
def make_regex_attribute(pattern: str) -> Callable[[str], bool]:
    """For the setting `attributes`: whether a word matches a regular expression.

    pattern: a regular expression, as for MATCHES in a rule. It must match the whole word.
    """
    from ...features.templates.automaton import WordPattern

    return WordPattern(pattern)
