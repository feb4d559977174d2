"""Sentences, chunks, confidence and updates, as spaCy's users meet them."""

import itertools
import pickle
import warnings

import pytest
import spacy
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.training.callbacks import create_copy_from_base_model

from spacy_seqrules import SeqRulesError, SeqRulesWarning
from spacy_seqrules.corpus import Sentence, make_examples

pytestmark = pytest.mark.usefixtures("few_special_cases")

FERRY = Sentence(
    {
        "word": ["The", "old", "ferry", "left", "the", "harbour", "today", "."],
        "tag": ["DT", "JJ", "NN", "VBD", "DT", "NN", "RB", "."],
        "chunk": ["B-NP", "I-NP", "I-NP", "B-VP", "B-NP", "I-NP", "O", "O"],
    }
)
SEGMENTER = {"nlp": {"tokenizer": {"@tokenizers": "spacy_seqrules.RDRSegmenter.v1"}}}


@spacy.registry.misc("tests.size.v1")
def make_size(scale: float):
    return lambda word: len(word) * scale


@spacy.registry.misc("tests.pair.v1")
def make_pair():
    return lambda word: [len(word), 0.5]


@pytest.fixture
def ferry(train):
    examples = list(make_examples(spacy.blank("en").vocab, [FERRY] * 5))
    return lambda **more: train(
        examples, crf_tagger={}, crf_chunker=more.pop("chunker", {}), **more
    )


def texts(spans):
    return [span.text for span in spans]


@pytest.mark.parametrize(
    "unit, expected",
    [
        (None, ["a b.", "C d\ne", "f"]),
        ("lines", ["a b. C d", "e", "f"]),
        ("paragraphs", ["a b. C d\ne", "f"]),
        ("doc", ["a b. C d\ne\r\n \r\nf"]),
    ],
)
def test_the_unit_is_chosen_and_saved(train, entity_examples, unit, expected, tmp_path):
    train(entity_examples, crf_ner={"sentences": unit}).to_disk(tmp_path)
    nlp = spacy.load(tmp_path, config={"components": {"crf_ner": {"sentences": None}}})
    doc = nlp("a b . C d\ne\r\n \r\nf")
    found = [
        sentence.text.replace(" .", ".") for sentence, _ in nlp.get_pipe("crf_ner").nbest(doc, 1)
    ]
    assert found == expected


def test_noun_chunks_follow_retokenizing_and_bytes(ferry):
    nlp = ferry()
    doc, copy = nlp(FERRY.text), nlp(FERRY.text).copy()
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[:3])
        retokenizer.merge(doc[4:6])
    with copy.retokenize() as retokenizer:
        retokenizer.merge(copy[:3])
        retokenizer.merge(copy[4:6])
    for version in (Doc(nlp.vocab).from_bytes(doc.to_bytes()), doc, copy):
        assert texts(version.noun_chunks) == ["The old ferry", "the harbour"]


def test_chunks_merge_and_have_heads(ferry):
    nlp = ferry()
    assert [span._.head.text for span in nlp(FERRY.text).noun_chunks] == ["ferry", "harbour"]
    nlp.add_pipe("merge_chunks")
    doc = nlp(FERRY.text)
    assert [(token.text, token.tag_) for token in doc[:3]] == [
        ("The old ferry", "NN"),
        ("left", "VBD"),
        ("the harbour", "NN"),
    ]
    assert texts(doc.spans["chunks"]) == ["The old ferry", "left", "the harbour"]
    tagged = Doc(nlp.vocab, words=["coche", "rojo"], pos=["NOUN", "ADJ"])
    assert Span(tagged, 0, 2, "NP")._.head.text == "coche"


def test_a_doc_without_chunks_says_so(ferry):
    with pytest.raises(SeqRulesError, match="no chunks"):
        list(ferry()(FERRY.text)[:].as_doc().noun_chunks)


def test_span_confidence_survives_json(ferry):
    nlp = ferry(chunker={"confidence": True})
    doc = nlp(FERRY.text)
    copy = Doc(nlp.vocab).from_json(doc.to_json(underscore=["confidence"]))
    values = [[span._.confidence for span in version.spans["chunks"]] for version in (doc, copy)]
    assert values[0] == values[1] and all(values[0])


@pytest.mark.parametrize(
    "scorer, key", [("tagger_scorer", "tag_acc"), ("spancat_scorer", "spans_chunks_f")]
)
def test_spacys_scorers_get_their_settings(train, scorer, key):
    examples = list(make_examples(spacy.blank("en").vocab, [FERRY] * 5))
    factory = "crf_tagger" if key == "tag_acc" else "crf_chunker"
    nlp = train(examples, **{factory: {"scorer": {"@scorers": f"spacy.{scorer}.v1"}}})
    assert nlp.evaluate(list(make_examples(nlp.vocab, [FERRY])))[key] == 1


def test_a_lambda_attribute_pickles(ferry):
    nlp = ferry(chunker={"attributes": {"size": {"@misc": "tests.size.v1", "scale": 0.1}}})
    assert texts(pickle.loads(pickle.dumps(nlp))(FERRY.text).noun_chunks) == [
        "The old ferry",
        "the harbour",
    ]


def test_update_warns_once(ferry):
    nlp = ferry()
    examples = list(make_examples(nlp.vocab, [FERRY]))
    with pytest.warns(SeqRulesWarning, match="warm_start") as caught:
        nlp.update(examples), nlp.update(examples)
    assert len(caught) == len(nlp.pipeline)


@pytest.mark.parametrize("scale", [1e-9, 1e6, 1e30])
def test_real_values_work_at_any_scale(train, example, scale, tmp_path):
    examples = [
        example("x" * n, tags=["LONG" if n > 6 else "SHORT"]) for n in (1, 2, 3, 11, 12, 13)
    ] * 9
    size = {"size": {"@misc": "tests.size.v1", "scale": scale}}
    with warnings.catch_warnings():
        warnings.simplefilter("error", SeqRulesWarning)
        train(examples, crf_tagger={"attributes": size, "templates": ["bias", "size[0]"]}).to_disk(
            tmp_path
        )
    assert [token.tag_ for token in spacy.load(tmp_path)("yy yyyyyyyyyyyyyy")] == ["SHORT", "LONG"]


def test_a_list_of_numbers_is_refused(train, entity_examples):
    with pytest.raises(SeqRulesError, match=r"list of numbers.*embeddings"):
        train(entity_examples, crf_ner={"attributes": {"pair": {"@misc": "tests.pair.v1"}}})


def test_an_optimizer_that_gives_up_says_so(train, entity_examples, monkeypatch):
    monkeypatch.setattr("spacy_seqrules.crf.training.optimizer._MAX_TRIALS", 0)
    with pytest.warns(SeqRulesWarning, match="gave up"):
        train(entity_examples, crf_ner={})


def test_recall_bias_trades_precision_for_recall(train, entity_examples, tmp_path):
    train(entity_examples, crf_ner={}).to_disk(tmp_path)
    covered = []
    for bias in (-20, 0, 20):
        nlp = spacy.load(tmp_path, config={"components": {"crf_ner": {"recall_bias": bias}}})
        covered.append(sum(map(len, nlp("Eve visited Oslo .").ents)))
    assert covered == [0, 2, 4]


@pytest.mark.parametrize("first", ["", "spacy.blank('en')"])
def test_a_program_keeps_its_own_component_of_our_name(first, start_python, tmp_path):
    program = f"""
import spacy
{first}
@spacy.Language.component("crf_ner")
def mine(doc):
    doc.user_data["mine"] = True
    return doc
nlp = spacy.blank("en")
nlp.add_pipe("crf_ner")
assert nlp("a").user_data["mine"] and nlp.has_factory("crf_tagger")
"""
    (tmp_path / "app.py").write_text(program)
    process = start_python([tmp_path / "app.py"], tmp_path / "log")
    assert process.wait() == 0, (tmp_path / "log").read_text("utf-8")


def test_a_loaded_segmenter_stays_and_takes_more_words(tmp_path):
    def examples(*words):
        doc = Doc(nlp.vocab, words=words)
        return lambda: [Example(doc, doc)] * 9

    nlp = spacy.blank("vi", config=SEGMENTER)
    nlp.initialize(examples("thuế", "thu nhập"))
    nlp.to_disk(tmp_path)
    copied = spacy.blank("vi", config=SEGMENTER)
    create_copy_from_base_model(tokenizer=str(tmp_path))(copied)
    for loaded in (spacy.load(tmp_path), copied):
        loaded.initialize(examples("học sinh", "đi"))
        assert texts(loaded("thu nhập học sinh")) == ["thu nhập", "học", "sinh"]
    copied.tokenizer.add_words(["học_sinh"])
    assert texts(copied("thu nhập học sinh")) == ["thu nhập", "học sinh"]
    copied.tokenizer.initialize(examples("học sinh", "đi"), retrain=True)
    assert texts(copied("thu nhập")) == ["thu", "nhập"]


def test_the_segmenter_keeps_web_addresses_whole():
    nlp = spacy.blank("vi", config=SEGMENTER)
    starts = ["https://a.vn", "HTTP://A.VN", "ftp://a.vn:21", "www.a.vn", "tin-moi.com.vn"]
    for start, path in itertools.product(
        starts, ["", "/a-b?x=1&y=%20#z", "/wiki/Huế_(phim)", "/q?x="]
    ):
        assert texts(nlp(f"xem ({start}{path}).")) == ["xem", "(", start + path, ")", "."]
