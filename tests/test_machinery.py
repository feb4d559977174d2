"""What makes the tests quick changes no result, and hides no failure."""

import os

import pytest

from tests.forks import start_afresh

SAVE_AND_LOAD = """
import pathlib, spacy

made = spacy.blank("en")
pathlib.Path("made").write_bytes(made.to_bytes())
made.tokenizer.add_special_case("gimme", [{"ORTH": "gim", "NORM": "give"}, {"ORTH": "me"}])
made.to_disk("pipeline")
loaded = spacy.load("pipeline")
pathlib.Path("loaded").write_bytes(loaded.to_bytes())
docs = (nlp("I can't, gimme 5 at 3pm :)") for nlp in (loaded, spacy.blank("en")))
pathlib.Path("tokens").write_text(str([(t.text, t.norm_) for doc in docs for t in doc]))
"""
SURROUNDINGS = """
import os, sys

print(__name__, sys.argv[1:], sys.path[0], os.getcwd(), os.environ["OWN"], sys.stdin.read())
print("spacy_seqrules" in sys.modules, "PYTEST_CURRENT_TEST" in os.environ, flush=True)
"""


def test_the_shortcuts_change_no_pipeline(start_python, tmp_path, monkeypatch):
    here, there = tmp_path / "here", tmp_path / "there"
    here.mkdir()
    there.mkdir()
    (there / "program.py").write_text(SAVE_AND_LOAD)
    assert start_python(["program.py"], tmp_path / "log", there).wait() == 0
    monkeypatch.chdir(here)
    exec(SAVE_AND_LOAD, {})
    for name in ("made", "loaded", "tokens"):
        assert (here / name).read_bytes() == (there / name).read_bytes(), name


@pytest.mark.parametrize("program", [["program.py"], ["-m", "program"]])
@pytest.mark.parametrize(("ending", "status"), [("", 0), ("sys.exit(3)", 3), ("1 / 0", 1)])
def test_a_fork_is_like_a_new_process(start_python, tmp_path, program, ending, status):
    (tmp_path / "program.py").write_text(SURROUNDINGS + ending)
    environment, outputs = os.environ | {"OWN": "mine"}, []
    del environment["PYTEST_CURRENT_TEST"]
    for log, start in ((tmp_path / "fork", start_python), (tmp_path / "new", start_afresh)):
        assert start([*program, "word"], log, tmp_path, environment).wait() == status
        lines = log.read_text().splitlines()
        outputs.append([*lines[:2], lines[-1]])  # Tracebacks differ in their first frames.
    assert outputs[0] == outputs[1]
