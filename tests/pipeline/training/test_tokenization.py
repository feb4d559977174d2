import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_seqrules import SeqRulesWarning
from spacy_seqrules.corpus import Sentence, make_examples
from spacy_seqrules.pipeline.annotations.targets import target_of
from spacy_seqrules.pipeline.training.tokenizer import Tokenization

CORPUS = "a well-known firm , Acme Cos. , and long-term Cos. debt"
TEXT = "Zed Cos. is far-off--really, 3-4 km."
USUAL = "Zed Cos . is far - off -- really , 3 - 4 km ."
ADAPTED = "Zed Cos. is far-off -- really , 3-4 km ."


def cut(nlp, text=TEXT):
    return " ".join(token.text for token in nlp.make_doc(text))


def adapt(nlp, words):
    doc = Doc(nlp.vocab, words=words)
    Tokenization.choose(nlp, [Example(doc, doc)], target_of("tag"), True).install(nlp)


@pytest.fixture
def examples(example):
    return [example(CORPUS, tags=["X"] * len(CORPUS.split()))]


def test_the_adapted_tokenizer_is_saved(train, examples, tmp_path):
    nlp = spacy.blank("en")
    assert cut(nlp) == USUAL
    train(examples, nlp=nlp, crf_tagger={}).to_disk(tmp_path)
    assert cut(nlp) == cut(spacy.load(tmp_path)) == ADAPTED
    assert cut(spacy.blank("en")) == USUAL


def test_it_can_be_turned_off(train, examples):
    assert cut(train(examples, crf_tagger={"adapt_tokenizer": False})) == USUAL


def test_a_neural_component_keeps_its_tokens(train, examples):
    assert cut(train(examples, crf_tagger={}, tagger={})) == USUAL


def test_a_corpus_that_mostly_splits_changes_nothing():
    nlp = spacy.blank("en")
    adapt(nlp, ["e-mail", "far", "-", "off", "so", "-", "so", "km.", "km", "km."])
    assert cut(nlp) == USUAL


@pytest.mark.parametrize("language", ["en", "de", "es", "nl", "it", "ru", "xx"])
def test_adapting_twice_is_adapting_once(language):
    nlp, words = spacy.blank(language), ["a…b-c", "x_y-z", *CORPUS.split()]
    adapt(nlp, words)
    once = nlp.tokenizer.to_bytes(exclude=["vocab"])
    adapt(nlp, words)
    assert nlp.tokenizer.to_bytes(exclude=["vocab"]) == once
    assert cut(nlp, "well-known Cos.") == "well-known Cos."


def test_another_kind_of_tokenizer_is_left_alone():
    nlp = spacy.blank("zh")
    adapt(nlp, CORPUS.split())
    assert cut(nlp, "a-b") == "a - b"


@pytest.mark.parametrize("ruler", ["entity_ruler", "span_ruler"])
def test_a_ruler_keeps_its_tokens(examples, ruler, tmp_path):
    nlp = spacy.blank("en")
    pattern = [{"LOWER": "far"}, {"ORTH": "-"}, {"LOWER": "off"}]
    settings = {"annotate_ents": True} if ruler == "span_ruler" else {}
    nlp.add_pipe(ruler, config=settings).add_patterns([{"label": "X", "pattern": pattern}])
    nlp.add_pipe("crf_tagger")
    with nlp.select_pipes(enable="crf_tagger"):
        nlp.initialize(lambda: examples)
    nlp.to_disk(tmp_path)
    assert [span.text for span in spacy.load(tmp_path)(TEXT).ents] == ["far-off"]


def test_a_warm_start_keeps_the_earlier_tokenizer(train, examples, example, tmp_path):
    train(examples, crf_tagger={}).to_disk(tmp_path)
    more = [example("so - so work", tags=["X"] * 4)]
    assert cut(train(more, crf_tagger={"warm_start": str(tmp_path)})) == ADAPTED


def test_a_failed_training_leaves_the_tokenizer(examples):
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_tagger", config={"templates": ["nothing[0]"]})
    with pytest.raises(ValueError, match="nothing"):
        nlp.initialize(lambda: examples)
    assert cut(nlp) == USUAL


@pytest.mark.parametrize(
    "words, labels, text, found",
    [
        (["41", "Larch", "Row,", "Quarrow"], "O B-ST I-ST O", "7 Larch Row, Riga", "Larch Row,"),
        (list("PiaquitsBonn"), "B-P I-P I-P" + " O" * 9, "Piaquits", "Pia"),
        ([*"林小禾住在青浜", "2024"], "B-P I-P I-P O O O O O", "林小禾住在2024", "林小禾"),
    ],
)
def test_the_tokenizer_follows_a_corpus_of_tokens(train, words, labels, text, found, tmp_path):
    corpus = [Sentence({"word": words, "ent": labels.split()})] * 8
    with pytest.warns(SeqRulesWarning, match="tokenizer now cuts"):
        train(list(make_examples(spacy.blank("en").vocab, corpus)), crf_ner={}).to_disk(tmp_path)
    assert [span.text for span in spacy.load(tmp_path)(text).ents] == [found]


def test_words_that_the_tokenizer_cannot_find_are_pointed_out(train):
    corpus = [Sentence({"word": ["林小禾", "住在", "青浜"], "tag": ["N", "V", "N"]})] * 3
    with pytest.warns(SeqRulesWarning, match="does not give the corpus's tokens"):
        train(list(make_examples(spacy.blank("en").vocab, corpus)), crf_tagger={})


def test_gold_is_aligned_to_the_predicted_tokens(train):
    nlp = spacy.blank("en")
    reference = Doc(nlp.vocab, words=["New York", "won"], ents=["B-LOC", "O"], spaces=[True, False])
    train([Example(nlp.make_doc("New York won"), reference)] * 5, nlp=nlp, crf_ner={})
    assert nlp.get_pipe("crf_ner").token_labels == ("O", "B-LOC", "I-LOC")
    assert [span.text for span in nlp("New York won").ents] == ["New York"]
