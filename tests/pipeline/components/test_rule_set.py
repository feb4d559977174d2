import json
import pickle

import pytest
import spacy
from spacy.tokens import Doc

from spacy_seqrules.corpus import make_examples
from spacy_seqrules.errors import SeqRulesError, SeqRulesWarning
from spacy_seqrules.extraction.faithful import FaithfulMethod
from spacy_seqrules.extraction.paper import PaperMethod
from spacy_seqrules.rules.text_format import parse_rules

pytestmark = pytest.mark.usefixtures("few_special_cases")

TAGS = """\
# Words that matter
IF lower[0]="the"   THEN DT
IF suffix1[0] = "s" THEN NNS
  EXCEPT IF label[-1] = "NNS" THEN VBZ
IF lower[0] = "café" THEN NN
"""
CHUNKS = 'IF tag[0] = "DT" THEN B-NP\nIF tag[0] = "NNS" THEN I-NP\nIF tag[0] = "VBZ" THEN I-VP\n'
TEXT = "The \n cats sits by dogs"
EXPECTED = (
    ["DT", "", "NNS", "VBZ", "", "NNS"],
    [("The \n cats", "NP"), ("sits", "VP"), ("dogs", "NP")],
)


@spacy.registry.misc("tests.length_as_number.v1")
def make_length():
    return length


def length(word):
    return len(word) / 4


def tags(doc):
    return [token.tag_ for token in doc]


def result(doc):
    return tags(doc), [(span.text, span.label_) for span in doc.spans["chunks"]]


def rules_of(text):
    return parse_rules(text.splitlines())


@pytest.fixture
def build(tmp_path):
    """A pipeline of rule components, each given with its rules."""

    def run(config=None, **components):
        nlp = spacy.blank("en")
        for factory, text in components.items():
            (path := tmp_path / f"{factory}.rules").write_text(text, "utf-8")
            nlp.add_pipe(factory, config={"rules": str(path), **(config or {})})
        return nlp

    return run


@pytest.fixture
def both(build):
    return build(rule_tagger=TAGS, rule_chunker=CHUNKS)


@pytest.mark.parametrize("initialize", [False, True])
def test_hand_written_rules_run(both, initialize):
    if initialize:
        both.initialize()
    doc = both(TEXT)
    assert result(doc) == EXPECTED
    assert [span.text for span in doc.noun_chunks] == ["The \n cats", "dogs"]
    assert both.get_pipe("rule_chunker").labels == ("NP", "VP")
    assert [result(doc) for doc in both.pipe(["", " "])] == [([], []), ([""], [])]
    explanations = both.get_pipe("rule_tagger").explain(doc)
    assert [(each.i, each.label, [r.line for r in each.reasons]) for each in explanations] == [
        (0, "DT", [2]),
        (2, "NNS", [3]),
        (3, "VBZ", [3, 4]),
        (4, None, []),
        (5, "NNS", [3]),
    ]


def test_copies_need_no_source_file(both, tmp_path):
    both.to_disk(tmp_path / "saved")
    assert (tmp_path / "saved/rule_tagger/rules.txt").read_text("utf-8") == TAGS
    pickled, data = pickle.dumps(both), both.to_bytes()
    for path in tmp_path.glob("*.rules"):
        path.unlink()
    loaded = spacy.load(tmp_path / "saved")
    loaded.initialize()
    rebuilt = type(both).from_config(both.config).from_bytes(data)
    for nlp in (loaded, pickle.loads(pickled), rebuilt):
        assert result(nlp(TEXT)) == EXPECTED
    docs = list(loaded.pipe([TEXT] * 2, n_process=2, batch_size=1))
    assert [(result(doc), len(list(doc.noun_chunks))) for doc in docs] == [(EXPECTED, 2)] * 2


def test_editing_a_saved_pipeline_changes_it(build, tmp_path):
    build(rule_tagger=TAGS).to_disk(tmp_path / "saved")
    path = tmp_path / "saved/rule_tagger/rules.txt"
    for encoding, newline in [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]:
        path.write_text(f'{TAGS}IF shape[0] = "xx" THEN {encoding}', encoding, newline=newline)
        assert tags(spacy.load(tmp_path / "saved")("by cafe\u0301")) == [encoding, "NN"]
    path.write_text("\nIF TRUE THAN X")
    with pytest.raises(SeqRulesError, match=r"rules.txt, line 2, column 9"):
        spacy.load(tmp_path / "saved")


def test_abstention_and_overwrite(build):
    nlp = build(rule_tagger=TAGS)
    for overwrite, expected in [(False, ["X", "Y", "NNS", ""]), (True, ["DT", "", "NNS", ""])]:
        nlp.get_pipe("rule_tagger").overwrite = overwrite
        doc = Doc(nlp.vocab, words=["the", "big", "cats", "sit"], tags=["X", "Y", "", ""])
        assert tags(nlp(doc)) == expected


def test_entities_stay_within_sentences_and_clear_of_kept_ones(build):
    nlp = build(rule_ner="IF is_title[0] = true THEN I-NAME")
    doc = Doc(
        nlp.vocab,
        words=["Ann", "Lee", "Bob", "in", "Oslo"],
        sent_starts=[True, False, True, False, False],
        ents=["O", "O", "O", "O", "B-LOC"],
    )
    found = [(span.text, span.label_) for span in nlp(doc).ents]
    assert found == [("Ann Lee", "NAME"), ("Bob", "NAME"), ("Oslo", "LOC")]


def test_a_failed_change_keeps_the_rules(build, tmp_path):
    nlp = build({"target": "pos"}, rule_tagger="IF TRUE THEN NOUN")
    tagger = nlp.get_pipe("rule_tagger")
    tagger.set_rules(rules_of("IF TRUE THEN VERB"))
    condition = {"attribute": "lowr", "offset": 0, "value": "a"}
    (path := tmp_path / "bad.jsonl").write_text(
        json.dumps({"conditions": [condition], "label": "X"})
    )
    for rules, cause in [
        (path, "bad.jsonl, line 1: there is no attribute"),
        (tmp_path / "absent", "absent"),
        (rules_of("IF TRUE THEN NN"), "Universal Dependencies"),
    ]:
        with pytest.raises(SeqRulesError, match=cause):
            tagger.set_rules(rules)
    nlp.initialize()
    assert nlp("a")[0].pos_ == "VERB"


def test_missing_rules_and_attributes_are_named(build):
    nlp = build(rule_chunker=CHUNKS)
    with pytest.raises(SeqRulesError, match="'tag'"):
        nlp(TEXT)
    with pytest.raises(SeqRulesError, match="has no rules"):
        nlp.add_pipe("rule_tagger")(nlp.make_doc(TEXT))


def test_an_empty_file_gets_a_warning(build):
    with pytest.warns(SeqRulesWarning, match="will label nothing"):
        assert tags(build(rule_tagger="")("a b")) == ["", ""]


def test_word_lists_and_user_columns(build, example, tmp_path):
    (places := tmp_path / "places.txt").write_text("New York\n")
    rules = 'IF place[0] = "B" THEN FIRST\nIF cluster[0] = "7" THEN SEVEN'
    nlp = build({"word_lists": {"place": str(places)}}, rule_tagger=rules)
    lesson = example("in New York")
    lesson.predicted.user_data["seqrules.columns"] = {"cluster": [7, 1, 2]}
    nlp.initialize(lambda: [lesson])
    places.unlink()
    assert tags(pickle.loads(pickle.dumps(nlp))(lesson.predicted)) == ["SEVEN", "FIRST", ""]


def test_quotes_and_brackets_in_hand_written_rules(build):
    nlp = build(rule_tagger='IF text[0] = "\\"" THEN Q\nIF lower[0] = "(" THEN L')
    assert tags(nlp('"a" “b” (c)')) == ["Q", "", "Q", "Q", "", "Q", "L", "", ""]
    nlp.get_pipe("rule_tagger").set_rules(rules_of('IF text[0] = "“" THEN OPEN'))
    assert tags(nlp('"a" “b”')) == ["OPEN", "", "", "OPEN", "", ""]


@pytest.mark.parametrize(
    "method", [FaithfulMethod(20), PaperMethod(0.5)], ids=["faithful", "paper"]
)
def test_extracted_rules_keep_the_spelling_and_test_no_numbers(train, example, method):
    lessons = [example(w, tags=[t]) for w, t in zip(["``", "''", "-LRB-", "é", "'s"], "OCLES")] * 20
    attributes = {"attributes": {"length": {"@misc": "tests.length_as_number.v1"}}}
    nlp = train(lessons, crf_tagger={"templates": ["lower[0]", "length[0]"], **attributes})
    crf = nlp.remove_pipe("crf_tagger")[1]
    tagger = nlp.add_pipe("rule_tagger", config=attributes)
    tagger.extract(crf, [each.predicted for each in lessons], method)
    assert "length" not in tagger.compiled_rules.text
    tagger.from_bytes(tagger.to_bytes())
    assert [nlp(text)[0].tag_ for text in ["“", "”", "(", "e\u0301", "’s"]] == list("OCLES")
    tagger.set_rules(rules_of('IF lower[0] = "(" THEN L\nIF text[0] = "\\"" THEN Q'))
    assert tags(nlp(Doc(nlp.vocab, words=["(", "-LRB-", '"', "”", "``"]))) == list("LLQQQ")
    for docs in ([], [nlp.make_doc(" ")]):
        with pytest.raises(SeqRulesError, match="no text"):
            tagger.extract(crf, docs, method)


def test_an_extracted_chunker_follows_its_crf(nlp, sentences):
    crf, rules = nlp.get_pipe("crf_chunker"), spacy.blank("en")
    docs = [each.predicted for each in make_examples(rules.vocab, sentences, given=["tag"])]
    chunker = rules.add_pipe("rule_chunker")
    chunker.extract(crf, docs, FaithfulMethod(60))
    assert len(chunker.rules.rules) <= 60
    assert chunker.predict(docs).accuracy(crf.predict(docs)) > 0.85


def test_a_crf_learns_from_the_tags_of_earlier_rules(build, train, example):
    lessons = [example("the cats", tags=["X", "X"], entities=["O", "U-PET"])] * 5
    nlp = build(rule_tagger=TAGS)
    train(lessons, nlp=nlp, crf_ner={"templates": ["tag[0]"]})
    assert [span.text for span in nlp("dogs the").ents] == ["dogs"]
