import re
import shutil
from pathlib import Path

import pytest
import spacy
from typer.testing import CliRunner

from spacy_seqrules.cli import app

pytestmark = pytest.mark.usefixtures("few_special_cases")

TEXT = "The price of the market fell."


@pytest.fixture
def pupil(trees, tmp_path):
    return shutil.copytree(trees, tmp_path / "pupil")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_the_rule_file_changes_and_the_line_is_right(run, pupil):
    (pupil / "notes.txt").write_text("mine")
    before = contents(pupil)
    printed = run("teach", pupil, TEXT, 1, "VB").stdout
    path, line, rule = re.fullmatch(r"(.+), line (\d+): (.+)\n", printed).groups()
    assert spacy.load(pupil)(TEXT)[1].tag_ == "VB"
    assert [each for each in before if each.read_bytes() != before[each]] == [Path(path)]
    written = Path(path).read_text("utf-8").splitlines()[int(line) - 1]
    assert written.strip().startswith(rule) and "taught" in written
    assert "already" in run("teach", pupil, TEXT, 1, "VB").stderr


def test_the_label_chooses_the_tree_and_a_copy_can_be_saved(run, pupil, tmp_path):
    before = contents(pupil)
    assert "rdr_chunker" in run("teach", pupil, TEXT, 1, "B-VP", "-o", tmp_path / "copy").stdout
    doc = spacy.load(tmp_path / "copy")(TEXT)
    assert (1, "VP") in [(span.start, span.label_) for span in doc.spans["chunks"]]
    assert contents(pupil) == before


def test_a_refusal_shows_the_broken_cases(pupil, training):
    before = contents(pupil)
    options = ["--condition", 'lower[0] = "the"', "--corpus", str(training)]
    result = CliRunner().invoke(app, ["teach", str(pupil), TEXT, "3", "NN", *options])
    assert result.exit_code == 1
    assert re.search(r"\n  DT in .*\[[Tt]he\]", result.stderr)
    assert contents(pupil) == before


def test_given_tags_follow_their_words(run, refusal, training, tmp_path, column):
    run("train", "rdr_chunker", training, "--given", "tag", "-o", tmp_path)
    assert "as word/tag" in refusal("teach", tmp_path, "The price", 1, "B-VP")
    run("teach", tmp_path, "The/DT price/NN", 1, "B-VP", "--tokenized")
    output = run("annotate", tmp_path, "--as-corpus", input="The/DT price/NN").stdout
    assert column(output, 2) == [["B-NP", "B-VP"]]


def test_refusals(refusal, pupil, model):
    assert "no RDR component" in refusal("teach", model, TEXT, 1, "VB")
    assert "no token 7" in refusal("teach", pupil, TEXT, 7, "VB")
    assert "empty" in refusal("teach", pupil, " ", 0, "VB")
