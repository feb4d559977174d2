import json

import pytest
import spacy

from spacy_seqrules.corpus import read_corpus, write_corpus

TAGGED = "học_sinh/N đi/V học/V ./CH\ngiáo_viên/N đọc/V sách/N ./CH\n" * 10
WORD_F = ("token_p", "token_r", "token_f")


@pytest.fixture(scope="module")
def vietnamese(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("vietnamese")
    result = run("train", "rdr_segmenter,rdr_tagger", "-", "--lang", "vi", "-o", path, input=TAGGED)
    assert "Warning" not in result.stderr
    return path


def test_each_line_of_text_gives_one_line(run, vietnamese):
    text = "học sinh đi học. Giáo viên đọc sách.\n\nđi học\n"
    output = run("annotate", vietnamese, "--to", "segmented", input=text).stdout
    assert output == "học_sinh đi học . Giáo_viên đọc sách .\n\nđi học\n"
    assert run("annotate", vietnamese, "--to", "segmented", input="đi học").stdout == "đi học\n"


def test_explain_finds_a_word_by_either_spelling(run, vietnamese):
    for token in ("học sinh", "học_sinh"):
        output = run("explain", vietnamese, "học sinh đi", "--token", token, "--json").stdout
        assert [each["text"] for each in json.loads(output)["rdr_tagger"]] == ["học sinh"]


def test_the_segmenter_explains_each_syllable(run, vietnamese):
    options = ("--component", "rdr_segmenter", "--json")
    (found,) = json.loads(run("explain", vietnamese, "học sinh đi", *options).stdout).values()
    labels = [(token["i"], token["text"], token["label"]) for token in found]
    assert labels == [(0, "học", "B"), (0, "sinh", "I"), (1, "đi", "B")]


def test_the_segmenter_takes_other_rules(vietnamese, tmp_path):
    nlp, rules = spacy.load(vietnamese), tmp_path / "rules.txt"
    rules.write_text('IF lower[-1] = "đi" AND lower[0] = "học" THEN I\n', "utf-8")
    nlp.tokenizer.set_rules(rules)
    assert [token.text for token in nlp("học sinh đi học")] == ["học sinh", "đi học"]
    assert 'lower[-1] = "đi"' in nlp.tokenizer.explain(nlp("đi học"))[1].reasons[0].text


def test_the_report_has_a_section_in_syllables(run, page_data, vietnamese):
    page = run("report", vietnamese, "-", "-o", "-", input="học_sinh/N đi/V\n").stdout
    data = page_data(page)
    assert [part["name"] for part in data["components"]] == ["rdr_segmenter", "rdr_tagger"]
    assert data["components"][0]["text"]["words"] == ["học", "sinh", "đi"]


@pytest.mark.parametrize("text, flag", [("học sinh đi", "--raw"), ("học_sinh đi", "--tokenized")])
def test_slash_joins_syllables(run, vietnamese, text, flag):
    output = run("annotate", vietnamese, flag, "--to", "slash", input=f"\n{text}\n \n").stdout
    assert output == "\nhọc_sinh/N đi/V\n\n"
    assert run("annotate", vietnamese, flag, "--to", "slash", input="\n").stdout == "\n"


def test_words_are_scored_from_text_and_tags_on_gold_words(run, vietnamese):
    gold = "học_sinh/N đọc/V tạp_chí/N\n"  # The last word is new, and comes out as two.
    result = run("evaluate", vietnamese, "-", "--json", input=gold)
    scores = json.loads(result.stdout)
    assert [scores[key] for key in WORD_F] == pytest.approx([2 / 4, 2 / 3, 4 / 7])
    assert scores["tag_acc_known"] == 1
    assert "gold words" in result.stderr
    printed = run("evaluate", vietnamese, "-", input=gold).stdout
    assert "57.14" in printed and "gold words" in printed


@pytest.mark.parametrize("ending", ["seg", "conllu"])
def test_the_segmenter_alone_keeps_its_word_list(run, refusal, tmp_path, ending):
    corpus, words, model = tmp_path / f"corpus.{ending}", tmp_path / "words", tmp_path / "model"
    (tmp_path / "plain.txt").write_text("học_sinh đi học .\ngiáo_viên đọc\n" * 5, "utf-8")
    write_corpus(read_corpus(tmp_path / "plain.txt"), corpus)
    words.write_text("tạp chí\n", "utf-8")
    options = ("--word-list", words, "--dev", corpus, "--set", "rdr_segmenter.thresholds=[5,5]")
    assert "100.00" in run("train", "rdr_segmenter", corpus, "-o", model, *options).stdout
    words.unlink()
    assert run("annotate", model, "--to", "segmented", input="tạp chí").stdout == "tạp_chí\n"
    assert "needs labels" in refusal("annotate", model, "--to", "slash", input="tạp chí")
    assert "LABELS B I" in run("rules", model).stdout
    assert "only be listed" in refusal("rules", model, corpus)


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["rdr_tagger,rdr_segmenter"], "Put it first"),
        (["rdr_tagger", "--word-list", "words"], "--word-list is for"),
        (["rdr_segmenter", "--word-list", "absent"], "absent"),
        (["rdr_segmenter", "--set", "rdr_segmenter.threshold=1"], "Did you mean 'thresholds'"),
        (["rdr_segmenter", "--set", "rdr_segmenter.thresholds=x"], "thresholds"),
    ],
)
def test_refusals(refusal, tmp_path, arguments, message):
    assert message in refusal("train", *arguments, "-", "-o", tmp_path, input=TAGGED)
