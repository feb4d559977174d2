import json
import re
import tarfile
from importlib.util import find_spec

import pytest
import spacy
from spacy.tokens import Doc

from spacy_seqrules.corpus import read_corpus, spans_of, write_corpus


@pytest.fixture(scope="module")
def nlp(starter):
    return spacy.load(starter / "training/starter/model-best")


@pytest.fixture(scope="module")
def second_run(starter, spacy_cli):
    return spacy_cli("project", "run", "starter", starter, cwd=starter.parent)


@pytest.mark.torch
def test_every_config_passes_debug_config(root, spacy_cli, tmp_path):
    corpus = root / "assets/starter/test.conll"
    paths = ("--paths.train", corpus, "--paths.dev", corpus)
    configs = sorted(root.glob("configs/*.cfg"))
    assert configs
    for config in configs:
        if "transformer" in config.name and not find_spec("spacy_transformers"):
            continue
        assert "Config is valid" in spacy_cli("debug", "config", config, *paths, cwd=tmp_path)


def test_the_metrics_are_those_of_the_pipeline(starter, nlp):
    tags, gold, predicted = [], set(), set()
    for number, sentence in enumerate(read_corpus(starter / "assets/starter/test.conll")):
        doc = nlp(Doc(nlp.vocab, words=sentence.words))
        tags += [token.tag_ == tag for token, tag in zip(doc, sentence.column("tag"))]
        gold |= {(number, *span) for span in spans_of(sentence.column("chunk"))}
        predicted |= {(number, span.start, span.end, span.label_) for span in doc.spans["chunks"]}
    chunk_f = 2 * len(gold & predicted) / (len(gold) + len(predicted))

    scores = json.loads((starter / "metrics/starter.json").read_text())
    assert scores["tag_acc"] == pytest.approx(sum(tags) / len(tags))
    assert scores["spans_chunks_f"] == pytest.approx(chunk_f)
    assert scores["tag_acc"] > 0.9
    assert scores["spans_chunks_f"] > 0.85


def test_spacy_evaluate_agrees(starter, spacy_cli, tmp_path):
    write_corpus(read_corpus(starter / "assets/starter/test.conll"), tmp_path / "test.spacy")
    model = starter / "training/starter/model-best"
    spacy_cli("evaluate", model, "test.spacy", "--output", "scores.json", cwd=tmp_path)
    scores = json.loads((tmp_path / "scores.json").read_text())
    expected = json.loads((starter / "metrics/starter.json").read_text())
    for key in ("tag_acc", "spans_chunks_f"):
        # spaCy may tokenize the text anew.
        assert scores[key] == pytest.approx(expected[key], abs=0.005)


def test_the_extracted_rules_run(starter):
    rules = spacy.load(starter / "training/starter-rules")
    assert rules.pipe_names == ["rule_tagger", "rule_chunker"]
    assert "the market" in [span.text for span in rules("They left the market.").noun_chunks]


def test_the_trees_run(starter):
    trees = spacy.load(starter / "training/starter-rdr")
    assert trees.pipe_names == ["rdr_tagger", "rdr_chunker"]
    assert "the market" in [span.text for span in trees("They left the market.").noun_chunks]


def test_make_run_names_a_page_that_the_workflow_writes(root, starter):
    page = re.search(r"browser: \$\(CURDIR\)/(.+)\"", (root / "Makefile").read_text())[1]
    assert "starter/model-best on test.conll" in (starter / page).read_text("utf-8")


def test_the_package_requires_this_plugin(starter):
    (package,) = starter.glob("packages/*/dist/*.tar.gz")
    with tarfile.open(package) as archive:
        metadata = archive.extractfile(package.name.replace(".tar.gz", "/PKG-INFO")).read()
    assert re.search(rb"Requires-Dist: spacy[-_]seqrules", metadata)


def test_a_second_run_skips_all_but_the_display(second_run):
    skipped = re.findall(r"Skipping '(\w+)-starter'", second_run)
    steps = ["train", "evaluate", "extract", "rdr", "allis", "report", "chunk", "package"]
    assert skipped == steps
    assert second_run.count("Running command") == 1


def test_a_run_ends_with_the_chunked_text(starter, nlp, second_run):
    last_text = (starter / "assets/starter/raw.txt").read_text("utf-8").splitlines()[-1]
    doc = nlp(last_text)
    chunks = [(span.label_, " ".join(token.text for token in span)) for span in doc.spans["chunks"]]
    assert re.findall(r"\[(\w+) (.+?)\]", second_run.splitlines()[-1]) == chunks
    assert ("NP", "the market") in chunks
