import json

import pytest

from spacy_seqrules.tasks.annotate import annotator
from spacy_seqrules.tasks.annotate import command as task
from spacy_seqrules.tasks.common.pipelines import load_pipeline
from spacy_seqrules.tasks.train.builder import PipelineBuilder
from spacy_seqrules.tasks.train.command import train
from spacy_seqrules.tasks.train.run import Corpora


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("annotate")
    (folder / "corpus").write_text("Dogs NNS Number=Plur B-NP B-PET\nbark VBP Tense=Pres B-VP O\n")
    factories, settings = ["crf_tagger", "crf_chunker", "crf_ner"], ["crf_tagger.target=morph"]
    corpora = Corpora(folder / "corpus", columns=["word", "tag", "morph", "chunk", "ent"])
    train(lambda: PipelineBuilder(factories, settings, lang=None), corpora, folder / "model")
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
