"""Making pipelines and adding components, with short error messages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import distribution
from typing import Any

import spacy
from spacy.attrs import IS_SPACE, NORM
from spacy.language import Language
from spacy.vocab import Vocab
from thinc.api import ConfigValidationError

from ...errors import SeqRulesError, warn
from ...hints import hint, is_in_shell, option
from ...pipeline.base.component import PipeComponent
from ...pipeline.components.segmenter import RDRSegmenter

_RULE_TOKENIZER = {"nlp": {"tokenizer": {"@tokenizers": "spacy.Tokenizer.v1"}}}


def check_code(lang: str) -> None:
    """Raise an error unless `lang` is the code of one of spaCy's languages."""
    try:
        spacy.util.get_lang_class(lang)
    except (ImportError, AttributeError, ValueError) as error:
        raise SeqRulesError(
            f"spaCy has no language {lang!r}. Give a code such as en or de, or xx for any other."
        ) from error


def blank_pipeline(lang: str, *, needs_tokenizer: bool = True) -> Language:
    check_code(lang)
    # spaCy's Korean tokenizer needs MeCab, and its tokens are not those of any corpus.
    if not needs_tokenizer or lang == "ko":
        return spacy.blank(lang, config=_RULE_TOKENIZER)
    try:
        return spacy.blank(lang)
    except ImportError:
        warn(
            f"spaCy's tokenizer for {lang!r} needs a package that is not installed, so the "
            "pipeline splits raw text at spaces and punctuation, and as the corpus needs."
        )
        return spacy.blank(lang, config=_RULE_TOKENIZER)


def light_vocab(nlp: Language) -> Vocab:
    """A separate vocabulary for training Docs, which computes only `norm` and `is_space`.

    Labellers compute the attributes of words themselves, so spaCy's would only cost time. It also
    keeps the corpus's strings out of the saved pipeline.
    """
    return Vocab(light_getters(nlp))


def light_getters(nlp: Language) -> dict[Any, Any]:
    getters = nlp.vocab.lex_attr_getters  # type: ignore[attr-defined]
    return {attribute: getters[attribute] for attribute in (NORM, IS_SPACE)}


def add_component(
    nlp: Language,
    factory: str,
    config: Mapping[str, Any],
    *,
    name: str | None = None,
    before: str | None = None,
) -> Any:
    """Add a component, or replace the one that has its name: by default, the factory's."""
    if not nlp.has_factory(factory):
        raise _no_such_factory(factory)
    check_settings(factory, config, list(nlp.get_factory_meta(factory).default_config or config))
    name = name or factory
    with settings_of(factory):
        if name in nlp.component_names:
            component = nlp.replace_pipe(name, factory, config=dict(config))
        else:
            component = nlp.add_pipe(factory, name, before=before, config=dict(config))
    if not isinstance(component, PipeComponent):
        raise _no_such_factory(factory)
    return component


def check_settings(owner: str, keys: Iterable[str], known: Sequence[str]) -> None:
    for key in (key for key in keys if key not in known):
        raise SeqRulesError(f"{owner} has no setting {key!r}. {hint(key, known)}")


@contextmanager
def settings_of(owner: str) -> Iterator[None]:
    """Report any failure within the block as an error in the settings of `owner`."""
    try:
        yield
    except SeqRulesError:
        raise
    except Exception as error:
        raise SeqRulesError(f"The settings of {owner} are wrong: {gist(error)}") from error


def _no_such_factory(name: str) -> SeqRulesError:
    ours = distribution("spacy-seqrules").entry_points.select(group="spacy_factories").names
    choices = ", ".join(sorted({*ours, RDRSegmenter.name}))
    return SeqRulesError(f"{name!r} is no labeller. Choose from {choices}.")


def gist(error: Exception) -> str:
    """A one-line summary of one of spaCy's errors, which run to many lines."""
    if isinstance(error, ConfigValidationError) and error.errors:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors)
        return f"{'; '.join(faults)}."
    text = " ".join(str(error).split())
    if text.startswith(("[E002]", "[E893]")):  # an unknown factory or registered function
        fix = f"name its file with {option('code')}" if is_in_shell() else "import its module first"
        return f"{text.partition('. ')[0]}. If it is your own, {fix}."
    return text or type(error).__name__
