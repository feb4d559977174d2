import json
import sys

import pytest
import spacy
from spacy.training import Example
from thinc.api import Config

from spacy_seqrules.corpus import make_doc, read_corpus

QUICK = ("--set", "crf_tagger.trainer.max_iterations=3")


@pytest.mark.parametrize(
    "factories, given", [("crf_tagger,crf_chunker", []), ("crf_chunker", ["tag"])]
)
def test_the_model_is_the_one_that_plain_examples_give(model, chunker, training, factories, given):
    nlp = spacy.blank("en")
    for factory in factories.split(","):
        nlp.add_pipe(factory)
    examples = [
        Example(make_doc(nlp.vocab, [each], given), make_doc(nlp.vocab, [each]))
        for each in read_corpus(training)
    ]
    nlp.initialize(lambda: examples)
    saved = spacy.load(chunker if given else model)
    for name, component in nlp.pipeline:
        assert saved.get_pipe(name).to_bytes() == component.to_bytes()


def test_dev_scores_are_those_of_evaluate(run, training, held_out, tmp_path):
    arguments = ("crf_chunker", "-", "-o", tmp_path, "--given", "tag", "--dev", held_out)
    printed = run("train", *arguments, input=training.read_bytes()).stdout.splitlines()
    assert (
        printed[-1].split() == run("evaluate", tmp_path, held_out).stdout.splitlines()[-1].split()
    )


def test_settings_reach_the_config(run, held_out, tmp_path):
    block = {"@misc": "spacy_seqrules.CRFsuite.v1", "algorithm": "ap"}
    settings = ("--set", f"crf_chunker.trainer={json.dumps(block)}", *QUICK)
    run("train", "crf_tagger,crf_chunker", held_out, "-o", tmp_path, *settings)
    components = Config().from_disk(tmp_path / "config.cfg")["components"]
    assert components["crf_tagger"]["trainer"]["max_iterations"] == 3
    assert components["crf_chunker"]["trainer"]["algorithm"] == "ap"


def test_a_lone_span_column_suits_the_component(run, held_out, tmp_path):
    run("train", "crf_ner", held_out, "-o", tmp_path)
    assert json.loads(run("evaluate", tmp_path, held_out, "--json").stdout)["ents_f"] > 0.9


def test_a_tagger_learns_pos_where_there_is_no_tag(run, refusal, tmp_path):
    corpus = "1\tDogs\t_\tNOUN\t_\t_\t_\t_\t_\t_\n2\tbark\t_\tVERB\t_\t_\t_\t_\t_\t_\n\n"
    arguments = ("train", "crf_tagger", "-", "-o", tmp_path)
    assert "learns pos" in run(*arguments, input=corpus).stderr
    assert [token.pos_ for token in spacy.load(tmp_path)("Dogs bark")] == ["NOUN", "VERB"]
    assert "no tag labels" in refusal(*arguments, "--set", "crf_tagger.target=tag", input=corpus)


def test_a_tokenizer_that_lacks_its_package_gives_way(run, held_out, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvi", None)
    result = run("train", "crf_tagger", held_out, "-o", tmp_path, "--lang", "vi", *QUICK)
    assert "Warning: spaCy's tokenizer for 'vi'" in result.stderr
    assert [token.text for token in spacy.load(tmp_path)("đi học.")] == ["đi", "học", "."]


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["crf_tager"], "crf_ner, crf_tagger"),
        (["tagger"], "'tagger' is no labeller"),
        (["crf_tagger,crf_tagger"], "once"),
        (["crf_tagger", "--lang", "zz"], "no language 'zz'"),
        (["crf_tagger", "--given", "tag"], "cannot be given"),
        (["crf_chunker", "--given", "tag,lemma"], "'lemma' is to be given"),
        (["crf_chunker,crf_ner"], "no ent labels"),
        (["crf_tagger", "--set", "crf_tagger.oder=2"], "Did you mean 'order'"),
        (["crf_tagger", "--set", "crf_tagger.c2=much"], "c2"),
        (["crf_tagger", "--set", "crf_tagger.trainer.speed=1"], "speed"),
        (["crf_tagger", "--set", "crf_tagger.trainer.@misc=mine"], "--code"),
        (["crf_tagger", "--code", "absent.py"], "absent.py: there is no such file"),
        (["crf_tagger", "--dev", "absent.txt"], "absent.txt: there is no such file"),
    ],
)
def test_refusals(refusal, held_out, tmp_path, arguments, message):
    assert message in refusal("train", arguments[0], held_out, *arguments[1:], "-o", tmp_path / "m")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "output, message", [(".", "would be lost"), ("a", "a file"), ("a/b", "a file")]
)
def test_a_bad_output_is_refused_before_the_corpus_is_read(refusal, tmp_path, output, message):
    (tmp_path / "a").write_text("mine")
    assert message in refusal("train", "crf_tagger", "absent.txt", "-o", tmp_path / output)
    assert (tmp_path / "a").read_text() == "mine"


def test_crfpp_templates_read_any_column(run, refusal, write, rows, column, tmp_path):
    def features(word, tag, chunk):  # Only the last of them tells the label.
        return word, word[-2:], tag, str(len(word)), f"is{chunk}"

    (tmp_path / "template").write_text("U00:%x[0,4]\nU01:%x[0,2]/%x[0,3]\nB\n")
    labelled = write(rows[:210], lambda *row: (*features(*row), row[2]))
    setting = f"crf_chunker.templates={tmp_path / 'template'}"
    result = run("train", "crf_chunker", labelled, "-o", tmp_path / "m", "--set", setting)
    assert "Warning" not in result.stderr
    assert (
        json.loads(run("evaluate", tmp_path / "m", labelled, "--json").stdout)["spans_chunks_f"]
        > 0.99
    )
    result = run("annotate", tmp_path / "m", write(rows[:5], features), "-o", tmp_path / "out")
    assert result.stderr == ""
    written = (tmp_path / "out").read_text()
    assert column(written, -1) == [[chunk for *_, chunk in each] for each in rows[:5]]
    assert run("annotate", tmp_path / "m", tmp_path / "out").stdout == written
    assert "is to be given" in refusal("evaluate", tmp_path / "m", write(rows[:5]))


def test_tune_prints_the_best_trial_as_a_config(run, held_out):
    result = run("tune", "crf_tagger,crf_chunker", held_out, *QUICK)
    best = Config().from_str(result.stdout)["components"]
    assert set(best) == {"crf_tagger", "crf_chunker"}
    for block in result.stderr.strip().split("\n\n"):
        heading, *trials = map(str.split, block.splitlines())
        printed = {"c1": float(trials[0][1]), "c2": float(trials[0][2])}
        assert best[heading[0]] == pytest.approx(printed)  # An old srsly misreads the last digit.
        assert float(trials[0][3]) == max(float(trial[3]) for trial in trials)
