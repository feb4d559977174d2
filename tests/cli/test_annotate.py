import json
import subprocess
import sys
import threading

import pytest
import spacy

from spacy_seqrules.corpus import read_corpus, span_labels

TEXT = "The price fell.  Nobody knew why.\n\n \t\nIt rose\n"


def test_raw_text_gets_the_pipelines_labels_sentence_by_sentence(run, model, column):
    output, nlp = run("annotate", model, input=TEXT).stdout, spacy.load(model)
    assert list(map(" ".join, column(output, 0))) == [
        "The price fell .",
        "Nobody knew why .",
        "It rose",
    ]
    expected = [
        label
        for doc in nlp.pipe(TEXT.splitlines())
        for token, label in zip(doc, span_labels(doc, "chunks"))
        if not token.is_space
    ]
    assert [label for labels in column(output, 2) for label in labels] == expected


def test_the_pipelines_own_boundaries_win(run, model, column, tmp_path):
    nlp = spacy.load(model)
    nlp.add_pipe("sentencizer", first=True, config={"punct_chars": [";"]})
    nlp.to_disk(tmp_path)
    output = run("annotate", tmp_path, input="It fell. It rose; it fell").stdout
    assert list(map(len, column(output, 0))) == [6, 2]


def test_a_tokenized_line_is_one_sentence(run, model):
    output = run(
        "annotate", model, "--tokenized", "--to", "jsonl", input="It fell . We  don't\n"
    ).stdout
    assert json.loads(output)["tokens"] == ["It", "fell", ".", "We", "don't"]


def test_a_corpus_keeps_its_columns_but_not_its_gold(run, chunker, write, rows, held_out, column):
    output = run("annotate", chunker, held_out).stdout
    assert column(output, 1) == [[row[1] for row in each] for each in rows[210:]]
    assert column(output, 2) != [[row[2] for row in each] for each in rows[210:]]
    unlabelled = write(rows[210:], lambda *row: row[:2])
    assert run("annotate", chunker, input=unlabelled.read_bytes()).stdout == output


def test_gold_tags_do_not_reach_a_tagger(run, model, write, rows, column):
    output = run("annotate", model, write(rows[:3], lambda word, _, chunk: (word, "GOLD", chunk)))
    assert column(output.stdout, 1)[0][-1] == "."


@pytest.mark.parametrize("format", ["conll", "conllu", "slash", "segmented", "jsonl", "spacy"])
def test_the_ending_names_the_format(run, model, tmp_path, format):
    run("annotate", model, "-o", tmp_path / f"out.{format}", input="The price fell.")
    (sentence,) = read_corpus(tmp_path / f"out.{format}", format=format)
    assert sentence.words == ["The", "price", "fell", "."]


@pytest.mark.parametrize("flags", [[], ["--raw"], ["--tokenized"], ["--as-corpus"]])
@pytest.mark.parametrize("text", ["", " \n\n"])
def test_empty_input_gives_empty_output(run, chunker, flags, text):
    assert run("annotate", chunker, *flags, input=text).output == ""


def test_refusals_leave_the_earlier_output(refusal, model, chunker, tmp_path):
    (output := tmp_path / "out").write_text("earlier")
    assert "needs tag" in refusal("annotate", chunker, "-o", output, input=TEXT)
    assert "only one" in refusal("annotate", model, "-o", output, "--raw", "--as-corpus")
    assert "no format 'xml'" in refusal("annotate", model, "-o", output, "--to", "xml")
    damaged = "é is fine\n".encode() * 9000 + b"\xff"
    assert "line 9001" in refusal("annotate", model, "-o", output, "--raw", input=damaged)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("format", ["conll", "jsonl"])
def test_two_processes_write_the_same_bytes(run, model, rows, format, tmp_path):
    lines = [" ".join(row[0] for row in sentence) for sentence in rows] * 20
    (text := tmp_path / "text.txt").write_text("\n".join(lines))
    one, two = (
        run("annotate", model, text, "--raw", "--to", format, "--n-process", n).stdout
        for n in (1, 2)
    )
    assert one == two and one.count("\n") >= len(lines)


def test_columns_from_arrays_are_those_of_the_general_writer(run, model, tmp_path):
    text = 'He said: "no  way". Then\the left 😀.\n\n# Not a comment\n_ and | too\n'
    run("annotate", model, "--raw", "-o", tmp_path / "out.jsonl", input=text)
    run("annotate", model, "--raw", "-o", tmp_path / "out.conll", input=text)
    fast, general = (list(read_corpus(tmp_path / f"out.{ending}")) for ending in ("conll", "jsonl"))
    for column in ("word", "tag", "chunk"):
        values = [
            [value for one in sentences for value in one.without_whitespace().column(column)]
            for sentences in (fast, general)
        ]
        assert values[0] == values[1]


@pytest.mark.parametrize("format", ["conll", "jsonl"])
def test_a_program_that_waits_is_answered_line_by_line(model, format):
    command = [sys.executable, "-m", "spacy_seqrules", "annotate", model, "--to", format]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        (watchdog := threading.Timer(120, process.kill)).start()
        try:
            for word in ("Dogs", "Cats"):
                print(f"{word} sleep.", file=process.stdin, flush=True)
                assert any(word in line for line in iter(process.stdout.readline, ""))
        finally:
            watchdog.cancel()


def test_the_least_sure_lines_keep_their_labels_as_slash(run, training, tmp_path):
    run("train", "crf_chunker", training, "-o", tmp_path)
    command, line = ("annotate", tmp_path, "--tokenized", "--to", "slash"), "The price fell .\n"
    chosen = run(*command, "--least-sure", 1, input=line)
    assert chosen.output == run(*command, input=line).output
    assert chosen.stdout.startswith("The/B-NP ")
