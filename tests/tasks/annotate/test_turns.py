"""A sender that waits for each answer before it sends more."""

import gzip
import io
import json
import sys

import pytest

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.files.turns import lines_by_turn, read_with_pauses
from spacy_seqrules.tasks.annotate.command import annotate
from spacy_seqrules.tasks.common.sources import InputKind

TEXTS = ["Kim met Ada", "Oslo likes Bob", "Ada left Lima"]


class Sender(io.BufferedIOBase):
    """Standard input that is silent after each message. It notes the output before each read."""

    def __init__(self, messages, monkeypatch):
        self._messages, self.output, self.answers = iter(messages), io.BytesIO(), []
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(self))
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BufferedWriter(self.output)))

    def read1(self, size):
        self.answers.append(self.output.getvalue().decode())
        return next(self._messages, b"")


@pytest.mark.parametrize(
    ("kind", "format", "n_process"),
    [
        (None, "conll", 1),
        (None, "conll", 2),
        (None, "conllu", 1),
        (None, "slash", 1),
        (None, "doccano", 1),
        (InputKind.TOKENIZED, "conll", 1),
        (InputKind.TOKENIZED, "slash", 2),
        (InputKind.CORPUS, "jsonl", 1),
        (InputKind.CORPUS, "jsonl", 2),
    ],
)
def test_each_line_is_answered_before_the_next_is_read(
    trained, monkeypatch, tmp_path, kind, format, n_process
):
    model = trained("crf_ner")
    lines = [json.dumps({"text": text}) for text in TEXTS] if kind is InputKind.CORPUS else TEXTS
    messages = [f"{line}\n".encode() for line in lines]
    sender = Sender(messages, monkeypatch)
    annotate(model, "-", kind=kind, format=format, n_process=n_process)
    for text, answer in zip(TEXTS, sender.answers[1:], strict=True):
        assert text.split()[-1] in answer

    (tmp_path / "in").write_bytes(b"".join(messages))
    annotate(model, tmp_path / "in", tmp_path / "out", kind=kind, format=format)
    assert sender.answers[-1] == (tmp_path / "out").read_text()  # one header, and one numbering


def turns_of(messages, monkeypatch):
    Sender(messages, monkeypatch)
    return list(filter(None, map(list, lines_by_turn(read_with_pauses("-"), "input", None))))


def test_a_turn_ends_only_after_a_whole_line(monkeypatch):
    messages = [b"one\ntw", b"o\n", b"\n", b"three\nfour"]
    assert turns_of(messages, monkeypatch) == [["one", "two"], [""], ["three", "four"]]


def test_the_encoding_carries_over(monkeypatch):
    messages = [text.encode("utf-16-be") for text in ("\ufeffé\n", "語\n")]
    assert turns_of(messages, monkeypatch) == [["é"], ["語"]]


def test_gzip_data_is_one_turn(monkeypatch):
    first, newline, rest = gzip.compress(b"one\ntwo\n", compresslevel=0, mtime=0).partition(b"\n")
    assert turns_of([first + newline, rest], monkeypatch) == [["one", "two"]]


def test_line_numbers_carry_over(monkeypatch):
    with pytest.raises(SeqRulesError, match="line 4"):
        turns_of(["é\n".encode(), b"two\nthree\n", b"\xff\n"], monkeypatch)
