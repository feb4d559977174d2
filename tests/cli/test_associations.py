import csv
import io
import json
from itertools import product

import pytest
import spacy

from spacy_seqrules.corpus import read_corpus, write_corpus
from spacy_seqrules.tasks.common.rule_files import read_rule_file

pytestmark = pytest.mark.usefixtures("few_special_cases")

LOOSE = ("--set", 'association_constraints.miner={"lsupp": 3, "folds": 2}')
WRONG = {"tag": "IN", "chunk": "B-VP", "ent": "B-PER"}


@pytest.fixture(scope="module")
def regular(write):
    """Sentences in which nothing is in doubt, but the fourth word of the eighth in one column."""

    def make(spoilt):
        sentences = [
            [
                [name, "NNP", "B-NP", "B-PER"],
                [verb, "VBD", "B-VP", "O"],
                ["to", "IN", "B-PP", "O"],
                [place, "NNP", "B-NP", "B-LOC"],
                [".", ".", "O", "O"],
            ]
            for name, verb, place in product(
                ["Ann", "Bob", "Eve"], ["went", "ran", "flew"], ["Oslo", "=Rome", "Bern"]
            )
        ]
        sentences[7][3][1 + list(WRONG).index(spoilt)] = WRONG[spoilt]
        return write(sentences)

    return make


def findings(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.parametrize("target, right", [("tag", "NNP"), ("chunk", "B-NP"), ("ent", "B-LOC")])
def test_the_audit_finds_a_spoilt_label(run, regular, target, right):
    path, options = regular(target), [] if target == "ent" else ["--target", target]
    (found,) = findings(run("audit", path, "--to", "jsonl", *options))
    assert (found["file"], found["line"], found["token"]) == (str(path), 7 * 6 + 4, 3)
    assert (found["label"], found["suggested"]) == (WRONG[target], right)
    assert found["context"] == "Ann flew to [=Rome] ."
    assert found["probability"] < 0.1 < 0.9 < found["suggested_probability"]
    assert found["rule"].endswith(f"THEN {right}")
    assert found["rule_support"] == found["rule_matches"] - 1


@pytest.mark.parametrize("ending", ["conllu", "slash", "jsonl", "spacy", "conll.gz"])
def test_the_audit_gives_the_file_and_line_in_any_format(run, regular, tmp_path, ending):
    sentences = list(read_corpus(regular("tag"), columns=["word", "tag", "_", "_"]))
    format = ending.removesuffix(".gz")
    write_corpus(sentences[10:], tmp_path / f"a.{ending}", format=format)
    write_corpus(sentences[:10], path := tmp_path / f"b.{ending}", format=format)
    (found,) = findings(run("audit", tmp_path, "--to", "jsonl"))
    assert (found["file"], found["token"]) == (str(path), 3)
    if format in ("slash", "jsonl", "spacy"):
        assert found["line"] == 8
    elif ending == "conllu":
        row = path.read_text().split("\n")[found["line"] - 1].split("\t")
        assert (row[1], row[4]) == ("=Rome", "IN")


def test_a_clean_column_leaves_no_doubt(run, regular):
    result = run("audit", regular("ent"), "--target", "chunk")
    assert (result.stdout, result.stderr) == (
        "",
        "Listed 0 of the 0 chunk labels that are in doubt.\n",
    )


def test_the_audit_as_text_and_as_a_spreadsheet(run, regular, tmp_path):
    path = regular("ent")
    lines = run("audit", "-", input=path.read_bytes()).stdout.splitlines()
    assert lines[0].endswith(":46: B-PER should perhaps be B-LOC")
    assert "[=Rome]" in lines[1] and "It breaks IF" in lines[3]
    run("audit", path, "-o", tmp_path / "out.csv")
    (row,) = csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text()))
    assert (row["line"], row["word"], row["suggested"]) == ("46", "'=Rome", "B-LOC")


def test_the_audit_ranks_changed_labels_above_hard_ones(run, write, rows):
    rows = [list(each) for each in rows]
    stops = [each for each in rows if each[-1] == (".", ".", "O")][::25]
    for each, label in zip(stops, ["B-NP", "B-VP", "B-PP", "B-TYPO"]):
        each[-1] = (".", ".", label)
    found = findings(run("audit", write(rows), "--top", 8, "--to", "jsonl"))
    assert len(found) == 8
    assert [each["score"] for each in found] == sorted(each["score"] for each in found)[::-1]
    assert sum((each["word"], each["suggested"]) == (".", "O") for each in found) == 4


def test_mined_rules_have_the_measures_that_their_corpus_gives(run, held_out, tmp_path):
    result = run("mine", held_out, "-o", tmp_path / "mined", "--lsupp", 3, "--lconf", 0.7)
    run("rules", tmp_path / "mined", held_out, "--given", "tag", "-o", tmp_path / "measured")
    mined, measured = (read_rule_file(tmp_path / name).rules for name in ("mined", "measured"))
    assert f"Found {len(mined)} rules for chunk" in result.stderr
    assert len(mined) > 20 and all(rule.remark.startswith("rival=") for rule in mined)
    for ours, theirs in zip(mined, measured, strict=True):
        assert ours.measures.items() <= theirs.measures.items()


@pytest.mark.parametrize(
    "options, attributes",
    [
        ([], {"lower", "tag"}),
        (["--target", "tag"], {"lower", "suffix3"}),
        (["--target", "ent"], {"lower", "short_shape"}),
        (["--attributes", "text", "--lengths", "2"], {"text"}),
    ],
)
def test_what_mined_rules_test(run, training, tmp_path, options, attributes):
    run("mine", training, "-o", tmp_path / "rules.jsonl", "--window", 1, *options)
    rules = read_rule_file(tmp_path / "rules.jsonl").rules
    assert {atom.attribute for rule in rules for atom, _ in rule.conditions} == attributes


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["mine", "--target", "colour"], "no target 'colour'"),
        (["mine", "--target", "morph"], "no morph labels. Choose --target tag or chunk"),
        (["mine", "--lengths", "two"], "as in 2,3"),
        (["mine", "--attributes", "chunk"], "column to be predicted"),
        (["mine", "--attributes", "lemma"], "the corpus lacks it"),
        (["mine", "--memory-mb", "1", "--lsupp", "1"], "limit is 1 MB"),
        (["audit", "--to", "xml"], "Choose from text, jsonl, csv"),
        (["audit", "--top", "0"], "1 or more"),
        (["audit", "--columns", "word,_,_"], "there are no labels"),
    ],
)
def test_refusals(refusal, held_out, tmp_path, arguments, message):
    assert message in refusal(arguments[0], held_out, *arguments[1:], "-o", tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_the_corpus_is_never_written_over(refusal, write, rows):
    path = write(rows[:3])
    for command in ("mine", "audit"):
        assert "would replace the corpus" in refusal(command, path, "-o", path)
    assert "4 labelled ones" in refusal("audit", path)


def test_every_command_takes_a_pipeline_with_constraints(run, training, held_out, tmp_path):
    model, factories = tmp_path / "model", "association_constraints,crf_chunker"
    run("train", factories, training, "-o", model, "--given", "tag", "--dev", held_out, *LOOSE)
    assert "rival=" in run("rules", model).stdout
    scores = run("evaluate", model, held_out).stdout
    assert "crf_chunker" in scores and "association" not in scores
    assert "B-NP" in run("annotate", model, held_out).stdout
    (tmp_path / "fixes").write_text('IF lower[0] = "the" THEN O')
    run("correct", model, tmp_path / "fixes", "-o", model)
    assert "the\tDT\tO" in run("annotate", model, held_out).stdout
    result = run("extract", model, held_out, "-o", tmp_path / "rules", "--max-rules", 20)
    assert "association_constraints binds only a CRF" in result.stderr
    assert spacy.load(tmp_path / "rules").pipe_names == ["rule_chunker"]


@pytest.mark.parametrize(
    "crf, columns, target",
    [("crf_ner", "word,tag,ent", "ent"), ("crf_tagger,crf_chunker", "word,tag,chunk", "tag")],
)
def test_constraints_bind_the_crf_after_them(run, held_out, tmp_path, crf, columns, target):
    factories = f"association_constraints,{crf}"
    result = run("train", factories, held_out, "-o", tmp_path, "--columns", columns)
    assert "found no rule that is safe" in result.stderr
    assert spacy.load(tmp_path).get_pipe("association_constraints").target.column == target


def test_constraints_follow_a_tagger_to_pos(run, tmp_path):
    corpus = "1\tDogs\t_\tNOUN\t_\t_\t_\t_\t_\t_\n2\tbark\t_\tVERB\t_\t_\t_\t_\t_\t_\n\n"
    run("train", "association_constraints,crf_tagger", "-", "-o", tmp_path, input=corpus)
    assert spacy.load(tmp_path).get_pipe("association_constraints").target.column == "pos"


def test_written_constraints_join_a_trained_pipeline(run, model, held_out, tmp_path):
    (tmp_path / "mine").write_text('IF tag[0] = "DT" THEN O')
    options = ("--base", model, "--set", f"association_constraints.rules={tmp_path / 'mine'}")
    run("train", "association_constraints", held_out, "-o", tmp_path / "m", *options)
    assert spacy.load(tmp_path / "m").pipe_names[1] == "association_constraints"
    assert "the\tDT\tO" in run("annotate", tmp_path / "m", input="I saw the dog.").stdout


@pytest.mark.parametrize("before", ["", "crf_chunker,"])
def test_constraints_need_a_crf_after_them(refusal, held_out, tmp_path, before):
    factories = f"{before}association_constraints"
    assert "needs a CRF after it" in refusal("train", factories, held_out, "-o", tmp_path)
