"""The neural CRF components, in spaCy's training loop."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import spacy
from spacy.cli.init_pipeline import _init_labels
from spacy.cli.train import train as spacy_train
from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc, DocBin, Span
from spacy.training import Example
from spacy.training.initialize import init_nlp
from spacy.util import fix_random_seed, load_config
from thinc.api import Adam
from typer.testing import CliRunner

from spacy_seqrules import SeqRulesError, SeqRulesWarning
from spacy_seqrules.cli import app
from spacy_seqrules.corpus import make_examples

CONFIGS = Path(__file__).parents[3] / "configs"
NER = "neural_crf_ner"
TOK2VEC = {
    "@architectures": "spacy.HashEmbedCNN.v2",
    "pretrained_vectors": None,
    "width": 32,
    "depth": 1,
    "embed_size": 300,
    "window_size": 1,
    "maxout_pieces": 2,
    "subword_features": True,
}
LISTENER = {"@architectures": "spacy.Tok2VecListener.v1", "width": 32}
TEXT = "Bob Lee left New York ."
ENTITIES = [("Bob Lee", "PER"), ("New York", "LOC")]


def on(tok2vec=TOK2VEC, **settings):
    model = {"@architectures": "spacy_seqrules.NeuralCRF.v1", "tok2vec": tok2vec}
    return {"model": model, **settings}


def blank(**components):
    fix_random_seed(0)
    nlp = spacy.blank("xx")
    for factory, config in components.items():
        nlp.add_pipe(factory, config=config)
    return nlp


def in_vocab(nlp, examples):
    def moved(doc):
        return Doc(nlp.vocab).from_bytes(doc.to_bytes())

    for label in ("PER", "LOC"):
        nlp.vocab.strings.add(label)
    return [Example(moved(example.predicted), moved(example.reference)) for example in examples]


def learn(nlp, examples, steps=25, optimizer=None):
    optimizer = optimizer or nlp.initialize(lambda: examples, sgd=Adam(0.01))
    for _ in range(steps):
        nlp.update(examples, sgd=optimizer)
    return nlp


def entities(doc):
    return [(span.text, span.label_) for span in doc.ents]


def copy_of(nlp):
    return spacy.util.load_model_from_config(nlp.config).from_bytes(nlp.to_bytes())


@pytest.fixture(scope="module")
def trained(entity_examples):
    """Tests share it, and must not change it."""
    nlp = blank(tok2vec={"model": TOK2VEC}, neural_crf_ner=on(LISTENER, confidence=True))
    return learn(nlp, in_vocab(nlp, entity_examples))


@pytest.fixture(scope="module")
def docbin(entity_examples, tmp_path_factory):
    path = tmp_path_factory.mktemp("neural") / "train.spacy"
    DocBin(docs=[example.reference for example in entity_examples]).to_disk(path)
    return path


def test_it_is_a_trainable_pipe(trained):
    ner = trained.get_pipe(NER)
    assert isinstance(ner, TrainablePipe) and ner.is_trainable and ner.is_resizable
    assert ner.labels == ("LOC", "PER")
    docs = list(trained.pipe(["", TEXT, " \n", "Bob \t Lee left"]))
    assert list(map(entities, docs)) == [[], ENTITIES, [], [("Bob \t Lee", "PER")]]
    assert entities(trained("")) == []
    fresh = list(trained.pipe(["", TEXT], disable=[NER]))
    scores = ner.predict(fresh)
    assert not fresh[1].ents
    ner.set_annotations(fresh, scores)
    assert entities(fresh[1]) == ENTITIES


def test_a_tagger_and_a_chunker_share_a_tok2vec(sentences):
    nlp = blank(
        tok2vec={"model": TOK2VEC},
        neural_crf_tagger=on(LISTENER),
        neural_crf_chunker=on(LISTENER, scheme="iob2"),
    )
    examples = list(make_examples(nlp.vocab, sentences[:12], sentences_per_doc=3))
    scores = learn(nlp, examples, 40).evaluate(examples)
    assert min(scores["tag_acc"], scores["spans_chunks_f"]) > 0.9
    assert list(nlp(sentences[0].text).noun_chunks)


def test_the_default_model_has_a_tok2vec_of_its_own(entity_examples):
    nlp = blank(neural_crf_ner={})
    assert entities(learn(nlp, in_vocab(nlp, entity_examples[::5]), 15)(TEXT)) == ENTITIES


def test_probabilities_and_explanations_agree(trained):
    ner, doc = trained.get_pipe(NER), trained("Eve Lee likes Rome")
    ((_, ranked),) = ner.nbest(doc, 1000)
    assert sum(chance for _, chance in ranked) == pytest.approx(1, abs=1e-5)
    for i, explanation in enumerate(ner.explain(doc)):
        wanted = [sum(p for labels, p in ranked if labels[i] == y) for y in ner.token_labels]
        np.testing.assert_allclose(ner.marginals(doc)[i], wanted, atol=1e-5)
        assert explanation.probability == pytest.approx(doc[i]._.ent_confidence)
        assert explanation.runner_up not in (None, explanation.label)
        texts = sorted(reason.text.split()[0] for reason in explanation.reasons)
        assert texts == ["label[-1]", "network"][i == 0 :]
    assert 0 < doc.ents[0]._.confidence <= 1


def test_the_loss_is_that_of_the_aligned_labels(trained):
    """The tokenizer leaves "Ann-left" whole, so its label is summed over."""
    ner = trained.get_pipe(NER)
    words, spaces = ["Ann", "-left", "Ne", "w", "York"], [False, True, False, True, False]
    gold = Doc(trained.vocab, words, spaces, ents=["B-PER", "O", "B-LOC", "I-LOC", "I-LOC"])
    doc = Doc(trained.vocab, ["Ann-left", " ", "New", "York"], [True, False, True, False])
    trained.get_pipe("tok2vec")(doc)
    loss, gradient = ner.get_loss([Example(doc, gold)], ner.model.predict([doc]))
    ((_, ranked),) = ner.nbest(doc, 1000)
    chance = sum(p for labels, p in ranked if labels[2:] == ["B-LOC", "I-LOC"])
    assert loss == pytest.approx(-np.log(chance), abs=1e-4)
    assert not gradient.scores[1].any()
    assert ner.get_loss([Example(doc, doc.copy())], ner.model.predict([doc]))[0] == 0


def test_empty_and_unlabelled_docs_teach_nothing(trained):
    nlp = copy_of(trained)
    for texts in ([" \n"], ["", TEXT, " "]):
        examples = [Example.from_dict(nlp.make_doc(text), {}) for text in texts]
        assert nlp.update(examples)[NER] == 0
    with pytest.raises(SeqRulesError, match="different texts"):
        nlp.update([Example(nlp.make_doc("Ann went"), nlp(TEXT))])


def test_what_is_kept_corrected_or_constrained_binds_it(trained, tmp_path):
    nlp, doc = copy_of(trained), trained.make_doc(TEXT)
    doc.set_ents([Span(doc, 1, 3, "ODD")], default="unmodified")
    assert entities(nlp(doc))[-2:] == [("Lee left", "ODD"), ("New York", "LOC")]
    (tmp_path / "rules").write_text('IF lower[0] = "left" THEN B-LOC\n')
    constraints = nlp.add_pipe("association_constraints", config={"target": "ent"}, before=NER)
    constraints.set_rules(tmp_path / "rules")
    assert nlp(TEXT)[2].ent_type_ == "LOC"
    nlp.remove_pipe("association_constraints")
    nlp.get_pipe(NER).set_corrections(tmp_path / "rules")
    nlp.get_pipe(NER).add_label("ORG")
    assert copy_of(nlp)(TEXT)[2].ent_type_ == "LOC"


def test_a_label_is_added_after_training(trained, entity_examples):
    nlp = copy_of(trained)
    ner, optimizer = nlp.get_pipe(NER), nlp.resume_training(sgd=Adam(0.01))
    examples = in_vocab(nlp, entity_examples)
    learn(nlp, examples, 1, optimizer)
    new = Example.from_dict(nlp.make_doc("Ann left Acme"), {"entities": ["U-PER", "O", "U-ORG"]})
    with pytest.raises(SeqRulesError, match="no label 'ORG'"):
        nlp.update([new])
    assert (ner.add_label("ORG"), ner.add_label("ORG")) == (1, 0)
    assert entities(nlp(TEXT)) == ENTITIES
    learn(nlp, [new] * 9 + examples, 20, optimizer)
    assert entities(copy_of(nlp)("Ann left Acme")) == [("Ann", "PER"), ("Acme", "ORG")]


def test_averaged_parameters_include_the_transitions(trained):
    ner, doc = trained.get_pipe(NER), trained(TEXT)
    layer, before = ner.model.get_ref("output_layer"), ner.marginals(doc)
    zeros = {(layer.id, "transitions"): 0 * layer.get_param("transitions")}
    with trained.use_params(zeros):
        assert not np.allclose(ner.marginals(doc), before, atol=1e-7, rtol=0)
    np.testing.assert_array_equal(ner.marginals(doc), before)


def test_it_is_saved_pickled_and_freed_of_its_listener(trained, tmp_path):
    trained.to_disk(tmp_path / "shared")
    alone = spacy.load(tmp_path / "shared")
    alone.replace_listeners("tok2vec", NER, ["model.tok2vec"])
    alone.remove_pipe("tok2vec")
    alone.to_disk(tmp_path / "alone")
    wanted = trained.get_pipe(NER).marginals(trained(TEXT))
    for nlp in (spacy.load(tmp_path / "alone"), pickle.loads(pickle.dumps(copy_of(trained)))):
        np.testing.assert_allclose(nlp.get_pipe(NER).marginals(nlp(TEXT)), wanted, atol=1e-6)
    assert copy_of(blank(neural_crf_tagger=on())).get_pipe("neural_crf_tagger").labels == ()


def test_a_model_that_does_not_fit_is_refused(trained):
    content = trained.get_pipe(NER).to_bytes()
    for factory, stored, cause in (
        (NER, content, "not the one that the config"),
        (NER, content[:-9], "damaged"),
        ("neural_crf_tagger", content, "predicts spans"),
    ):
        with pytest.raises(SeqRulesError, match=cause):
            spacy.blank("xx").add_pipe(factory, config=on()).from_bytes(stored)


def test_nothing_useless_comes_about_in_silence(trained):
    with pytest.raises(SeqRulesError, match="has not run on this Doc"):
        trained(TEXT, disable=["tok2vec"])
    with pytest.raises(SeqRulesError, match="not initialized"):
        blank(neural_crf_ner=on())(TEXT)
    with pytest.raises(SeqRulesError, match="no ent labels"):
        blank(neural_crf_ner=on()).initialize()
    with pytest.raises(SeqRulesError, match="does not end in a CRF"):
        blank(neural_crf_ner={"model": TOK2VEC})
    with pytest.raises(SeqRulesError, match="Universal Dependencies"):
        spacy.blank("xx").add_pipe("neural_crf_tagger", config=on(target="pos")).add_label("NN")


def test_spans_that_cross_a_full_stop_are_not_cut():
    nlp = blank(neural_crf_ner=on())
    example = Example.from_dict(nlp.make_doc("See Oh ! Calcutta now"), {"entities": [(4, 17, "X")]})
    assert entities(copy_of(learn(nlp, [example]))(example.text)) == [("Oh ! Calcutta", "X")]


def test_a_later_crf_knows_whether_it_is_trained(sentences):
    nlp = blank(tok2vec={"model": TOK2VEC}, neural_crf_tagger=on(LISTENER), crf_chunker={})
    examples = list(make_examples(nlp.vocab, sentences[:12]))
    with pytest.warns(SeqRulesWarning, match="does not seem to be trained yet"):
        optimizer = nlp.initialize(lambda: examples, sgd=Adam(0.01))
    with nlp.select_pipes(disable="crf_chunker"):
        learn(nlp, examples, 30, optimizer)
    with nlp.select_pipes(enable="crf_chunker"):
        nlp.initialize(lambda: examples)
    assert nlp.evaluate(examples)["spans_chunks_f"] > 0.9


def small_config(docbin, **overrides):
    return {
        "paths.train": str(docbin),
        "paths.dev": str(docbin),
        "training.max_steps": 30,
        "training.eval_frequency": 30,
        **overrides,
    }


def test_spacy_train_and_init_labels_and_freezing(docbin, tmp_path):
    small = {"components.tok2vec.model.encode.depth": 1, "training.optimizer.learn_rate": 0.01}
    overrides = small_config(docbin, **small)
    spacy_train(CONFIGS / "neural_tok2vec.cfg", tmp_path, overrides=overrides)
    first = spacy.load(tmp_path / "model-last")
    assert entities(first(TEXT)) == ENTITIES
    _init_labels(first, tmp_path)
    assert json.loads((tmp_path / f"{NER}.json").read_text()) == ["LOC", "PER"]

    # A second recognizer, with labels from a file, beside the first and on its frozen tok2vec.
    (tmp_path / "labels.json").write_text('["ORG", "PER"]')
    config = load_config(CONFIGS / "neural_tok2vec.cfg", overrides).interpolate()
    config["components"]["second"] = config["components"][NER]
    config["nlp"]["pipeline"].insert(1, "second")
    for name in ("tok2vec", NER):
        config["components"][name] = {"source": str(tmp_path / "model-last")}
    config["training"].update(frozen_components=["tok2vec", NER], annotating_components=["tok2vec"])
    labels = {"@readers": "spacy.read_labels.v1", "path": str(tmp_path / "labels.json")}
    config["initialize"]["components"] = {"second": {"labels": labels}}
    assert init_nlp(config).get_pipe("second").labels == ("ORG", "PER", "LOC")
    config.to_disk(tmp_path / "second.cfg")
    spacy_train(tmp_path / "second.cfg", tmp_path / "second")
    both = spacy.load(tmp_path / "second" / "model-last")
    assert entities(both(TEXT, disable=[NER])) == ENTITIES
    assert both.get_pipe(NER).to_bytes() == first.get_pipe(NER).to_bytes()


def test_the_commands_take_it(trained, docbin, tmp_path):
    def seqrules(*arguments):
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)

    trained.to_disk(model := tmp_path / "model")
    assert "100" in seqrules("evaluate", model, docbin).stdout
    assert "network" in seqrules("explain", model, TEXT).stdout
    assert seqrules("report", model, docbin, "-o", tmp_path / "page.html").exit_code == 0
    assert '"transitions"' in (tmp_path / "page.html").read_text("utf-8")
    refusal = seqrules("train", NER, docbin, "-o", tmp_path / "new")
    assert "configs/neural_tok2vec.cfg" in refusal.stderr


@pytest.mark.torch
def test_a_transformer_is_fine_tuned(docbin, small_model, tmp_path):
    pytest.importorskip("spacy_transformers")
    settings = {
        "components.transformer.model.name": small_model,
        "training.optimizer.learn_rate.initial_rate": 1e-3,
        "training.optimizer.learn_rate.warmup_steps": 2,
        "training.batcher.size": 60,
        "training.max_steps": 16,
        "training.eval_frequency": 16,
    }
    overrides = small_config(docbin, **settings)
    spacy_train(CONFIGS / "neural_transformer.cfg", tmp_path, overrides=overrides)
    nlp = spacy.load(tmp_path / "model-last")
    assert [entities(doc) for doc in nlp.pipe([TEXT, ""])] == [ENTITIES, []]
    nlp.replace_listeners("transformer", NER, ["model.tok2vec"])
    nlp.remove_pipe("transformer")
    assert entities(copy_of(nlp)(TEXT)) == ENTITIES
