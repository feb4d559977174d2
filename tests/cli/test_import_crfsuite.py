import pycrfsuite
import pytest
import spacy

from spacy_seqrules.corpus import to_iob2

pytestmark = pytest.mark.usefixtures("few_special_cases")

CODE = """
import spacy

@spacy.registry.misc("tests.words")
def words():
    return lambda tokens: [{"w": t.text, "n": len(t) / 9} for t in tokens]

@spacy.registry.misc("tests.tags")
def tags():
    return lambda tokens: [{"w": t.text, "n": len(t) / 9, "t": t.tag_} for t in tokens]
"""


@pytest.fixture
def options(tmp_path):
    (tmp_path / "features.py").write_text(CODE)
    return "-o", tmp_path / "m", "--code", tmp_path / "features.py"


@pytest.mark.parametrize(
    "factory, features, label",
    [
        ("crf_tagger", "words", lambda row: row[1]),
        ("crf_chunker", "tags", lambda row: row[2]),
        ("crf_ner", "tags", lambda row: "B-NAME" if row[1] == "NNP" else "O"),
    ],
)
def test_labels_equal_python_crfsuites(
    run, rows, write, column, tmp_path, options, factory, features, label
):
    def items(sentence):
        return [
            {"w": word, "n": len(word) / 9} | ({"t": tag} if features == "tags" else {})
            for word, tag, _ in sentence
        ]

    path = str(tmp_path / "model.crfsuite")
    trainer = pycrfsuite.Trainer(params={"max_iterations": 15}, verbose=False)
    for sentence in rows[:210]:
        trainer.append(items(sentence), list(map(label, sentence)))
    trainer.train(path)
    tagger = pycrfsuite.Tagger()
    tagger.open(path)
    expected = [tagger.tag(items(sentence)) for sentence in rows[210:]]

    run("import", "crfsuite", path, "--feature-function", f"tests.{features}", *options)
    assert spacy.load(tmp_path / "m").pipe_names == [factory]
    output = run("annotate", tmp_path / "m", write(rows[210:], lambda *row: row[:2]), *options[2:])
    assert column(output.stdout, -1) == (
        expected if features == "words" else list(map(to_iob2, expected))
    )


def test_refusals(refusal, tmp_path, options):
    (path := tmp_path / "model.crfsuite").write_bytes(b"lCRF")
    command = ("import", "crfsuite", path, *options, "--feature-function")
    assert "not a whole CRFsuite model" in refusal(*command, "tests.words")
    assert "No function is registered" in refusal(*command, "tests.absent")
    assert "Choose from crf_tagger" in refusal(*command, "tests.words", "--factory", "ner")
    (tmp_path / "features.py").write_text("1 / 0")
    assert "ZeroDivisionError" in refusal(*command, "tests.words")
