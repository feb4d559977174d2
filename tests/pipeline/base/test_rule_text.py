"""`set_rules` and `set_corrections` take the text of rules."""

import pickle

import pytest
import spacy

from spacy_seqrules import SeqRulesError

pytestmark = pytest.mark.usefixtures("few_special_cases")

TEXT = """
    # Articles, as in "the café".
    if lower[0]   IN {"a", "the"} then DT  # a remark
        EXCEPT IF lower[1] = "end" THEN X

    IF label[-1] = "DT" THEN NN
"""


@pytest.fixture
def blank():
    nlp = spacy.blank("en")
    nlp.add_pipe("rule_tagger")
    return nlp


def tags(nlp, text):
    return [token.tag_ for token in nlp(text)]


def test_text_runs_and_is_saved_as_typed(blank, tmp_path):
    blank.get_pipe("rule_tagger").set_rules(TEXT)
    blank.to_disk(tmp_path)
    assert (tmp_path / "rule_tagger" / "rules.txt").read_bytes() == TEXT.encode()
    for nlp in (blank, spacy.load(tmp_path), pickle.loads(pickle.dumps(blank))):
        assert tags(nlp, "a pound the end") == ["DT", "NN", "X", ""]
        assert [rule.line for rule in nlp.get_pipe("rule_tagger").rules.rules] == [3, 6]


@pytest.mark.parametrize(
    "text",
    [
        "IF TRUE THEN NN",
        "  if true then NN",
        "# Windows\r\nIF TRUE THEN NN\r\n",
        "IF TRUE THEN NN  # from old.jsonl",
        "IF TRUE THEN NN  # " + "longer than any file name " * 400,
    ],
    ids=lambda text: text[:20],
)
def test_what_counts_as_text(blank, text):
    blank.get_pipe("rule_tagger").set_rules(text)
    assert tags(blank, "pound") == ["NN"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT + '    IF lower[0] = "x" NN\n', r"^rule text, line 7, column \d+: "),
        ('IF lower[0] = "x"', r"^rule text, line 1, column \d+: "),
        ('lower[0] = "x" THEN NN', r"^rule text, line 1, column 1: "),
        ('\nIF lowr[0] = "x" THEN NN', r"^rule text, line 2: .*lowr"),
        ('\n\nIF lower[0] = "\ud800" THEN NN', r"^rule text, line 3: "),
        ("missing.rules", r"^missing.rules: there is no such file"),
        ("if all else fails.rules", r"there is no such file"),
    ],
    ids=range(7),
)
def test_an_error_says_where_and_changes_nothing(blank, text, message):
    tagger = blank.get_pipe("rule_tagger")
    tagger.set_rules("IF TRUE THEN NN")
    with pytest.raises(SeqRulesError, match=message):
        tagger.set_rules(text)
    assert tags(blank, "pound") == ["NN"]


def test_a_file_comes_before_text(blank, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "IF TRUE THEN NN").write_text("IF TRUE THEN VB\n", encoding="utf-8")
    blank.get_pipe("rule_tagger").set_rules("IF TRUE THEN NN")
    assert tags(blank, "pound") == ["VB"]


def test_the_setting_is_always_a_path():
    nlp = spacy.blank("en")
    nlp.add_pipe("rule_tagger", config={"rules": "IF TRUE THEN NN"})
    with pytest.raises(SeqRulesError, match="there is no such file"):
        nlp("pound")


def test_corrections_as_text_outlast_training_and_saving(train, entity_examples, tmp_path):
    nlp = train(entity_examples, crf_ner={"threads": 1})
    text = '# Not the city.\nIF text[0] = "Paris"   THEN B-PER\n'
    with pytest.raises(SeqRulesError, match=r"^rule text, line 2: .*B-PRE"):
        nlp.get_pipe("crf_ner").set_corrections(text.replace("PER", "PRE"))
    nlp.get_pipe("crf_ner").set_corrections(text)
    nlp.initialize(lambda: entity_examples)
    nlp.to_disk(tmp_path)
    assert (tmp_path / "crf_ner" / "corrections.txt").read_bytes() == text.encode()
    assert [span.label_ for span in spacy.load(tmp_path)("Ann left Paris .").ents] == ["PER", "PER"]
