"""Training a neural recognizer with `spacy train`, from spaCy's own default config."""

import json
import resource
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import spacy
from spacy.cli.init_config import init_config
from spacy.tokens import DocBin
from thinc.api import Config

from spacy_seqrules.corpus import Sentence, make_doc


class NeuralModel(NamedTuple):
    path: Path
    cpu_seconds: float  # of the whole command, its evaluations included


def default_config() -> Config:
    return init_config(lang="en", pipeline=["ner"], silent=True)


def train_spacy_ner(
    folder: Path,
    train: Sequence[Sentence],
    dev: Sequence[Sentence],
    config: Config | None = None,
    **overrides: object,
) -> NeuralModel:
    """The pipeline that is best on `dev`. One that the folder holds is not trained again."""
    record = folder / "seconds.json"
    if not record.exists():
        folder.mkdir(parents=True, exist_ok=True)
        (config or default_config()).to_disk(folder / "config.cfg")
        options = [f"--{name}={value}" for name, value in overrides.items()]
        for name, sentences in (("train", train), ("dev", dev)):
            _write_docs(sentences, folder / f"{name}.spacy")
            options.append(f"--paths.{name}={folder / name}.spacy")
        command = [sys.executable, "-m", "spacy", "train", folder / "config.cfg", "-o", folder]
        before = _cpu_seconds_of_children()
        with (folder / "log.txt").open("w") as log:
            subprocess.run([*command, *options], check=True, stdout=log)
        record.write_text(json.dumps(_cpu_seconds_of_children() - before))
    return NeuralModel(folder / "model-best", json.loads(record.read_text()))


def _write_docs(sentences: Sequence[Sentence], path: Path) -> None:
    vocab = spacy.blank("en").vocab
    DocBin(docs=(make_doc(vocab, [sentence], ["ent"]) for sentence in sentences)).to_disk(path)


def _cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
