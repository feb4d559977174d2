"""Raw Korean text to chunks, with and without the analyser."""

import pickle
import sys
import unicodedata

import pytest
import spacy

from spacy_seqrules.pipeline.components import kiwi

CORPUS = (
    "우리 B-NP\n학생이 I-NP\n책을 B-NP\n읽었다 B-VP\n. O\n\n아이가 B-NP\n잔다 B-VP\n. O\n\n" * 5
)


@pytest.fixture(scope="module")
def nlp(run, tmp_path_factory):
    pytest.importorskip("kiwipiepy")
    model = tmp_path_factory.mktemp("korean") / "model"
    run("train", "kiwi_tagger,crf_chunker", "-", "--lang", "ko", "-o", model, input=CORPUS)
    return spacy.load(model)


def test_korean_needs_no_other_package(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "natto", None)
    result = run("train", "crf_chunker", "-", "--lang", "ko", "-o", tmp_path / "m", input=CORPUS)
    assert "Warning" not in result.stderr
    doc = spacy.load(tmp_path / "m")("우리 학생이 책을 읽었다.")
    assert [chunk.text for chunk in doc.noun_chunks] == ["우리 학생이", "책을"]


def test_the_analysis_carries_the_chunker_to_new_words(nlp):
    assert nlp.get_pipe_config("crf_chunker")["templates"] == "kiwi_chunker"
    doc = pickle.loads(pickle.dumps(nlp))("선생님께서 노래를 했습니다.")
    assert [chunk.text for chunk in doc.noun_chunks] == ["선생님께서", "노래를"]
    verb = doc[2]
    assert (verb.lemma_, verb.tag_, verb.pos_) == ("하+었+습니다", "VV+EP+EF", "VERB")
    assert str(verb.morph) == "Last=EF"


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_morphemes_reach_their_words_and_the_text_stays(nlp, form):
    text = unicodedata.normalize(form, " 😀😀 아이가\n\n책을  읽었다.")
    doc = nlp(text)
    assert doc.text == text
    tags = [token.tag_ for token in doc][3:]
    assert tags == ["NNG+JKS", "", "NNG+JKO", "", "VV+EP+EF", "SF"]
    assert len(nlp("")) == 0


def test_refusals(refusal, tmp_path, monkeypatch):
    def train(factories):
        return refusal("train", factories, "-", "--lang", "ko", "-o", tmp_path / "m", input=CORPUS)

    assert "as in kiwi_tagger,crf_chunker" in train("kiwi_tagger")
    assert "as in kiwi_tagger,crf_chunker" in train("crf_chunker,kiwi_tagger")
    monkeypatch.setitem(sys.modules, "kiwipiepy", None)
    monkeypatch.setattr(kiwi, "_analyser", kiwi._analyser.__wrapped__)
    assert "pip install kiwipiepy" in train("kiwi_tagger,crf_chunker")
