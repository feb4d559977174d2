"""Why a pipeline labels a text as it does."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc

from ..errors import SeqRulesError
from ..explanation import Explanations
from ..features.codebook import composed
from ..files.binary import StrPath
from ..pipeline.base.component import Component
from ..user_code import import_code
from .common.components import able_to, choose_components
from .common.corpora import supply_columns
from .common.pipelines import load_pipeline
from .common.segmenting import segmenter_of
from .common.sources import doc_of


@dataclass(frozen=True)
class Explained:
    component: str
    rule_file: str | None  # that the lines of its own rules refer to
    tokens: Explanations


def explain(
    model: StrPath,
    text: str,
    *,
    tokenized: bool = False,
    component: str | None = None,
    tokens: Sequence[str] = (),
    code: Iterable[StrPath] = (),
) -> list[Explained]:
    """Explain how each labeller of `model`, or the named `component`, labels the `text`.

    tokens: the words to explain, or their indexes from 0. By default, all.
    """
    import_code(code)
    nlp = load_pipeline(model)
    supply_columns(nlp)
    chosen = choose_components(model, able_to(nlp, "explain"), component, kind="labeller")
    doc = doc_of(nlp, text, tokenized)
    places = {i for token in tokens for i in _places(doc, token)}
    return [
        Explained(
            labeller.name,
            rule_file(labeller),
            Explanations(
                explanation for explanation in explanations if explanation.i in places or not tokens
            ),
        )
        for labeller, explanations in explain_pipeline(nlp, doc, chosen)
    ]


def explain_pipeline(
    nlp: Language, doc: Doc, names: Collection[str]
) -> Iterator[tuple[Component[Any], Explanations]]:
    """Run the pipeline. Each named component explains the Doc as the earlier ones leave it."""
    if (segmenter := segmenter_of(nlp)) and segmenter.name in names:
        yield segmenter, segmenter.explain(doc)
    steps: list[tuple[str, Any]] = nlp.pipeline
    for name, component in steps:
        if name in names:
            yield component, component.explain(doc)
        doc = component(doc)


def rule_file(labeller: Component[Any]) -> str | None:
    compiled = labeller.trained.compiled_rules
    return Path(compiled.file.source).as_posix() if compiled and compiled.file.rules else None


def _places(doc: Doc, token: str) -> list[int]:
    """The indexes that `token` names: as a valid index, or else as a word, with _ for a space."""
    spellings = composed(token), composed(token).replace("_", " ")
    words = [word for word in doc if not word.is_space]
    places = [word.i for word in words if str(word.i) == token] or [
        word.i for word in words if composed(word.text) in spellings
    ]
    if not places:
        raise SeqRulesError(
            f"The text has no token {token!r}. "
            f"Give one of its words, or a place from 0 to {len(doc) - 1}."
        )
    return places
