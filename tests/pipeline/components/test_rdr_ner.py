import pytest
import spacy

from spacy_seqrules.errors import SeqRulesError

pytestmark = pytest.mark.usefixtures("few_special_cases")


def entities(doc):
    return [(span.text, span.label_) for span in doc.ents]


@pytest.fixture
def behind_a_ruler(entity_examples):
    nlp = spacy.blank("en")
    patterns = [{"label": "LOC", "pattern": name} for name in ("Paris", "York", "Ann", "Lima")]
    nlp.add_pipe("entity_ruler").add_patterns(patterns)
    nlp.add_pipe("rdr_ner").initialize(lambda: entity_examples, nlp=nlp)
    return nlp


def test_alone(train, entity_examples, tmp_path):
    train(entity_examples, rdr_ner={}).to_disk(tmp_path)
    doc = spacy.load(tmp_path)("Bob Lee left New York .")
    assert entities(doc) == [("Bob Lee", "PER"), ("New York", "LOC")]


def test_it_corrects_another_recognizer(behind_a_ruler):
    assert entities(behind_a_ruler("Ann left Lima .")) == [("Ann", "PER"), ("Lima", "LOC")]


def test_a_taught_span_changes_only_its_words(train, entity_examples, tmp_path):
    nlp = train(entity_examples, rdr_ner={})
    other = "Eve likes Red Sea food ."
    before = entities(nlp(other))
    rule = nlp.get_pipe("rdr_ner").teach(nlp.make_doc("Eve likes Red Cross ."), 2, "LOC", end=4)
    assert "THEN SPAN" in str(rule)
    nlp.to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    assert ("Red Cross", "LOC") in entities(nlp("Ann left Red Cross today ."))
    assert entities(nlp(other)) == before


def test_a_span_is_taught_away_unless_the_corpus_objects(train, entity_examples):
    nlp = train(entity_examples, rdr_ner={})
    tree, doc = nlp.get_pipe("rdr_ner"), nlp.make_doc("Eve likes New York .")
    with pytest.raises(SeqRulesError):
        tree.teach(doc, 2, "O", end=4, corpus=entity_examples)
    tree.teach(doc, 2, "O", end=4)
    assert entities(nlp(doc.text)) == [("Eve", "PER")]
