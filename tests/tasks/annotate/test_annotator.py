import json

import pytest
import spacy
from typer.testing import CliRunner

from spacy_seqrules.cli import app
from spacy_seqrules.tasks.annotate import annotator
from spacy_seqrules.tasks.annotate import command as task
from spacy_seqrules.tasks.annotate.columns import ColumnAnnotator
from spacy_seqrules.tasks.common.pipelines import load_pipeline

pytestmark = pytest.mark.usefixtures("few_special_cases")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("annotate")
    (folder / "corpus").write_text("Dogs NNS Number=Plur B-NP B-PET\nbark VBP Tense=Pres B-VP O\n")
    command = ["train", "crf_tagger,crf_chunker,crf_ner", str(folder / "corpus")]
    options = ["--columns", "word,tag,morph,chunk,ent", "--set", "crf_tagger.target=morph"]
    result = CliRunner().invoke(app, [*command, *options, "-o", str(folder / "model")])
    assert result.exit_code == 0, result.stderr
    return folder / "model"


@pytest.mark.parametrize("kind", task.InputKind)
def test_new_words_are_forgotten_and_labels_stay_the_same(model, tmp_path, monkeypatch, kind):
    lines = [f"Dogs bark word{number}" for number in range(60)]
    if kind is task.InputKind.CORPUS:
        lines = [json.dumps({"text": line}) for line in lines]
    (tmp_path / "in").write_text("\n".join(lines))
    task.annotate(model, tmp_path / "in", tmp_path / "remembering", kind=kind)

    nlp = load_pipeline(model)
    monkeypatch.setattr(task, "load_pipeline", lambda _: nlp)
    monkeypatch.setattr(annotator, "_LASTING_STRINGS", 20)
    for each in (annotator.TextAnnotator, annotator.SentenceAnnotator):
        monkeypatch.setattr(each, "batch_characters", 50)
    task.annotate(model, tmp_path / "in", tmp_path / "forgetting", kind=kind)
    assert not any(f"word{number}" in nlp.vocab.strings for number in range(60))
    assert (tmp_path / "forgetting").read_text() == (tmp_path / "remembering").read_text()
    assert "Dogs\tNumber=Plur\tB-NP\tB-PET" in (tmp_path / "forgetting").read_text()


def test_the_pipelines_settings_are_restored(trained, monkeypatch):
    nlp = spacy.load(trained("crf_ner"))
    crf, nlp.max_length = nlp.get_pipe("crf_ner"), 5
    rating = annotator.TextAnnotator(nlp, is_rated=True)
    unfinished = rating.annotate(["Kim left Oslo.", "Kim met Ada Byron."])
    (sentence,) = next(unfinished)
    assert all(sentence.column("ent_confidence"))
    assert (crf.confidence, nlp.max_length) == (False, 5)

    monkeypatch.setattr(nlp, "pipe", lambda texts: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        list(rating.annotate(["Kim left."]))
    assert (crf.confidence, nlp.max_length) == (False, 5)


def test_new_words_get_their_attributes_in_a_callers_pipeline(trained):
    nlp = spacy.load(trained("crf_ner"))
    list(ColumnAnnotator(nlp).annotate(["Kim met Zork"]))
    assert nlp("Zork")[0].shape_ == "Xxxx"
