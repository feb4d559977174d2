import json

import pytest
import spacy

from spacy_seqrules.tasks.annotate.checkpoints import Checkpoints
from spacy_seqrules.tasks.train.run import TrainingRun

CITIES = ("Oslo", "New York", "Lima", "Cairo")


@pytest.fixture(scope="module")
def ruler(tmp_path_factory):
    """A teacher that is none of ours, and has no probabilities."""
    nlp, path = spacy.blank("en"), tmp_path_factory.mktemp("ruler")
    nlp.add_pipe("entity_ruler").add_patterns([{"label": "CITY", "pattern": c} for c in CITIES])
    nlp.to_disk(path)
    return path


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "raw.txt"
    path.write_text("".join(f"Flight {i} goes to {CITIES[i % 4]} today.\n" for i in range(200)))
    return path


def cities(model, text):
    return [span.text for span in spacy.load(model)(text).ents]


def test_the_student_of_a_ruler_finds_new_names(run, ruler, text, tmp_path):
    printed = run("distill", ruler, text, "-o", tmp_path / "student").stdout
    assert cities(tmp_path / "student", "Flight 7 goes to Quito today.") == ["Quito"]
    assert "100.00" in printed and "words a second" in printed
    assert [path.name for path in tmp_path.iterdir()] == ["student"]


def test_gold_labels_join_and_dev_texts_stay_unseen(run, ruler, text, tmp_path):
    def write(name, *texts):
        records = ({"text": text, "label": [span]} for text, span in texts)
        (tmp_path / name).write_text("\n".join(map(json.dumps, records)))
        return tmp_path / name

    gold = write("gold.jsonl", *((f"Ask Ann for {i} seats.", [4, 7, "PER"]) for i in range(9)))
    dev = write("dev.jsonl", ("Flight 0 goes to Oslo today.", [17, 21, "CITY"]))
    result = run("distill", ruler, text, "-o", tmp_path / "s", "--corpus", gold, "--dev", dev)
    assert "labelled 199 texts" in result.stderr
    assert result.stdout.splitlines()[1].split()[-2:] == ["100.00", "100.00"]
    assert cities(tmp_path / "s", "Ask Ann for 12 seats.") == ["Ann"]


def test_our_own_teacher_passes_on_tags_and_chunks(run, model, rows, tmp_path):
    lines = (" ".join(row[0] for row in sentence) for sentence in rows)
    (text := tmp_path / "text.txt").write_text("\n".join(lines))
    run("distill", model, text, "--tokenized", "-o", tmp_path / "student")
    teacher, student = (spacy.load(path) for path in (model, tmp_path / "student"))
    assert student.pipe_names == ["crf_tagger", "crf_chunker"]
    docs = [nlp(text.read_text()[:3000]) for nlp in (teacher, student)]
    assert sum(a.tag_ == b.tag_ for a, b in zip(*docs)) > 0.97 * len(docs[0])


def test_the_teachers_pass_is_not_repeated(run, ruler, text, tmp_path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    command = ("distill", ruler, text, "-o", tmp_path / "student")
    with monkeypatch.context() as patch, pytest.raises(AssertionError):
        patch.setattr(TrainingRun, "train", interrupt)
        run(*command)
    assert any((tmp_path / "student.parts").iterdir())
    monkeypatch.setattr(Checkpoints, "save", interrupt)  # Only new work is saved.
    run(*command)
    assert cities(tmp_path / "student", "Flight 7 goes to Lima today.") == ["Lima"]


def test_refusals(refusal, ruler, chunker, text, tmp_path):
    spacy.blank("en").to_disk(tmp_path / "blank")
    (empty := tmp_path / "empty.txt").write_text("")
    for arguments, cause in [
        ((chunker, text), "must be given tag"),
        ((tmp_path / "blank", text), "writes no tags, chunks or entities"),
        ((ruler, empty), "there is no text"),
        ((ruler, text, "--target", "chunk"), "The teacher writes ent"),
    ]:
        assert cause in refusal("distill", *arguments, "-o", tmp_path / "student")
    assert not (tmp_path / "student").exists()
