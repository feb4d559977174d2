import pytest
import spacy
from spacy.tokens import Doc

from spacy_seqrules.pipeline.training.tokenization import adapt_tokenizer

CORPUS = "a well-known firm , Acme Cos. , and long-term Cos. debt"
TEXT = "Zed Cos. is far-off--really, 3-4 km."
USUAL = "Zed Cos . is far - off -- really , 3 - 4 km ."
ADAPTED = "Zed Cos. is far-off -- really , 3-4 km ."


def cut(nlp, text=TEXT):
    return " ".join(token.text for token in nlp.make_doc(text))


def adapt(nlp, words):
    adapt_tokenizer(nlp, [Doc(nlp.vocab, words=words)])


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
