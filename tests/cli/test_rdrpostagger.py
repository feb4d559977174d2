import pytest

pytestmark = pytest.mark.usefixtures("few_special_cases")

AS_THAT_TOOL = ("rdr_tagger.templates=rdrpostagger", "rdr_tagger.initial=rdrpostagger")


@pytest.fixture(scope="module")
def english(run, reference, tmp_path_factory):
    path, files = tmp_path_factory.mktemp("english"), reference / "rdrpostagger"
    run("import", "rdrpostagger", files / "English.RDR", files / "English.DICT", "-o", path)
    return path


def split(text):
    return [[token.rsplit("/", 1) for token in line.split()] for line in text.splitlines()]


@pytest.mark.parametrize("prefix", ["", "quotes-"])
def test_an_import_gives_that_tools_tags_to_the_users_words(run, english, reference, prefix):
    source = reference / f"rdrpostagger/{prefix}input.txt"
    tagged = split(source.with_name(f"{prefix}expected.txt").read_text("utf-8"))
    expected = [
        [[word, tag] for word, (_, tag) in zip(line.split(), pairs, strict=True)]
        for line, pairs in zip(source.read_text("utf-8").splitlines(), tagged, strict=True)
    ]
    assert (
        split(run("annotate", english, source, "--tokenized", "--to", "slash").stdout) == expected
    )


def test_an_export_imports_as_the_same_tagger(run, training, held_out, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    run("train", "rdr_tagger", training, "-o", first, *(f"--set={each}" for each in AS_THAT_TOOL))
    assert "Warning" not in run("export", "rdrpostagger", first, "-o", tmp_path / "m.1").stderr
    run("import", "rdrpostagger", tmp_path / "m.1.RDR", tmp_path / "m.1.DICT", "-o", second)
    assert run("annotate", second, held_out).stdout == run("annotate", first, held_out).stdout


def test_refusals_write_nothing(refusal, model, training, tmp_path):
    assert "no RDR tagger" in refusal("export", "rdrpostagger", model, "-o", tmp_path / "m")
    assert "line 1" in refusal("import", "rdrpostagger", training, training, "-o", tmp_path / "m")
    assert not any(tmp_path.iterdir())
