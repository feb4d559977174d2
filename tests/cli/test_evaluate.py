import json
import re
import shutil

import pytest
import spacy
from spacy.tokens import Doc

from spacy_seqrules.corpus import conlleval, span_labels

pytestmark = pytest.mark.usefixtures("few_special_cases")


def tables(text):
    blocks = ([row.split() for row in block.splitlines()] for block in text.split("\n\n"))
    return {heading[0]: {row[0]: row[1:] for row in body} for heading, *body in blocks}


def test_figures_equal_conlleval_on_docs_of_bare_words(run, model, held_out, rows):
    nlp, gold = spacy.load(model), rows[210:]
    docs = [
        nlp(Doc(nlp.vocab, [row[0] for row in each], sent_starts=[1] + [-1] * (len(each) - 1)))
        for each in gold
    ]
    report = conlleval(
        [[row[2] for row in each] for each in gold], [span_labels(doc, "chunks") for doc in docs]
    )
    expected = {
        line.split(":")[0].strip().replace("accuracy", "overall"): re.findall(r"\d+\.\d\d", line)[
            -3:
        ]
        for line in report.splitlines()[1:]
    }
    printed = tables(run("evaluate", model, held_out).stdout)
    assert {label: row[:3] for label, row in printed["crf_chunker"].items()} == expected

    pairs = [(token.tag_, row[1]) for doc, each in zip(docs, gold) for token, row in zip(doc, each)]
    found, wanted = zip(*pairs)
    hits = pairs.count(("NN", "NN"))
    precision, recall, _, support = map(float, printed["crf_tagger"]["NN"])
    assert precision == round(100 * hits / found.count("NN"), 2)
    assert (recall, support) == (round(100 * hits / wanted.count("NN"), 2), wanted.count("NN"))
    scores = json.loads(run("evaluate", model, held_out, "--json").stdout)
    assert scores["tag_acc"] == pytest.approx(sum(a == b for a, b in pairs) / len(pairs))
    assert f"{100 * scores['spans_chunks_f']:.2f}" == expected["overall"][2]


@pytest.mark.parametrize("tagger", ["crf_tagger", "rdr_tagger"])
def test_known_and_unknown_words(run, tagger, training, held_out, rows, column, tmp_path):
    run("train", tagger, training, "-o", tmp_path)
    known = {row[0] for each in rows[:210] for row in each}
    hits = {True: [], False: []}
    for tags, each in zip(column(run("annotate", tmp_path, held_out).stdout, 1), rows[210:]):
        for tag, (word, gold, _) in zip(tags, each):
            hits[word in known].append(tag == gold)
    expected = [f"{100 * sum(each) / len(each):.2f}" for each in hits.values()]
    assert tables(run("evaluate", tmp_path, held_out).stdout)["accuracy"][tagger] == expected


def test_the_table_and_json_agree_on_partial_labels(run, model, write, rows):
    corpus = write(rows[210:], lambda *row: (row[0], "_", "?") if len(row[0]) == 4 else row)
    printed = tables(run("evaluate", model, corpus).stdout)
    scores = json.loads(run("evaluate", model, corpus, "--json").stdout)
    assert printed["crf_tagger"]["overall"][2] == f"{100 * scores['tag_acc']:.2f}"
    assert printed["crf_chunker"]["overall"][2] == f"{100 * scores['spans_chunks_f']:.2f}"


def test_a_given_column_is_used_but_not_scored(run, model, held_out):
    alone = json.loads(run("evaluate", model, held_out, "--json").stdout)
    helped = json.loads(run("evaluate", model, held_out, "--json", "--given", "tag").stdout)
    assert "tag_acc" not in helped
    assert helped["spans_chunks_f"] > alone["spans_chunks_f"]


def test_unseen_labels_and_no_spans_are_scored(run, chunker):
    printed = tables(run("evaluate", chunker, "-", input="The DT B-人名\ndog NN I-人名\n").stdout)
    assert printed["crf_chunker"]["人名"] == ["0.00", "0.00", "0.00", "1"]
    result = run("evaluate", chunker, "-", "--json", input="The DT O\ndog NN O\n")
    assert json.loads(result.stdout)["spans_chunks_per_type"] == {"NP": {"p": 0, "r": 0, "f": 0}}


def test_a_corpus_without_labels(run, refusal, model, chunker, write, rows):
    corpus = write(rows[:20], lambda word, tag, chunk: (word, tag))
    assert "no chunk labels to score" in refusal("evaluate", chunker, corpus)
    result = run("evaluate", model, corpus)
    assert list(tables(result.stdout)) == ["crf_tagger", "accuracy"]
    assert "crf_chunker is not scored" in result.stderr


def test_control_characters_in_labels_are_spelt_out(run, chunker):
    assert "\\x1b[2J" in run("evaluate", chunker, "-", input="a DT B-\x1b[2J\nb NN O\n").stdout


@pytest.mark.parametrize(
    "part, message",
    [
        ("crf_chunker/model", "damaged"),
        ("config.cfg", "cannot be loaded"),
        ("tokenizer", "cannot be loaded"),
    ],
)
def test_a_damaged_pipeline(refusal, chunker, held_out, tmp_path, part, message):
    shutil.copytree(chunker, tmp_path / "m")
    (tmp_path / "m" / part).write_text("nonsense")
    assert message in refusal("evaluate", tmp_path / "m", held_out)


def test_no_pipeline(refusal, held_out, tmp_path):
    assert "no such pipeline" in refusal("evaluate", "absent", held_out)
    assert "not a saved pipeline" in refusal("evaluate", tmp_path, held_out)
