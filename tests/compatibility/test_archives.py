"""Pipelines that earlier releases saved still open, and give the same output."""

import json
import zipfile

import pytest
import spacy
import srsly

from spacy_seqrules.storage import MAGIC
from tests.api.surface import entry_points
from tests.compatibility.archives import BUNDLE, EXPECTED, FOLDER, output_of

ARCHIVES = sorted(FOLDER.glob("*.zip"))


@pytest.fixture(scope="module")
def archives(tmp_path_factory):
    """For each archive its folder, and its pipelines with what they gave."""
    opened = {}
    for path in ARCHIVES:
        folder = tmp_path_factory.mktemp(path.stem)
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
        expected = json.loads((folder / EXPECTED).read_text(encoding="utf-8"))
        pipelines = {name: (spacy.load(folder / name), own) for name, own in expected.items()}
        opened[path.stem] = folder, pipelines
    return opened


@pytest.fixture(params=[path.stem for path in ARCHIVES])
def archive(archives, request):
    return archives[request.param]


def test_the_output_is_the_same(archive):
    _, pipelines = archive
    for name, (nlp, outputs) in pipelines.items():
        for expected in outputs:
            # Processors round differently.
            close = {"probabilities": pytest.approx(expected["probabilities"], abs=1e-3)}
            assert output_of(nlp, expected["text"]) == expected | close, name


def test_a_component_opens_from_its_bytes(archive):
    folder, pipelines = archive
    nlp = spacy.blank("en")
    nlp.tokenizer = pipelines["trees"][0].tokenizer
    nlp.add_pipe("rdr_tagger").from_bytes((folder / BUNDLE).read_bytes())
    for expected in pipelines["trees"][1]:
        assert [token.tag_ for token in nlp(expected["text"])] == expected["tags"]


def test_the_formats_that_are_written_now_are_archived(archives, tmp_path):
    """If this fails, a format has a new version. archives.py says how to add an archive."""

    def formats_in(folder):
        contents = (path.read_bytes() for path in folder.rglob("model"))
        ours = (content for content in contents if content.startswith(MAGIC))
        messages = (srsly.msgpack_loads(content[len(MAGIC) + 4 :]) for content in ours)
        return {(each["kind"], each["version"]) for each in messages}

    archived = set()
    for folder, pipelines in archives.values():
        archived |= formats_in(folder)
        for name, (nlp, _) in pipelines.items():
            nlp.to_disk(tmp_path / name)
    written = formats_in(tmp_path)
    assert written and written <= archived


def test_every_component_that_saves_is_archived_at_work(archives):
    at_work = {
        name
        for _, pipelines in archives.values()
        for _, outputs in pipelines.values()
        for each in outputs
        for name, labels in each["labels"].items()
        if set(labels) - {None, "O"}
    }
    assert at_work == set(entry_points("spacy_factories")) - {"kiwi_tagger", "merge_chunks"}
    for _, pipelines in archives.values():
        assert any(
            " " in word.strip() for each in pipelines["segmenter"][1] for word in each["words"]
        )
