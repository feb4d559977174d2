"""Finding a pipeline's components, and running some of them."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from spacy.language import Language
from spacy.tokens import Doc

from ...errors import error_at
from ...files.binary import StrPath
from ...pipeline.base.labeller import Labeller
from ...pipeline.components.crf import CRFLabeller

T = TypeVar("T")


def labellers(nlp: Language) -> dict[str, Labeller[Any]]:
    """This package's enabled components, in order."""
    return {name: each for name, each in nlp.pipeline if isinstance(each, Labeller)}


def writers(nlp: Language) -> dict[str, Labeller[Any]]:
    """Those of them that write labels, as constraints do not."""
    return {name: each for name, each in labellers(nlp).items() if each.writes_labels}


def crfs_after(nlp: Language, name: str) -> list[CRFLabeller]:
    later = nlp.components[nlp.component_names.index(name) + 1 :]
    return [each for _, each in later if isinstance(each, CRFLabeller)]


def choose_components(
    model: StrPath, candidates: Mapping[str, T], name: str | None, *, kind: str
) -> dict[str, T]:
    """The candidate that --component names, or else all. There must be one at least."""
    if not candidates:
        raise error_at(model, None, f"this pipeline has no {kind}. Give one that has.")
    if name is None:
        return dict(candidates)
    if name not in candidates:
        raise error_at(model, None, f"{name!r} is no {kind}. Choose from {', '.join(candidates)}.")
    return {name: candidates[name]}


def crf_components(nlp: Language, model: StrPath, name: str | None) -> dict[str, CRFLabeller]:
    crfs = {key: each for key, each in nlp.pipeline if isinstance(each, CRFLabeller)}
    return choose_components(model, crfs, name, kind="CRF component")


def run_component(component: Any, docs: Sequence[Doc]) -> list[Doc]:
    return list(component.pipe(docs) if hasattr(component, "pipe") else map(component, docs))


def run_before(nlp: Language, name: str, docs: list[Doc]) -> list[Doc]:
    """The Docs as they reach the named component."""
    for _, earlier in nlp.pipeline[: nlp.pipe_names.index(name)]:
        docs = run_component(earlier, docs)
    return docs
