"""Finding a pipeline's components, and running some of them."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from spacy.language import Language
from spacy.tokens import Doc

from ...errors import error_at
from ...files.binary import StrPath
from ...pipeline.base.component import Component, PipeComponent
from ...pipeline.base.labeller import Labeller
from ...pipeline.training.upstream import run_component

T = TypeVar("T")


def pipe_components(nlp: Language) -> dict[str, PipeComponent[Any]]:
    """This package's enabled components, in order."""
    return {name: step for name, step in nlp.pipeline if isinstance(step, PipeComponent)}


def labellers(nlp: Language) -> dict[str, Labeller[Any]]:
    """This package's enabled components that write labels, which excludes constraints."""
    return {name: step for name, step in nlp.pipeline if isinstance(step, Labeller)}


def able_to(nlp: Language, method: str) -> dict[str, Any]:
    """This package's components that have a method, such as `teach`. The tokenizer may be one."""
    steps = [(getattr(nlp.tokenizer, "name", ""), nlp.tokenizer), *nlp.pipeline]
    return {
        name: step for name, step in steps if isinstance(step, Component) and hasattr(step, method)
    }


def obeying_constraints(components: Iterable[tuple[str, Any]]) -> list[PipeComponent[Any]]:
    return [step for _, step in components if getattr(step, "obeys_constraints", False)]


def components_after(nlp: Language, name: str) -> list[tuple[str, Any]]:
    return nlp.components[nlp.component_names.index(name) + 1 :]


def choose_components(
    model: StrPath, candidates: Mapping[str, T], name: str | None, *, kind: str
) -> dict[str, T]:
    """The candidate called `name`, or all of them if it is None. Raises an error if none fits.

    `model` and `kind` name the pipeline and the sort of component in that error.
    """
    if not candidates:
        raise error_at(model, None, f"this pipeline has no {kind}. Give one that has.")
    if name is None:
        return dict(candidates)
    if name not in candidates:
        raise error_at(model, None, f"{name!r} is no {kind}. Choose from {', '.join(candidates)}.")
    return {name: candidates[name]}


def run_before(nlp: Language, name: str, docs: list[Doc]) -> list[Doc]:
    """The Docs as they reach the named component."""
    for _, earlier in nlp.pipeline[: nlp.pipe_names.index(name)]:
        docs = run_component(earlier, docs)
    return docs
