import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Without an index, a step that needed a download would fail.
OFFLINE = {"PIP_NO_INDEX": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1", "NO_PROXY": "127.0.0.1"}


@pytest.fixture(scope="session")
def root():
    return ROOT


def environment(variables):
    unwanted = ("SEQRULES_CORPORA", "PYTHONPATH")
    inherited = {name: value for name, value in os.environ.items() if name not in unwanted}
    return {**inherited, **OFFLINE, "PYTHONUTF8": "1", **variables}


@pytest.fixture(scope="session")
def run():
    """Run a command as a user would who has not set SEQRULES_CORPORA, and return its output."""

    def run(*command, cwd, status=0, **variables):
        process = subprocess.run(
            list(map(str, command)),
            cwd=cwd,
            env=environment(variables),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert process.returncode == status, process.stdout
        return process.stdout

    return run


@pytest.fixture(scope="session")
def spacy_cli(start_python, tmp_path_factory):
    """As `run` with `python -m spacy`, but in forks, so that no step imports spaCy anew."""

    def spacy_cli(*arguments, cwd, status=0, **variables):
        log = tmp_path_factory.mktemp("log") / "output"
        process = start_python(["-m", "spacy", *arguments], log, cwd, environment(variables))
        found, output = process.wait(), log.read_text("utf-8")
        assert found == status, output
        return output

    return spacy_cli


@pytest.fixture(scope="session")
def copy_project(tmp_path_factory):
    def copy_project():
        project = tmp_path_factory.mktemp("project")
        shutil.copy(ROOT / "project.yml", project)
        for folder in ("assets/korean", "assets/starter", "configs", "scripts"):
            shutil.copytree(ROOT / folder, project / folder)
        # As after `pip install .`: sources that cannot run lie beside project.yml.
        (project / "spacy_seqrules").mkdir()
        (project / "spacy_seqrules/__init__.py").write_text("raise ImportError('not compiled')")
        return project

    return copy_project


@pytest.fixture(scope="session")
def starter(copy_project, spacy_cli):
    """A copy of the project in which `starter` has run once."""
    project = copy_project()
    spacy_cli("project", "run", "starter", project, cwd=project.parent)
    return project
