"""Training ALLiS, and listing its rules and constraints."""

import csv
import json

import pytest

from spacy_seqrules.rules.json_format import parse_json_rules
from spacy_seqrules.rules.rule import walk
from spacy_seqrules.rules.text_format import parse_rules

pytestmark = pytest.mark.usefixtures("few_special_cases")

GOLD = """\
the DT B-NP
dog NN I-NP
the DT B-NP
cat NN I-NP
bit VB B-VP

in IN O
order NN O

all DT O
the DT B-NP
order NN I-NP

that DT B-NP
is VB B-VP
"""
ALLIS = """\
IF tag[0] = "NN" THEN I-NP
  EXCEPT IF lower[0] = "order" THEN O
IF tag[0] = "DT" THEN LEFT-NP
IF tag[0] = "DT" THEN BREAK-NP
IF lower[0] = "in" THEN O
"""
CONSTRAINTS = """\
IF tag[0] = "NN" THEN NOT O
IF tag[0] = "DT" THEN B-NP WEIGHT 1.5
IF tag[0] = "VB" THEN B-VP
"""


@pytest.fixture
def files(tmp_path):
    for name, text in {"gold.conll": GOLD, "allis": ALLIS, "constraints": CONSTRAINTS}.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.fixture(scope="module")
def allis(run, training, tmp_path_factory):
    path = tmp_path_factory.mktemp("allis")
    run("train", "allis_chunker", training, "-o", path, "--given", "tag")
    return path


def rules_in(result):
    return parse_rules(result.stdout.split("\n")).rules


def counts(result):
    names = "support", "contradictions", "errors"
    return [tuple(map(rule.measures.get, names)) for _, rule in walk(rules_in(result))]


def test_only_the_named_types_are_learnt(run, training, tmp_path):
    setting = 'allis_chunker.types=["NP"]'
    run("train", "crf_tagger,allis_chunker", training, "-o", tmp_path, "--set", setting)
    output = run("annotate", tmp_path, "--to", "conll", input="They left the market.").stdout
    labels = [row.split()[-1] for row in output.splitlines() if "\t" in row]
    assert labels[-5:] == ["B-NP", "O", "B-NP", "I-NP", "O"]


def test_an_allis_rule_is_measured_where_its_question_arises(run, files):
    result = run("rules", files / "allis", files / "gold.conll", "--examples", 1)
    assert counts(result) == [(2, 0, 0), (1, 1, 1), (3, 1, 0), (1, 0, 0), (1, 0, 0)]
    assert "gold I-NP, output O: all the [order]" in result.stdout
    assert "F 66.67" in result.stderr
    assert rules_in(result)[1].measures["lift"] == pytest.approx((3 / 4) / (3 / 5))


def test_a_pipeline_and_its_file_measure_alike(run, allis, held_out):
    whole = run("rules", allis, held_out)
    assert counts(whole) == counts(run("rules", allis / "allis_chunker/rules.txt", held_out))
    score = json.loads(run("evaluate", allis, held_out, "--json").stdout)["spans_chunks_f"]
    assert score > 0.75
    assert f"F {100 * score:.2f}" in whole.stderr


def test_allis_rules_are_sorted_and_filtered(run, refusal, allis, files):
    rules = rules_in(run("rules", allis, "--label", "NP", "--sort", "frequency"))
    frequencies = [rule.measures["frequency"] for rule in rules]
    assert frequencies == sorted(frequencies, reverse=True)
    assert {"I-NP", "LEFT-NP", "BREAK-NP"} <= {rule.label for rule in rules}
    assert all(rule.label.endswith("-NP") for rule in rules)
    assert "Sort by confidence" in refusal("rules", files / "allis", "--sort", "accuracy")


def test_a_soft_constraint_is_not_charged_with_the_errors_of_a_hard_one(run, files, tmp_path):
    (path := tmp_path / "both").write_text("IF TRUE THEN B-NP\nIF TRUE THEN B-NP WEIGHT 1\n")
    hard, soft = parse_rules(run("rules", path, files / "gold.conll").stdout.split("\n")).rules
    assert hard.measures["errors"] == soft.measures["contradictions"] > 0
    assert soft.measures["errors"] == 0


def test_constraints_are_measured_alone_and_in_a_pipeline(run, files):
    gold, setting = files / "gold.conll", f"association_constraints.rules={files / 'constraints'}"
    components = "association_constraints,crf_chunker"
    run("train", components, gold, "-o", files / "model", "--given", "tag", "--set", setting)
    for source in ("constraints", "model"):
        result = run("rules", files / source, gold)
        assert counts(result) == [(3, 1, 1), (4, 1, 0), (2, 0, 0)]
        assert "bind 6 tokens, and rule out gold at 1" in result.stderr
    assert rules_in(result)[0].measures["lift"] == pytest.approx((3 / 4) / (9 / 12))


def test_every_export_keeps_not_and_weight(run, files):
    def lines(format):
        return run("rules", files / "constraints", "--to", format).stdout.splitlines()

    assert parse_json_rules(lines("jsonl")).rules == parse_rules(CONSTRAINTS.split("\n")).rules
    rows = [(row["label"], row["forbids"], row["weight"]) for row in csv.DictReader(lines("csv"))]
    assert rows == [("O", "True", ""), ("B-NP", "False", "1.5"), ("B-VP", "False", "")]
    patterns = [(each["forbids"], each["weight"]) for each in map(json.loads, lines("matcher"))]
    assert patterns == [(True, None), (False, 1.5), (False, None)]


def test_a_declared_kind_outlives_comments_and_formats(run, refusal, files):
    gold, rule = files / "gold.conll", 'IF tag[0] = "NN" THEN I-NP\n'
    assert "The vote" in run("rules", "-", gold, input=rule).stderr
    assert "The chunks" in run("rules", "-", gold, input=f"kind ALLiS\n{rule}").stderr
    exported = run("rules", "-", "--to", "jsonl", input=f"KIND tree\n{rule}").stdout
    assert "Give its pipeline" in refusal("rules", "-", gold, input=exported)
    for text in ("KIND forest\n", exported.replace("tree", "forest")):
        assert "Choose from vote" in refusal("rules", "-", input=text)
