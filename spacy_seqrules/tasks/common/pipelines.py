"""Loading and saving pipelines, with short error messages."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path

import spacy
from spacy.language import Language

from ...errors import SeqRulesError, error_at
from ...files.atomic import check_folder, replace_folder
from ...files.binary import StrPath
from .building import gist

_PIPELINE_FILES = ("config.cfg", "meta.json")

Model = Language | StrPath  # a pipeline, its folder, or the name of its package


def name_of(model: Model) -> str:
    """The name by which messages refer to a pipeline."""
    return "<pipeline>" if isinstance(model, Language) else os.fspath(model)


def load_pipeline(model: Model) -> Language:
    """A pipeline that may be changed: one that is loaded now, or a copy of the caller's."""
    if isinstance(model, Language):
        copy = deepcopy(model)
        for name in ("writing_system", "cfg"):  # spaCy's copy of a Vocab lacks these.
            setattr(copy.vocab, name, deepcopy(getattr(model.vocab, name)))
        return copy
    if not isinstance(model, str | os.PathLike):
        raise SeqRulesError(
            f"A {type(model).__name__} is no pipeline. Give a spaCy Language, or its folder."
        )
    path = Path(model)
    if not is_pipeline(model):
        cause = "this is not a saved pipeline" if path.exists() else "there is no such pipeline"
        fix = "Give the folder that `seqrules train` wrote, or an installed pipeline's name."
        raise error_at(model, None, f"{cause}. {fix}")
    try:
        return spacy.load(path if path.exists() else os.fspath(model))
    except SeqRulesError:
        raise
    except Exception as error:
        raise error_at(model, None, f"the pipeline cannot be loaded: {gist(error)}") from error


@contextmanager
def borrowed(model: Model) -> Iterator[Language]:
    """A pipeline to run, without a copy. Components that the block disables are enabled again."""
    nlp = model if isinstance(model, Language) else load_pipeline(model)
    enabled = list(nlp.pipe_names)
    try:
        yield nlp
    finally:
        for name in enabled:
            nlp.enable_pipe(name)


def size_of(nlp: Language, model: Model) -> int:
    """The bytes of the pipeline's files, or those that it would take if it is only in memory."""
    if isinstance(model, Language):
        return len(nlp.to_bytes())
    return sum(path.stat().st_size for path in nlp.path.rglob("*") if path.is_file())


def check_output(path: StrPath) -> None:
    """Refuse a place where saving would fail, or would destroy anything but a pipeline."""
    check_folder(path)
    folder = Path(path)
    if folder.is_dir() and any(folder.iterdir()) and not is_pipeline(folder):
        raise error_at(
            path,
            None,
            "this folder is not a pipeline, and its files would be lost. Name a new one.",
        )


def save_pipeline(nlp: Language, path: StrPath) -> None:
    check_output(path)
    with replace_folder(path) as draft:
        nlp.to_disk(draft)


def is_package(name: str) -> bool:
    return name.isidentifier() and spacy.util.is_package(name)


def is_pipeline(model: StrPath) -> bool:
    """Whether it is a saved pipeline's folder, or else the name of an installed package."""
    if not os.path.exists(model):
        return is_package(os.fspath(model))
    return all(Path(model, name).is_file() for name in _PIPELINE_FILES)
