"""Training, scoring and listing Ripple Down Rules, alone and over other components."""

import json
from collections import Counter

import pytest
import spacy

from spacy_seqrules.corpus import make_examples, read_corpus
from spacy_seqrules.rules.rule import walk
from spacy_seqrules.rules.text_format import parse_rules

pytestmark = pytest.mark.usefixtures("few_special_cases")


def scores(run, model, corpus):
    return json.loads(run("evaluate", model, corpus, "--json").stdout)


def in_domain(word, tag, chunk):
    return word, "ARTICLE" if word == "the" else tag, chunk


def test_a_tree_corrects_its_base(run, model, write, rows, tmp_path):
    training, held_out = write(rows[150:230], in_domain), write(rows[230:], in_domain)
    printed = run(
        "train", "rdr_tagger", training, "--base", model, "-o", tmp_path, "--dev", held_out
    )
    nlp = spacy.load(tmp_path)
    assert nlp.pipe_names == ["crf_tagger", "rdr_tagger", "crf_chunker"]
    assert nlp("They left the market.")[2].tag_ == "ARTICLE"
    before, after = (scores(run, each, held_out)["tag_acc"] for each in (model, tmp_path))
    assert before < after < 1
    overall = [row.split()[3] for row in printed.stdout.splitlines() if row.startswith("overall")]
    assert overall[:2] == [f"{100 * each:.2f}" for each in (before, after)]


def test_gold_never_stands_in_for_a_poor_neural_tagger(run, write, rows, tmp_path):
    corpus, nlp = write(rows[:40]), spacy.blank("en")
    nlp.add_pipe("tagger")
    nlp.initialize(lambda: make_examples(nlp.vocab, read_corpus(corpus)))
    nlp.to_disk(tmp_path)
    result = run("train", "rdr_tagger", corpus, "--base", tmp_path, "-o", tmp_path)
    assert "stands in" not in result.stderr
    assert spacy.load(tmp_path).pipe_names == ["tagger", "rdr_tagger"]
    assert 0.3 < scores(run, tmp_path, corpus)["tag_acc"] < 1


def test_a_taken_name_gets_a_number(run, refusal, trees, held_out, tmp_path):
    command = ("train", "rdr_chunker", held_out, "--base", trees, "-o", tmp_path)
    assert "Leave out --lang" in refusal(*command, "--lang", "de")
    run(*command)
    assert spacy.load(tmp_path).pipe_names == ["rdr_tagger", "rdr_chunker", "rdr_chunker_2"]


@pytest.mark.parametrize("task, options", [("tagger", []), ("chunker", ["--given", "tag"])])
def test_gold_is_never_what_is_corrected(run, refusal, write, rows, tmp_path, task, options):
    corpus, tree = write(rows[:60]), f"rdr_{task}"
    alone = ("train", tree, corpus, "-o", tmp_path, "--set", f"{tree}.initial=previous")
    assert "none writes" in refusal(*alone, *options)
    run("train", f"crf_{task},{tree}", corpus, "-o", tmp_path, *options)
    index = 1 if task == "tagger" else 2
    falsified = write(rows[:60], lambda *row: (*row[:index], "B-GOLD", *row[index + 1 :]))
    output = run("annotate", tmp_path, falsified, "--columns", "word,tag,chunk").stdout
    assert output == run("annotate", tmp_path, corpus).stdout
    nlp = spacy.load(tmp_path)
    nlp.remove_pipe(f"crf_{task}")
    nlp.to_disk(tmp_path)
    assert "none writes" in refusal("evaluate", tmp_path, corpus)


@pytest.mark.parametrize("factory", ["rdr_tagger", "rdr_segmenter"])
def test_a_tree_is_not_tuned(refusal, held_out, factory):
    assert "End the list with a CRF" in refusal("tune", factory, held_out)


def test_a_rule_is_measured_where_it_decides(run, trees, held_out):
    nlp, right, wrong = spacy.load(trees), Counter(), Counter()
    for example in make_examples(nlp.vocab, read_corpus(held_out)):
        for each in nlp.get_pipe("rdr_tagger").explain(example.predicted):
            if fired := [reason.line for reason in each.reasons if reason.holds]:
                (right if each.label == example.reference[each.i].tag_ else wrong)[fired[-1]] += 1
    result = run("rules", trees, held_out, "--component", "rdr_tagger")
    listed = [rule.measures for _, rule in walk(parse_rules(result.stdout.splitlines()).rules)]
    lines = [rule.line for _, rule in walk(nlp.get_pipe("rdr_tagger").rules.rules)]
    assert right
    assert [(each["support"], each["contradictions"]) for each in listed] == [
        (right[line], wrong[line]) for line in lines
    ]
    assert f"accuracy {100 * scores(run, trees, held_out)['tag_acc']:.2f}" in result.stderr
    assert "no longer" not in result.stderr


def test_a_selection_is_no_longer_the_tree(run, refusal, trees, held_out):
    file = trees / "rdr_chunker/rules.txt"
    for source in (trees, file):
        assert "no longer the same tree" in run("rules", source, "--top", 1).stderr
    assert "Give its pipeline" in refusal("rules", file, held_out)
