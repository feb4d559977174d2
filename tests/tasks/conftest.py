import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import spacy_seqrules as seqrules
from spacy_seqrules.cli import app

STARTER = Path(__file__).parents[2] / "assets" / "starter"


@pytest.fixture(scope="session")
def records():
    """Texts with spans, as doccano exports them."""
    return list(map(json.loads, (STARTER / "recipes.jsonl").read_text("utf-8").splitlines()))


@pytest.fixture(scope="session")
def texts():
    return (STARTER / "recipes.txt").read_text("utf-8").splitlines()


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write records as JSON Lines, in a folder of their own."""

    def save(records, name="corpus.jsonl"):
        path = tmp_path_factory.mktemp("records") / name
        path.write_text("".join(json.dumps(record) + "\n" for record in records), "utf-8")
        return path

    return save


@pytest.fixture(scope="session")
def shell():
    """Run a command that must end with `status`."""

    def shell(*arguments, status=0, **options):
        result = CliRunner().invoke(app, list(map(str, arguments)), **options)
        assert result.exit_code == status, result.stderr
        return result

    return shell


@pytest.fixture(scope="session")
def recognizer(records):
    """Tests share it, and must not change it."""
    return seqrules.train("crf_ner", records[:100])


@pytest.fixture(scope="session")
def saved(recognizer, tmp_path_factory):
    recognizer.to_disk(path := tmp_path_factory.mktemp("saved") / "model")
    return path
