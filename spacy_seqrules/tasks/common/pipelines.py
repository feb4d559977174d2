"""Loading and saving pipelines, with failures put plainly."""

import os
from pathlib import Path

import spacy
from spacy.language import Language

from ...errors import SeqRulesError, error_at
from ...files.atomic import check_folder, replace_folder
from ...files.binary import StrPath
from .building import gist

_PIPELINE_FILES = ("config.cfg", "meta.json")


def load_pipeline(model: StrPath) -> Language:
    """Load a folder or an installed package."""
    path = Path(model)
    if not _is_pipeline(path) and (path.exists() or not is_package(os.fspath(model))):
        cause = "this is not a saved pipeline" if path.exists() else "there is no such pipeline"
        fix = "Give the folder that `seqrules train` wrote, or an installed pipeline's name."
        raise error_at(model, None, f"{cause}. {fix}")
    try:
        return spacy.load(path if path.exists() else os.fspath(model))
    except SeqRulesError:
        raise
    except Exception as error:
        raise error_at(model, None, f"the pipeline cannot be loaded: {gist(error)}") from error


def check_output(path: StrPath) -> None:
    """Refuse a place where saving would fail, or would destroy anything but a pipeline."""
    check_folder(path)
    folder = Path(path)
    if folder.is_dir() and any(folder.iterdir()) and not _is_pipeline(folder):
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


def _is_pipeline(folder: Path) -> bool:
    return all((folder / name).is_file() for name in _PIPELINE_FILES)
