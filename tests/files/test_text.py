import gzip
import io
import os
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_seqrules.errors import SeqRulesError, SeqRulesWarning
from spacy_seqrules.files import text
from spacy_seqrules.files.text import decode_lines, read_lines

pytestmark = pytest.mark.filterwarnings("error::spacy_seqrules.errors.SeqRulesWarning")

LINES = ["Zoë NNP", "", "naïve JJ"]
TEXT = "\n".join(LINES) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        path = tmp_path / "données.txt"
        path.write_bytes(data)
        return list(read_lines(path, **options))

    return read


@pytest.mark.parametrize(
    "data",
    [
        *map(TEXT.encode, ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        ("\ufeff" + TEXT).encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", "\n\ufeff").encode(),
        TEXT.rstrip().encode(),
        gzip.compress(TEXT.encode("utf-16"), mtime=0),
        gzip.compress(TEXT[:3].encode(), mtime=0) + gzip.compress(TEXT[3:].encode(), mtime=0),
    ],
)
def test_ways_of_saving_give_the_same_lines(read, data):
    assert read(data) == LINES


def test_only_newlines_end_a_line(read):
    line = "a\x0bb\x0cc\x1cd\x85e\u2028f"
    assert read(line.encode()) == [line]


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    lines=st.lists(st.text("aé語😀 \t", max_size=5), max_size=5),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
    size=st.integers(1, 7),
)
def test_chunk_boundaries_do_not_matter(lines, end, encoding, size):
    data = "".join(line + end for line in lines).encode(encoding)
    chunks = (data[start : start + size] for start in range(0, len(data), size))
    assert list(decode_lines(chunks, "test")) == lines


@pytest.mark.parametrize(
    "line",
    [
        "¿Dónde está la compañía? En Ávila.",
        "Größere Bäume für 5 €",
        "C’est déjà l’été à Besançon, « très » créée",
        "A informação é das eleições",
        "Smørrebrød på Ærø",
        "“café” – più così",
    ],
)
def test_western_legacy_text_is_read_with_a_warning(read, line):
    filler = ["plain"] * 20_000  # the first accent comes after the first chunk
    with pytest.warns(SeqRulesWarning, match="read as Windows-1252") as caught:
        assert read("\n".join([*filler, line]).encode("cp1252")) == [*filler, line]
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("line", "encoding"),
    [
        ("나는 학교에 간다", "euc-kr"),
        ("나 NP", "euc-kr"),
        ("日本語のテキスト", "shift-jis"),
        ("テスト", "shift-jis"),
        ("我们 学习", "gbk"),
        ("这个问题的答案是我们在中国的大学里学习了很多年以后才知道的" * 9, "gbk"),
        ("日本の大学では多くの学生が毎日新しい言葉を勉強しています" * 9, "euc-jp"),
        ("Привет и мир", "cp1251"),
        ("Zażółć gęślą jaźń", "cp1250"),
        ("Dobrý večer, přítel má město", "iso-8859-2"),
        ("Bugün ışık çok değişik", "cp1254"),
        ("café für", "mac-roman"),
        ("café für", "cp850"),
    ],
)
def test_other_legacy_text_is_refused_until_its_encoding_is_named(read, line, encoding):
    data = f"first\n{line}\n".encode(encoding)
    with pytest.raises(SeqRulesError, match=r"données.txt, line 2: .* encoding=.cp1250"):
        read(data)
    assert read(data, encoding=encoding) == ["first", line]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("é\nb\n".encode() + b"caf\xe9\n", {}, "line 3: the text is not valid utf-8"),
        (b"caf\xe9\n" + "café\n".encode(), {}, "line 2: .*cannot be told"),
        ("a\né語".encode()[:-1], {}, "line 2: .*cut short"),
        (b"caf\xe9\n", {"encoding": "utf-8"}, "line 1: the text is not valid utf-8"),
        (b"a\n", {"encoding": "klingon"}, "no text encoding 'klingon'"),
        (b"a\n", {"encoding": "hex"}, "no text encoding 'hex'"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00", {}, "binary data"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", {}, "binary data"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-6], {}, "damaged or cut short"),
    ],
)
def test_refusals(read, data, options, message):
    with pytest.raises(SeqRulesError, match=message):
        read(data, **options)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(SeqRulesError, match="absent: there is no such file"):
        list(read_lines(tmp_path / "absent"))
    with pytest.raises(SeqRulesError, match="cannot be read"):
        list(read_lines(tmp_path))


def test_a_million_tokens_fit_on_a_line_but_there_is_a_limit(read, monkeypatch):
    line = "token " * 1_000_000
    assert read(line.encode()) == [line]
    monkeypatch.setattr(text, "MAX_LINE_LENGTH", 100_000)
    with pytest.raises(SeqRulesError, match="line 2: the line is longer than 100,000"):
        read(f"short\n{line}".encode())


def test_a_pipe_yields_lines_as_they_arrive(monkeypatch):
    reading_end, writing_end = os.pipe()
    with open(reading_end, "rb") as reader, open(writing_end, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(reader))
        lines = read_lines("-")
        for line in ("a", "second"):
            writer.write(f"{line}\n".encode())
            assert next(lines) == line
