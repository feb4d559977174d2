import json
import random
from functools import cache

import pytest
from typer.testing import CliRunner

from spacy_seqrules.cli import app

NAMES = {"Ada Byron": "PER", "Kim": "PER", "Oslo": "LOC", "New York": "LOC", "Acme Inc.": "ORG"}
VERBS = ("met", "left", "likes")


def _rows(rng):
    """A sentence as rows of word, tag, chunk and entity."""
    first, second = (
        [
            (word, "NNP", f"{'BI'[i > 0]}-NP", f"{'BI'[i > 0]}-{NAMES[name]}")
            for i, word in enumerate(name.split())
        ]
        for name in rng.sample(list(NAMES), 2)
    )
    return [*first, (rng.choice(VERBS), "VBD", "B-VP", "O"), *second, (".", ".", "O", "O")]


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """The folder of a small pipeline of some factories, trained on "columns" or on "texts"."""
    folder, rng = tmp_path_factory.mktemp("pipelines"), random.Random(0)
    blocks = ("".join(" ".join(row) + "\n" for row in _rows(rng)) for _ in range(40))
    (folder / "columns").write_text("\n".join(blocks))
    # Each title runs over the end of a sentence, so the model cannot go by guessed sentences.
    titles = ["Stop! Go Home", "Who? Not Me", "Dr. No. The End"] * 10
    records = ({"text": f"We saw {t} today.", "spans": [[7, 7 + len(t), "FILM"]]} for t in titles)
    (folder / "texts").write_text("\n".join(map(json.dumps, records)))

    @cache
    def trained(factories, corpus="columns"):
        path = folder / f"{factories}-{corpus}"
        options = ["--columns", "word,tag,chunk,ent"] if corpus == "columns" else []
        command = ["train", factories, str(folder / corpus), "-o", str(path), *options]
        result = CliRunner().invoke(app, command)
        assert result.exit_code == 0, result.stderr
        return path

    return trained
