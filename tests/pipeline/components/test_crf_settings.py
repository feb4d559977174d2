"""Training one component: its settings, and the examples that it takes or refuses."""

import pickle

import pycrfsuite
import pytest
import spacy

from spacy_seqrules.corpus import COLUMNS_KEY, make_examples, read_corpus, span_labels
from spacy_seqrules.errors import SeqRulesError, SeqRulesWarning

pytestmark = pytest.mark.usefixtures("few_special_cases")

SMALL = {"templates": ["bias", "lower[0]", "suffix2[0]"], "c1": 0.0, "c2": 0.1}


@spacy.registry.misc("tests.length.v1")
def make_length(unit: float):
    return lambda word: len(word) / unit


def word_features(tokens):
    return [{"word": str(token).lower(), "length": len(token) / 4} for token in tokens]


spacy.registry.misc("tests.word_features.v1", func=lambda: word_features)


def tags(doc):
    return [token.tag_ for token in doc]


def test_the_target_pos(train, example):
    examples = [example("dogs bark", pos=["NOUN", "VERB"])]
    nlp = train(examples, crf_tagger={**SMALL, "target": "pos"})
    assert [(t.pos_, t.tag_) for t in nlp("dogs bark")] == [("NOUN", ""), ("VERB", "")]
    assert nlp.evaluate(examples)["pos_acc"] == 1


def test_the_target_morph(train, example):
    morphs = ["Case=Nom|Number=Plur", "", "Tense=Pres"]
    examples = [example("dogs often bark", morphs=morphs)]
    nlp = through_pickle(train(examples, crf_tagger={**SMALL, "target": "morph"}))
    for _ in range(2):
        with nlp.memory_zone():
            assert [str(token.morph) for token in nlp("dogs often bark")] == morphs
    assert nlp.evaluate(examples)["morph_acc"] == 1


def through_pickle(nlp):
    return pickle.loads(pickle.dumps(nlp))


@pytest.mark.parametrize(("key", "score"), [("np", "spans_np_f"), (None, "ents_f")])
def test_chunks_can_go_elsewhere(train, example, key, score):
    examples = [example("the dog barks", spans={"chunks": [(0, 7, "NP")]})]
    nlp = train(examples, crf_chunker={**SMALL, "spans_key": key})
    doc = nlp("the dog barks")
    assert span_labels(doc, key) == ["B-NP", "I-NP", "O"]
    assert "chunks" not in doc.spans
    assert [span.text for span in doc.noun_chunks] == ["the dog"]
    assert nlp.evaluate(examples)[score] == 1


def test_missing_labels_are_not_read_as_outside(train, example):
    hidden = [example("Ann left", entities=[None, "O"], tags=["", "VBD"])] * 9
    examples = [example("Ann left", entities=["U-PER", "O"], tags=["NNP", "VBD"]), *hidden]
    doc = train([*examples, example("Ann left")], crf_ner=SMALL, crf_tagger=SMALL)("Ann left")
    assert (span_labels(doc, None), tags(doc)) == (["B-PER", "O"], ["NNP", "VBD"])


def test_a_corpus_that_is_all_outside(train, example):
    examples = [example("it rains", entities=["O", "O"])]
    nlp = train(examples, crf_ner={"confidence": True})
    assert span_labels(nlp("it rains"), None) == ["O", "O"]
    assert nlp.evaluate(examples)["ents_f"] == 0


def test_the_bias_alone_gives_the_commonest_tag(train, example):
    config = {**SMALL, "templates": ["bias"], "order": 0}
    nlp = train([example("a b c", tags=["X", "Y", "Y"])], crf_tagger=config)
    assert tags(nlp("d e")) == ["Y", "Y"]


def test_a_registered_real_valued_attribute(train, example, tmp_path):
    examples = [example("a abcdef ab abcde", tags=["SHORT", "LONG", "SHORT", "LONG"])] * 5
    config = {
        "attributes": {"length": {"@misc": "tests.length.v1", "unit": 2.0}},
        "templates": ["bias", "length[0]"],
        "order": 0,
        "c1": 0.0,
        "c2": 0.01,
    }
    train(examples, crf_tagger=config).to_disk(tmp_path)
    assert tags(spacy.load(tmp_path)("incomprehensible I")) == ["LONG", "SHORT"]
    with pytest.raises(SeqRulesError, match=r"attribute 'length'.*no function"):
        spacy.blank("en").add_pipe("crf_tagger").from_disk(tmp_path / "crf_tagger")


def test_word_lists_and_template_files_travel_with_the_model(train, entity_examples, tmp_path):
    cities, templates = tmp_path / "cities.txt", tmp_path / "templates.txt"
    cities.write_text("Paris\nNew York\nOslo\nsan jose\n")
    templates.write_text("city[0]\nshape[0]\n")
    config = {**SMALL, "word_lists": {"city": str(cities)}, "templates": str(templates)}
    train(entity_examples, crf_ner=config).to_disk(tmp_path / "model")
    cities.unlink()
    templates.unlink()
    doc = spacy.load(tmp_path / "model")("San Jose likes Bob Ray.")
    assert [(each.text, each.label_) for each in doc.ents] == [
        ("San Jose", "LOC"),
        ("Bob Ray", "PER"),
    ]


def test_added_attributes_join_the_default_templates(train, entity_examples):
    config = {"attributes": {"length": {"@misc": "tests.length.v1", "unit": 2.0}}}
    model = train(entity_examples, crf_ner=config).get_pipe("crf_ner").trained.model
    assert {"length[-1]", "length[0]", "length[1]"} <= set(map(str, model.index.templates))


@pytest.mark.filterwarnings("error::spacy_seqrules.errors.SeqRulesWarning")
def test_a_crfpp_file_over_many_columns(train, tmp_path):
    rows = ["w NN a x B-NP", "w NN b x I-NP", "w NN b y O", "", "w NN b y O", "w NN a x B-NP", ""]
    (tmp_path / "train.txt").write_text("\n".join(rows * 3))
    (tmp_path / "template").write_text("U00:%x[0,2]/%x[0,3]\nB\nB01:%x[0,1]\n")
    nlp = spacy.blank("en")
    columns = ["word", "tag", "first", "second", "chunk"]
    examples = list(make_examples(nlp.vocab, read_corpus(tmp_path / "train.txt", columns=columns)))
    config = {**SMALL, "templates": str(tmp_path / "template"), "scheme": "iob2"}
    train(examples, nlp=nlp, crf_chunker=config)
    assert sorted(nlp.get_pipe("crf_chunker").inputs) == ["first", "second", "tag"]
    doc = nlp.make_doc("u v w")
    for token in doc:
        token.tag_ = "NN"
    with pytest.raises(SeqRulesError, match=r"user_data.*'first'"):
        nlp(doc)
    doc.user_data[COLUMNS_KEY] = {"first": ["b", "a", "b"], "second": ["y", "x", "x"]}
    assert span_labels(nlp(doc), "chunks") == ["O", "B-NP", "I-NP"]


def test_a_gold_column_that_stands_in_is_warned_of(train):
    with pytest.warns(SeqRulesWarning, match="'tag', which no earlier component assigns"):
        train(crf_chunker={"templates": "tag[0]"})


@pytest.mark.parametrize(
    "config",
    [
        {"trainer": {"@misc": "spacy_seqrules.Perceptron.v1", "epochs": 5}},
        {"trainer": {"@misc": "spacy_seqrules.CRFsuite.v1"}},
        {"trainer": {"@misc": "spacy_seqrules.CRFsuite.v1", "algorithm": "ap"}},
        {"order": 2},
        {"scheme": "iob2", "c1": 0.05, "min_count": 2},
    ],
    ids=str,
)
def test_other_ways_to_train(train, entity_examples, config):
    nlp = train(entity_examples, crf_ner={**SMALL, **config})
    assert through_pickle(nlp).evaluate(entity_examples)["ents_f"] == 1
    default = train(entity_examples, crf_ner=SMALL)
    assert nlp.get_pipe("crf_ner").to_bytes() != default.get_pipe("crf_ner").to_bytes()


def test_a_warm_start_keeps_old_knowledge_and_adds_labels(train, example, tmp_path):
    train([example("dogs bark", tags=["NNS", "VBP"])] * 9, crf_tagger=SMALL).to_disk(tmp_path)
    config = {"warm_start": str(tmp_path), "trainer": {"@misc": "spacy_seqrules.Perceptron.v1"}}
    nlp = train([example("oh !", tags=["UH", "."])], crf_tagger=config)
    assert tags(nlp("oh !")) + tags(nlp("dogs bark")) == ["UH", ".", "NNS", "VBP"]
    config = {"warm_start": str(tmp_path / "crf_tagger"), "c1": 0.0, "c2": 0.1}
    nlp = train([example("oh !", tags=["UH", "."])], crf_tagger=config)
    assert tags(nlp("oh !")) + tags(nlp("dogs bark")) == ["UH", ".", "NNS", "VBP"]


def test_dev_from_the_config_decides_when_to_stop(train, corpus):
    def model(settings):
        nlp = spacy.blank("en")
        nlp.config["initialize"]["components"]["crf_tagger"] = settings
        trainer = {"@misc": "spacy_seqrules.LBFGS.v1", "patience": 1}
        train(nlp=nlp, crf_tagger={**SMALL, "trainer": trainer})
        return nlp.get_pipe("crf_tagger").trained.model

    dev = {"@readers": "spacy_seqrules.Corpus.v1", "path": str(corpus), "limit": 1}
    early, full = model({"dev": dev}), model({})
    assert early.to_data() != full.to_data()


def test_tuning_leaves_the_component_untrained(entity_examples):
    nlp = spacy.blank("en")
    ner = nlp.add_pipe("crf_ner", config=SMALL)
    trials = ner.tune(lambda: entity_examples, nlp=nlp, dev=lambda nlp: entity_examples[:5])
    assert trials[0].score == max(trial.score for trial in trials) == 1
    assert ner.labels == ()


def test_an_imported_crfsuite_model_labels_as_crfsuite_does(sentences, unseen, tmp_path):
    trainer = pycrfsuite.Trainer(verbose=False, params={"max_iterations": 20})
    for sentence in sentences:
        trainer.append(word_features(sentence.words), sentence.column("tag"))
    trainer.train(str(tmp_path / "model.crfsuite"))
    nlp = spacy.blank("en")
    config = {"feature_function": {"@misc": "tests.word_features.v1"}}
    nlp.add_pipe("crf_tagger", config=config).import_crfsuite(tmp_path / "model.crfsuite")
    nlp.to_disk(tmp_path / "nlp")
    nlp, oracle = spacy.load(tmp_path / "nlp"), pycrfsuite.Tagger()
    oracle.open(str(tmp_path / "model.crfsuite"))
    docs = nlp.pipe(each.predicted for each in make_examples(nlp.vocab, unseen))
    assert list(map(tags, docs)) == [oracle.tag(word_features(each.words)) for each in unseen]
    assert tags(nlp("")) == []


@pytest.mark.parametrize(
    ("factory", "config", "cause"),
    [
        ("crf_tagger", {"target": "lemma"}, "cannot write 'lemma'"),
        ("crf_chunker", {"scheme": "plain"}, "no scheme 'plain'"),
        ("crf_tagger", {"order": 3}, "order is 3"),
        ("crf_tagger", {"c2": -1.0}, "c2 is -1"),
        ("crf_tagger", {"templates": []}, "there are no templates"),
        ("crf_tagger", {"templates": "tag[-1]"}, "very column"),
        ("crf_tagger", {"templates": "lemma[0]"}, "'lemma', but the corpus lacks it"),
        ("crf_tagger", {"attributes": {"size": "len"}}, "'size' is not a function"),
        ("crf_tagger", {"word_lists": {"lower": "x"}}, "cannot name an attribute"),
        ("crf_tagger", {"word_lists": {"city": "no-such-file"}}, "no-such-file"),
        ("crf_tagger", {"warm_start": "no-such-folder"}, "no model to start from"),
        ("crf_ner", {}, "has no ent labels"),
    ],
)
def test_bad_settings_are_refused(train, factory, config, cause):
    with pytest.raises(SeqRulesError, match=cause):
        train(**{factory: config})


def test_a_failed_initialize_keeps_the_earlier_model(train, example):
    nlp = train([example("dogs bark", tags=["NNS", "VBP"])], crf_tagger={})
    before = nlp.get_pipe("crf_tagger").to_bytes()
    for examples, cause in [
        ([], "is empty"),
        ([example("cats purr")], "no tag labels"),
        ([example("\n", tags=["_SP"])], "no tag labels"),
        ([nlp("cats purr")], "needs Example objects"),
    ]:
        with pytest.raises(SeqRulesError, match=cause):
            train(examples, nlp=nlp)
    assert nlp.get_pipe("crf_tagger").to_bytes() == before
