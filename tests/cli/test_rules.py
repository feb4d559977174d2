import csv
import json
import re

import pytest

from spacy_seqrules.rules.text_format import parse_rules

pytestmark = pytest.mark.usefixtures("few_special_cases")

RULES = """\
# My grammar

# Determiners open a phrase.
IF tag[0] = "DT" THEN B-NP VOTES 5  # checked
IF tag[0] = "NN" THEN I-NP VOTES 2
  EXCEPT IF lower[0] = "order" THEN O
IF label[-1] = "I-NP" AND tag[0] = "VB" THEN B-VP
IF lower[0] = "rain" THEN B-NP VOTES 3
"""
GOLD = """\
the DT B-NP
dog NN I-NP
barks VB B-VP

rain NN B-NP
falls VB B-VP

in IN O
order NN O

some DT B-NP
snow NN B-NP
melts VB B-VP
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (folder / "my.rules").write_text(RULES)
    (folder / "gold.conll").write_text(GOLD)
    return folder / "my.rules", folder / "gold.conll"


@pytest.fixture(scope="module")
def grammar(run, files, tmp_path_factory):
    path = tmp_path_factory.mktemp("grammar")
    run("train", "rule_chunker", files[1], "-o", path, "--set", f"rule_chunker.rules={files[0]}")
    return path


def rules_in(result):
    return parse_rules(result.stdout.split("\n")).rules


def test_a_listing_is_the_file(run, files):
    expected = "# seqrules rules, format 1\n" + RULES
    assert run("rules", files[0]).stdout == expected
    assert (
        run("rules", "-", input=run("rules", files[0], "--to", "jsonl").stdout).stdout == expected
    )


def test_measures_read_the_rules_own_predictions(run, files, grammar):
    result = run("rules", *files)
    determiner, noun, verb, _ = rules_in(result)
    assert (determiner.remark, determiner.measures["support"]) == ("checked", 2)
    # "rain" and "snow" contradict the rule, but at "rain" it is outvoted.
    assert noun.measures == pytest.approx(
        {"support": 1, "confidence": 1 / 3, "lift": 10 / 3, "conviction": 1.35}
        | {"contradictions": 2, "errors": 1},
        abs=0.001,
    )
    assert noun.exceptions[0].measures["support"] == 1
    assert verb.measures["support"] == 2  # After gold labels, it would miss "melts".
    assert "precision 87.50, recall 70.00, average rule size 1.20" in result.stderr
    assert run("rules", grammar, files[1]).stdout == result.stdout


def test_the_most_contradicted_rules_come_with_examples(run, files):
    options = ("--sort", "contradictions", "--examples", 3, "--top", 1)
    result = run("rules", *files, *options)
    assert "# My grammar" in result.stdout
    assert re.findall("#> .*", result.stdout) == [
        f"#> {files[1]}, line 12: gold B-NP, output I-NP: some [snow] melts",
        f"#> {files[1]}, line 5: gold B-NP, output B-NP: [rain] falls",
    ]
    assert rules_in(result) == parse_rules(RULES.split("\n")).rules[1:2]
    again = run("rules", "-", files[1], *options, input=result.stdout).stdout
    assert (again.count("#> "), again.count("The measures")) == (2, 1)


def test_a_corpus_cannot_write_rules_or_escapes(run, files, tmp_path):
    words = ["a\nIF TRUE THEN O", "\x1b[2J"]
    corpus = tmp_path / "odd.jsonl"
    corpus.write_text(json.dumps({"tokens": words, "tags": ["A", "A"]}))
    result = run("rules", "-", corpus, "--examples", 2, "--target", "tag", input="IF TRUE THEN B")
    assert len(rules_in(result)) == 1
    assert r"[\x1b[2J]" in result.stdout


@pytest.mark.parametrize(
    ("options", "lines"),
    [
        (("--sort", "votes"), [7, 4, 8, 5]),
        (("--sort", "size", "--top", 1), [7]),
        (("--sort", "confidence"), [4, 7, 8, 5]),
        (("--label", "NP"), [4, 5, 8]),
        (("--label", "O", "--label", "B-VP"), [5, 7]),
        (("--attribute", "lower"), [5, 8]),
        (("--min-support", 2), [4, 7]),
        (("--max-confidence", 0.5), [5]),
        (("--min-confidence", 0.5, "--label", "B-NP"), [4, 8]),
    ],
)
def test_sorting_and_filtering(run, files, tmp_path, options, lines):
    run("rules", *files, *options, "-o", tmp_path / "out.csv")
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines(keepends=True))
    assert [int(row["line"]) for row in rows if row["depth"] == "0"] == lines


def test_the_labels_tell_the_column(run, refusal, files):
    result = run("rules", "-", files[1], input='IF lower[0] = "the" THEN DT')
    assert "precision 100.00, recall 10.00" in result.stderr
    assert "--target" in refusal("rules", "-", files[1], input="IF TRUE THEN B-PER")
    assert "line 2: tag[0] reads tag" in refusal(
        "rules", "-", files[1], input='\nIF tag[0] = "DT" THEN DT'
    )


def test_matcher_patterns_and_what_they_leave_out(run, files):
    result = run("rules", files[0], "--to", "matcher")
    assert list(map(json.loads, result.stdout.splitlines())) == [
        {"label": "B-NP", "pattern": [{"TAG": "DT"}], "token": 0, "votes": 5, "line": 4},
        {"label": "B-NP", "pattern": [{"LOWER": "rain"}], "token": 0, "votes": 3, "line": 8},
    ]
    assert re.search(r"exceptions: line 5\.\n.*predictions.*: line 7\.", result.stderr)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--sort", "lift"), "Give a CORPUS"),
        (("--min-support", 1), "Give a CORPUS"),
        (("--examples", 1), "Give a CORPUS"),
        (("--sort", "age"), "Choose from support"),
        (("--to", "xml"), "Choose from text"),
        (("--target", "dep"), "Choose tag, pos"),
        (("--top", 0), "1 or more"),
        (("--min-confidence", 90), "from 0 to 1"),
        (("--component", "ner"), "for a pipeline"),
    ],
)
def test_bad_options(refusal, files, options, message):
    assert message in refusal("rules", files[0], *options)


def test_a_hand_written_chunker_runs(run, grammar, files, column):
    chunks = column(run("annotate", grammar, files[1]).stdout, 2)
    assert chunks == [["B-NP", "I-NP", "B-VP"], ["B-NP", "O"], ["O", "O"], ["B-NP", "I-NP", "B-VP"]]
    scores = json.loads(run("evaluate", grammar, files[1], "--json").stdout)
    assert (scores["spans_chunks_p"], scores["spans_chunks_r"]) == pytest.approx((4 / 5, 4 / 7))


def test_a_tagger_may_abstain(run, files, tmp_path, column):
    rules, model = tmp_path / "rules", tmp_path / "model"
    rules.write_text('IF lower[0] = "the" THEN DT')
    run("train", "rule_tagger", files[1], "-o", model, "--set", f"rule_tagger.rules={rules}")
    scores = json.loads(run("evaluate", model, files[1], "--json").stdout)
    assert scores["tag_acc"] == pytest.approx(0.1)
    for text in ("the dog\nno rule\n", "no rule\nthe dog\n"):
        tags = column(run("annotate", model, input=text).stdout, 1)
        assert sorted(tags) == [["DT", "_"], ["_", "_"]]
        assert "the/DT dog/_" in run("annotate", model, "--to", "slash", input=text).stdout
