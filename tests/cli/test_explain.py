import json
import re

import pytest
import spacy

pytestmark = pytest.mark.usefixtures("few_special_cases")

TEXT = "The bank plans to cut the rates."


def test_the_labels_are_those_of_the_pipeline(run, model):
    data = json.loads(run("explain", model, TEXT, "--json").stdout)
    doc = spacy.load(model)(TEXT)
    assert [each["label"] for each in data["crf_tagger"]] == [token.tag_ for token in doc]
    starts = [each["i"] for each in data["crf_chunker"] if each["label"].startswith("B-")]
    assert starts == [span.start for span in doc.spans["chunks"]]


@pytest.mark.parametrize("options", [(), ("--top", 1), ("--all",)])
def test_the_printed_weights_add_up(run, model, options):
    arguments = ("--component", "crf_chunker", "--token", "plans", *options)
    output = run("explain", model, TEXT, *arguments).stdout
    *weights, score = map(float, re.findall(r"^ +([+-][\d.]+) ", output, re.M))
    assert len(weights) > 1
    assert sum(weights) == pytest.approx(score, abs=0.005 * (len(weights) + 1))
    assert ("more features" in output) == (options != ("--all",))


def test_a_rule_is_on_its_line_of_the_named_file(run, trees):
    output = run("explain", trees, TEXT, "--component", "rdr_chunker", "--token", 1).stdout
    with open(re.search(r"\((.+)\) ==", output)[1], encoding="utf-8") as file:
        lines = file.readlines()
    line, rule = re.search(r"fired +line (\d+) +(.+)", output).groups()
    assert rule in lines[int(line) - 1]


def test_given_columns_follow_the_words(run, refusal, chunker):
    assert "B-NP" in run("explain", chunker, "The/DT bank/NN", "--tokenized").stdout
    assert "word/tag" in refusal("explain", chunker, "The bank")


def test_refusals(refusal, model):
    assert "empty" in refusal("explain", model, " ")
    assert "no token 'dog'" in refusal("explain", model, TEXT, "--token", "dog")
    assert "crf_tagger, crf_chunker" in refusal("explain", model, TEXT, "--component", "ner")


@pytest.mark.parametrize("options", [(), ("--json",)])
def test_escape_codes_do_not_reach_the_output(run, model, options):
    output = run("explain", model, "a \x1b[2J\x9b0m \u202eb", "--tokenized", *options).stdout
    assert "[2J" in output
    assert output.replace("\n", "").isprintable()
