import json

import pytest
import spacy

from spacy_seqrules.rules.text_format import parse_rules

pytestmark = pytest.mark.usefixtures("few_special_cases")


def flat(sentences):
    return [label for sentence in sentences for label in sentence]


@pytest.fixture(scope="module")
def extracted(run, model, training, held_out, tmp_path_factory):
    path = tmp_path_factory.mktemp("rules")
    result = run(
        "extract", model, training, "-o", path, "--max-rules", 40, "--dev", held_out, "--json"
    )
    return path, json.loads(result.stdout)


def test_the_figures_are_those_of_the_saved_rules(run, model, extracted, held_out, column):
    path, report = extracted
    assert spacy.load(path).pipe_names == ["rule_tagger", "rule_chunker"] == [*report["components"]]
    assert (report["measured_on"], report["is_dev"]) == (str(held_out), True)
    figures = report["components"]["rule_tagger"]
    assert figures["path"] == str(path / "rule_tagger" / "rules.txt")
    rules = parse_rules((path / "rule_tagger" / "rules.txt").read_text("utf-8").split("\n")).rules
    assert figures["rules"] == len(rules) <= 40
    assert figures["average_conditions"] == sum(len(r.conditions) for r in rules) / len(rules)
    crf, ours = (flat(column(run("annotate", each, held_out).stdout, 1)) for each in (model, path))
    assert figures["fidelity"] == pytest.approx(sum(map(str.__eq__, crf, ours)) / len(crf))
    assert figures["coverage"] == pytest.approx(1 - ours.count("_") / len(ours))


def test_neither_gold_labels_nor_earlier_rules_play_a_part(run, model, extracted, rows, tmp_path):
    text = "".join(" ".join(word for word, *_ in each) + "\n" for each in rows[:210])
    options = ("--tokenized", "--max-rules", 40, "--component", "crf_chunker")
    result = run("extract", model, "-", "-o", tmp_path, *options, input=text)
    assert "the text that the rules were extracted from" in result.stdout
    file = "rule_chunker/rules.txt"
    assert (tmp_path / file).read_bytes() == (extracted[0] / file).read_bytes()
    for kept in ("tokenizer", "crf_tagger/model"):
        assert (tmp_path / kept).read_bytes() == (model / kept).read_bytes()


def test_the_papers_method_on_raw_text(run, model, rows, tmp_path):
    text = "".join(" ".join(word for word, *_ in each) + "\n" for each in rows[:40])
    options = ("--method", "paper", "--max-rules", 5, "--theta", 0.8, "--drop-subsumed", "--json")
    result = run("extract", model, "-", "-o", tmp_path, *options, input=text)
    figures = json.loads(result.stdout)["components"]["rule_tagger"]
    assert figures["rules"] == 5
    assert 0 < figures["fidelity"] <= figures["coverage"] < 1
    assert figures["fidelity_on_covered"] == figures["fidelity"] / figures["coverage"]


def test_names_settings_order_and_notes_stay(run, chunker, held_out, tmp_path):
    nlp = spacy.blank("en")
    crf = nlp.add_pipe("crf_chunker", "phrases", config={"spans_key": "own", "overwrite": False})
    crf.from_disk(chunker / "crf_chunker")
    nlp.add_pipe("sentencizer")
    nlp.meta.update(seqrules={"given": ["tag"]}, performance={"spans_own_f": 1.0})
    nlp.to_disk(tmp_path / "crf")
    run("extract", tmp_path / "crf", held_out, "-o", tmp_path / "rules", "--max-rules", 5)
    nlp = spacy.load(tmp_path / "rules")
    assert nlp.pipe_names == ["phrases", "sentencizer"]
    config = nlp.get_pipe_config("phrases")
    assert [config[key] for key in ("factory", "spans_key", "overwrite")] == [
        "rule_chunker",
        "own",
        False,
    ]
    assert nlp.meta["seqrules"] == {"given": ["tag"]}
    assert "performance" not in nlp.meta


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--max-rules", 0), "1 or more"),
        (("--theta", 0.5), "--theta is for the paper's method"),
        (("--min-count", 0), "--min-count is for"),
        (("--drop-subsumed",), "--drop-subsumed is for"),
        (("--method", "best"), "faithful or paper"),
        (("--method", "paper", "--theta", 2), "theta must be"),
    ],
)
def test_bad_options_are_refused_first(refusal, tmp_path, options, message):
    assert message in refusal("extract", "no-model", "no-corpus", "-o", tmp_path, *options)


def test_bad_models_and_inputs(refusal, model, extracted, tmp_path):
    out = ("-o", tmp_path / "out")
    assert "has no CRF" in refusal("extract", extracted[0], "no-corpus", *out)
    assert "crf_tagger, crf_chunker" in refusal("extract", model, "-", *out, "--component", "ner")
    assert "replace their own CRF" in refusal("extract", model, "-", "-o", model)
    assert "no text" in refusal("extract", model, "-", *out, input="\n")
    assert not (tmp_path / "out").exists()


def test_measuring_replaces_the_note_about_the_crf(run, extracted, held_out):
    assert "CRF's own output" in run("rules", extracted[0]).stdout
    result = run("rules", extracted[0], held_out)
    assert "CRF's own output" not in result.stdout
    assert "These are the rules of rule_chunker" in result.stderr
