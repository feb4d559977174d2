import shutil
import sys

import numpy as np
import pytest
import spacy
from spacy.language import Language

from spacy_seqrules import FaithfulMethod
from spacy_seqrules.corpus import make_examples
from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.pretrained.transformer import load_encoder
from tests import pretrained
from tests.pretrained import KINDS, NEW, kinds_found

pytestmark = pytest.mark.usefixtures("few_special_cases")

FRUIT = KINDS["FRUIT"][pretrained.KNOWN]


@pytest.fixture(scope="module")
def word2vec(tmp_path_factory):
    return str(pretrained.write_word2vec(tmp_path_factory.mktemp("vectors") / "toy.vec"))


@pytest.fixture(scope="module")
def fit(train):
    def fit(nlp=None, **config):
        nlp = nlp or spacy.blank("en")
        return train(pretrained.examples(nlp.vocab), nlp=nlp, crf_ner=config)

    return fit


@Language.component("toy_tensor", assigns=["doc.tensor"])
def toy_tensor(doc, table=pretrained.vectors()):  # noqa: B008
    doc.tensor = np.stack([table[token.text] for token in doc])
    return doc


def test_without_vectors_new_words_are_guesses(fit):
    assert kinds_found(fit()) != NEW


@pytest.mark.parametrize("source", ["word2vec", "glove", "folder", "vectors", "tensor"])
def test_new_words_are_known_by_their_vectors_and_the_source_may_go(fit, source, tmp_path):
    nlp, folder = spacy.blank("en"), tmp_path / "source"
    folder.mkdir()
    config = {"embeddings": source}
    if source == "folder":
        for name, content in pretrained.model_files().items():
            (folder / name).write_bytes(content)
        config = {"embeddings": str(folder)}
    elif source == "vectors":
        for word, vector in pretrained.vectors().items():
            nlp.vocab.set_vector(word, vector)
    elif source == "tensor":
        nlp.add_pipe("toy_tensor")
        config = {"transformer": "tensor"}
    else:
        path = pretrained.write_word2vec(folder / "toy.txt", header=source == "word2vec")
        config = {"embeddings": str(path)}
    fit(nlp, **config).to_disk(tmp_path / "model")
    shutil.rmtree(folder)
    loaded = spacy.load(tmp_path / "model")
    assert kinds_found(nlp) == kinds_found(loaded) == NEW
    docs = loaded.pipe(f"we saw {word} ." for word in NEW)
    assert [doc[2].ent_type_ or None for doc in docs] == list(NEW.values())


def test_contributions_add_up_and_name_like_words(fit, word2vec):
    nlp = fit(embeddings=word2vec, order=0, scheme="iob2")
    why = nlp.get_pipe("crf_ner").explain(nlp(FRUIT))[0]
    margin = sum(reason.weight - reason.runner_up_weight for reason in why.reasons)
    assert margin == pytest.approx(np.log(why.probability / why.runner_up_probability), abs=1e-3)
    best = max(why.reasons, key=lambda reason: reason.weight - reason.runner_up_weight)
    assert best.text.startswith("embedding[0]")
    assert sum(word in best.text for word in KINDS["FRUIT"][: pretrained.KNOWN]) == 3


def test_corrections_and_confidence(fit, word2vec, tmp_path):
    (rules := tmp_path / "fix.rules").write_text(f'IF text[0] = "{FRUIT}" THEN B-CITY\n')
    nlp = fit(embeddings=word2vec, corrections=str(rules), confidence=True)
    assert kinds_found(nlp) == NEW | {FRUIT: "CITY"}
    assert 0.5 < nlp(f"we saw {KINDS['CITY'][-1]} .").ents[0]._.confidence < 1


def test_a_warm_start_keeps_the_dense_weights(fit, train, word2vec, tmp_path):
    fit(embeddings=word2vec).to_disk(tmp_path)
    nlp = spacy.blank("en")
    config = {"embeddings": word2vec, "warm_start": str(tmp_path)}
    assert kinds_found(train(pretrained.examples(nlp.vocab)[:1], nlp=nlp, crf_ner=config)) == NEW


def test_rules_imitate_a_crf_with_embeddings(fit, word2vec):
    crf, nlp = fit(embeddings=word2vec), spacy.blank("en")
    docs = [crf.make_doc(f"we saw {word} .") for word in [*NEW] * 5]
    nlp.add_pipe("rule_ner").extract(crf.get_pipe("crf_ner"), docs, FaithfulMethod(50))
    assert kinds_found(nlp) == NEW


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "no vectors"), ("a 1 2\nb 1 x\n", "line 2"), ("a 1 2\nb nan 1\n", "line 2")],
)
def test_a_bad_file_of_vectors(fit, content, message, tmp_path):
    (path := tmp_path / "bad.vec").write_text(content)
    with pytest.raises(SeqRulesError, match=message):
        fit(embeddings=str(path))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"embeddings": "vectors"}, "the pipeline has none"),
        ({"transformer": "tensor"}, "Put a trained tok2vec before it"),
        ({"embeddings": "auto"}, r"\[embeddings\]"),
        ({"transformer": "auto"}, r"\[transformer\]"),
    ],
)
def test_what_is_missing_is_named(fit, config, message, monkeypatch):
    for module in ("tokenizers", "transformers"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SeqRulesError, match=message):
        fit(**config)


@pytest.mark.parametrize(
    "setting", ["embeddings", pytest.param("transformer", marks=pytest.mark.torch)]
)
def test_a_real_model_improves_a_tagger(train, sentences, unseen, small_model, setting, tmp_path):
    if setting == "transformer":
        pytest.importorskip("transformers")

    def accuracy(nlp):
        return nlp.evaluate(list(make_examples(nlp.vocab, unseen)))["tag_acc"]

    (nlp := train(crf_tagger={setting: small_model})).to_disk(tmp_path)
    assert accuracy(spacy.load(tmp_path)) == accuracy(nlp) > accuracy(train(crf_tagger={})) + 0.02


@pytest.mark.torch
def test_windows_drop_no_word_and_batches_change_nothing(small_model):
    pytest.importorskip("transformers")
    encoder = load_encoder(small_model, None)
    short, long = ("Dogs", "bark", "\u200b"), tuple(f"word{i}" for i in range(700))
    together = encoder.states([long, short])
    assert len(encoder.revision) == 40
    assert together.shape == (703, 384) and np.linalg.norm(together, axis=1).min() > 1
    encoder.remembered.clear()
    assert np.allclose(encoder.states([short]), together[700:], atol=0.02)
