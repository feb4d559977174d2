"""The wider tests and rules about spans in components, and the pattern files of entity_ruler."""

import pickle
import random

import pytest
import spacy
import srsly
from spacy.tokens import Doc

from spacy_seqrules.errors import SeqRulesError, SeqRulesWarning
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.encoding.featurizer import Featurizer
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.lexicons.pattern_lists import read_word_list
from spacy_seqrules.rules.text_format import parse_rules

TEXT = "Bob Lee visited New York ."
PATTERNS = [
    {"label": "ORG", "pattern": "U.S.-based Co."},
    {"label": "ORG", "pattern": "Ann's", "id": "ann"},
    {"label": "LOC", "pattern": [{"LOWER": "port"}, {"IS_TITLE": True, "OP": "+"}]},
    {"label": "ZIP", "pattern": [{"orth": {"IN": ["AK", "AL"]}}, {"TEXT": {"REGEX": r"^\d{5}"}}]},
    {"label": "X", "pattern": [{"ORTH": "("}, {"LENGTH": {"<": 3}, "OP": "?"}, {"ORTH": ")"}]},
    {"label": "Y", "pattern": [{"ORTH": "no"}, {"LOWER": {"NOT_IN": ["no", "port", "ak", "("]}}]},
]


def entities(doc):
    return [(span.text, span.label_) for span in doc.ents]


def rules_of(*lines):
    return parse_rules(lines, "my.rules")


def labeller(*lines, factory="rule_ner", **config):
    nlp = spacy.blank("en")
    nlp.add_pipe(factory, config=config).set_rules(rules_of(*lines))
    return nlp


@pytest.fixture
def patterns(tmp_path):
    srsly.write_jsonl(path := tmp_path / "patterns.jsonl", PATTERNS)
    return path


@pytest.fixture
def ner(train, entity_examples):
    return train(entity_examples, crf_ner={"templates": ["bias", "lower[0]"]})


def test_a_zip_code_after_a_state():
    nlp = labeller(
        'LIST states "AK" "AL"',
        r"IF text[-1] IN states AND text[0] MATCHES /\d{5}/ THEN SPAN[0] ZIP",
    )
    text = "Nome, AK 99762 has 12345 dogs, AL 9976 none, and AL 35004 some."
    for copy in (nlp, pickle.loads(pickle.dumps(nlp))):
        assert entities(copy(text)) == [("99762", "ZIP"), ("35004", "ZIP")]
    explanation = nlp.get_pipe("rule_ner").explain(nlp(text))[3]
    assert (explanation.label, explanation.reasons[0].line) == ("B-ZIP", 3)


def test_numbers_of_words_and_of_real_attributes():
    nlp = spacy.blank("en")
    attributes = {"zip": {"@misc": "spacy_seqrules.Regex.v1", "pattern": r"\d{5}"}}
    tagger = nlp.add_pipe("rule_tagger", config={"attributes": attributes})
    tagger.set_rules(
        rules_of("IF text[0] > 1999.5 AND zip[0] = false THEN A", "IF zip[0] = true THEN Z")
    )
    assert [token.tag_ for token in nlp("1999 2,000 x 12345")] == ["", "A", "", "Z"]

    spacy.registry.misc.register("tests.third", func=lambda: lambda word: len(word) / 3)
    nlp = labeller(
        "IF third[0] <= 0.7 THEN S",
        factory="rule_tagger",
        attributes={"third": {"@misc": "tests.third"}},
    )
    assert [token.tag_ for token in nlp("a an the")] == ["S", "S", ""]


def test_a_phrase_does_not_depend_on_the_tokenizer():
    nlp = labeller('IF lower = "don\'t stop-2go" THEN SPAN SONG')
    for words in (["Don't", "stop-2go"], ["Do", "n't", "stop", "-", "2", "go"]):
        assert [len(span) for span in nlp(Doc(nlp.vocab, ["a", *words, "b"])).ents] == [len(words)]


def test_a_span_is_refused_by_a_tagger():
    with pytest.raises(SeqRulesError, match="SPAN only works for chunks and entities"):
        labeller('IF text = "a b" THEN SPAN X', factory="rule_tagger")


def test_allis_takes_rules_about_spans():
    lines = "IF text[0] MATCHES /[A-Z].*/ THEN I-NP", 'IF text = "Lee visited" THEN SPAN VP'
    nlp = labeller(*lines, factory="allis_chunker", spans_key=None)
    assert entities(nlp(TEXT)) == [("Lee visited", "VP"), ("New York", "NP")]
    assert nlp.get_pipe("allis_chunker").explain(nlp(TEXT))[2].label == "I-VP"


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ('IF text = "Bob Lee" THEN SPAN LOC', [("Bob Lee", "LOC"), ("New York", "LOC")]),
        ('IF text = "New York" THEN SPAN O', [("Bob Lee", "PER")]),
        ('IF text = "Bob" THEN NOT SPAN PER', [("Bob Lee", "PER"), ("New York", "LOC")]),
    ],
)
def test_a_correction_of_a_whole_span(ner, rule, expected):
    ner.get_pipe("crf_ner").set_corrections(rules_of(rule))
    assert entities(ner(TEXT)) == expected


def test_a_corrected_span_ends_where_the_rule_says(ner):
    crf = ner.get_pipe("crf_ner")
    crf.set_corrections(
        rules_of('IF text = "Bob" THEN SPAN PER', 'IF text = "New York" THEN NOT SPAN LOC')
    )
    found = entities(ner(TEXT))
    assert ("Bob", "PER") in found
    assert not any(label == "LOC" and text != "Lee" for text, label in found)
    kept = Doc(ner.vocab, TEXT.split(), ents=["B-LOC", "I-LOC", *"OOOO"])
    assert entities(ner(kept))[0] == ("Bob Lee", "LOC")

    gold = Labelling.from_strings(["B-PER", "I-PER", "O", "B-PER", "I-PER", "O"])
    measures = crf.judge_rules([ner.make_doc(TEXT)], gold).measures
    assert [(one.support, one.contradictions) for one in measures] == [(0, 1), (1, 0)]


def test_two_words_in_one_token_get_a_warning(ner):
    with pytest.warns(SeqRulesWarning, match="line 1: .*never holds. For a phrase"):
        ner.get_pipe("crf_ner").set_corrections(rules_of('IF text[0] = "Port Halden" THEN B-LOC'))


def test_patterns_match_as_in_an_entity_ruler(patterns):
    theirs, ours, rng = spacy.blank("en"), spacy.blank("en"), random.Random(0)
    theirs.add_pipe("entity_ruler").add_patterns(PATTERNS)
    ours.add_pipe("rule_ner", config={"rules": str(patterns), "sentences": "doc"})
    listed = {"known": read_word_list(patterns, str.split, ours.vocab)}
    featurizer = Featurizer(ours.vocab, [Codebook("known", growing=True)], word_lists=listed)
    pieces = [
        "U.S.-based Co.",
        "Ann's",
        "Port",
        "port Halden",
        "AK",
        "99762-1",
        "997620",
        "(",
        ")",
        "no",
        "go",
    ]
    seen = set()
    for _ in range(150):
        text = " , ".join(" ".join(rng.choices(pieces, k=2)) for _ in range(3))
        docs = [nlp.make_doc(text) for nlp in (theirs, ours)]
        for token in (*docs[0][1:], *docs[1][1:]):
            token.is_sent_start = False
        expected = theirs(docs[0])
        assert entities(ours(docs[1])) == entities(expected)
        seen.update(span.label_ for span in expected.ents)
        if "no" not in text:  # There the leftmost match need not be the longest.
            table = featurizer.encode([docs[1]]).table
            values = [table.codebooks["known"][code][2:] for code in table.column("known")]
            assert values == [token.ent_type_ for token in expected]
    assert seen == {pattern["label"] for pattern in PATTERNS}


def test_patterns_correct_a_crf_and_are_saved_with_it(ner, tmp_path):
    srsly.write_jsonl(path := tmp_path / "p.jsonl", [{"label": "LOC", "pattern": "Bob Lee"}])
    ner.get_pipe("crf_ner").set_corrections(path)
    ner.to_disk(tmp_path / "model")
    assert entities(spacy.load(tmp_path / "model")(TEXT))[0] == ("Bob Lee", "LOC")


def test_a_crf_weighs_patterns_and_expressions(train, example, patterns, tmp_path):
    examples = [
        example("to Port Ash 11111", entities=["O", "B-LOC", "L-LOC", "U-ZIP"]),
        example("to Mr Ash 111", entities=[*"OOOO"]),
    ]
    config = {
        "templates": ["known[0]", "zip[0]"],
        "word_lists": {"known": str(patterns)},
        "attributes": {"zip": {"@misc": "spacy_seqrules.Regex.v1", "pattern": r"\d{5}"}},
    }
    train(examples * 5, crf_ner=config).to_disk(tmp_path / "model")
    patterns.unlink()
    doc = spacy.load(tmp_path / "model")("to Port Elm 22222 or Mr Elm 222")
    assert entities(doc) == [("Port Elm", "LOC"), ("22222", "ZIP")]


@pytest.mark.parametrize(
    ("token", "cause"),
    [
        ({"LOWER": {"FUZZY": "a"}}, "by FUZZY"),
        ({"_": {"mine": True}}, "cannot test _"),
        ({"TEXT": {"REGEX": r"(a)\1"}}, "back references"),
        ({"OP": "x"}, "no operator"),
        ({"POS": "NOUN"}, "sees only words"),
        ("a", "no pattern"),
    ],
)
def test_a_pattern_that_cannot_be_run_is_refused(tmp_path, token, cause):
    srsly.write_jsonl(
        path := tmp_path / "p.jsonl", [PATTERNS[0], {"label": "A", "pattern": [token]}]
    )
    with pytest.raises(SeqRulesError, match=f"p.jsonl, line 2: .*{cause}"):
        read_word_list(path, str.split, spacy.blank("en").vocab)
