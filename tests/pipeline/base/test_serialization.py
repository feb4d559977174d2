"""Every way in which a trained component travels."""

import copy
import pickle
import shutil
import subprocess
import sys
import zlib

import pytest
import spacy

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.storage import pack


def through_bytes(nlp):
    return spacy.blank("en").from_config(nlp.config).from_bytes(nlp.to_bytes())


def sourced(nlp):
    other = spacy.blank("en")
    for name in nlp.pipe_names:
        other.add_pipe(name, source=nlp)
    return other


def run_python(code, *arguments):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "move", [through_bytes, sourced, copy.deepcopy, lambda nlp: pickle.loads(pickle.dumps(nlp))]
)
def test_a_copy_labels_alike(nlp, text, annotation, move):
    assert annotation(move(nlp)(text)) == annotation(nlp(text))


def test_a_loaded_pipeline_labels_alike_in_two_processes(nlp, saved, text, annotation):
    texts = [text, "", "Zorbs glimped the frob."]
    docs = spacy.load(saved).pipe(texts, n_process=2, batch_size=1)
    assert list(map(annotation, docs)) == [annotation(nlp(each)) for each in texts]


def test_sourcing_in_a_config(nlp, saved, text, annotation):
    config = {
        "nlp": {"lang": "en", "pipeline": ["tags", "crf_chunker"]},
        "components": {
            "tags": {"source": str(saved), "component": "crf_tagger"},
            "crf_chunker": {"source": str(saved)},
        },
    }
    [doc] = spacy.blank("en").from_config(config).pipe([text], n_process=2)
    assert annotation(doc) == annotation(nlp(text))


def test_sourcing_with_a_shared_vocabulary_serves_two_processes(nlp, saved, text, annotation):
    other = spacy.blank("en")
    source = spacy.load(saved, vocab=other.vocab)
    for name in source.pipe_names:
        other.add_pipe(name, source=source)
    [doc] = other.pipe([text], n_process=2)
    assert annotation(doc) == annotation(nlp(text))


def test_a_pickle_brings_its_extensions_to_a_new_process(nlp, tmp_path):
    (tmp_path / "nlp").write_bytes(pickle.dumps(nlp))
    code = """
import pathlib, pickle, sys
[doc] = pickle.loads(pathlib.Path(sys.argv[1]).read_bytes()).pipe(["Profit"], n_process=2)
print(doc[0]._.tag_confidence)
"""
    assert float(run_python(code, tmp_path / "nlp")) == nlp("Profit")[0]._.tag_confidence


def test_entry_points_suffice_import_little_and_give_the_same_bytes(train, corpus):
    code = """
import sys, zlib, spacy
nlp = spacy.blank("en")
print(*sorted(name for name in sys.modules if name.startswith(("spacy_seqrules.", "pycrfsuite"))))
nlp.add_pipe("crf_tagger", config={"threads": 2})
nlp.add_pipe("crf_chunker", config={"threads": 2})
examples = list(spacy.registry.readers.get("spacy_seqrules.Corpus.v1")(sys.argv[1])(nlp))
nlp.initialize(lambda: examples)
print(*nlp("The company will open.").noun_chunks, sep="|")
print(zlib.crc32(nlp.get_pipe("crf_chunker").to_bytes()))
"""
    modules, noun_chunks, checksum = run_python(code, corpus).splitlines()
    light = {"errors", "pipeline", "pipeline.factories"}
    assert {".".join(name.split(".")[1:3]) for name in modules.split()} == light
    nlp = train(crf_tagger={"threads": 2}, crf_chunker={"threads": 2})
    assert noun_chunks.split("|")[0] == next(nlp("The company will open.").noun_chunks).text
    assert int(checksum) == zlib.crc32(nlp.get_pipe("crf_chunker").to_bytes())


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda content: content[:-1], "truncated or damaged"),
        (lambda content: content[:500] + b"damage" + content[506:], "truncated or damaged"),
        (lambda content: b"", "not a CRF model"),
        (lambda content: pack("CRF model", 1, {"encoder": 1}), "is damaged"),
        (lambda content: pack("CRF model", 99, {}), "version 99.*Upgrade"),
    ],
)
def test_a_bad_file_is_refused_and_the_loaded_model_stays(saved, tmp_path, damage, cause):
    chunker = spacy.blank("en").add_pipe("crf_chunker").from_disk(saved / "crf_chunker")
    before = chunker.to_bytes()
    (tmp_path / "model").write_bytes(damage((saved / "crf_chunker" / "model").read_bytes()))
    with pytest.raises(SeqRulesError, match=f"model: .*{cause}"):
        chunker.from_disk(tmp_path)
    with pytest.raises(SeqRulesError, match="damaged"):
        chunker.from_bytes(before[:-9])
    assert chunker.to_bytes() == before


def test_a_missing_file_is_named(saved, tmp_path):
    shutil.copytree(saved, tmp_path / "copy", ignore=shutil.ignore_patterns("model"))
    with pytest.raises(SeqRulesError, match="model: cannot read this part of 'crf_tagger'"):
        spacy.load(tmp_path / "copy")


@pytest.mark.parametrize(
    ("factory", "config", "cause"),
    [("crf_ner", {}, "predicts tags"), ("crf_tagger", {"target": "pos"}, "not a Universal")],
)
def test_a_model_for_another_target_is_refused(saved, factory, config, cause):
    with pytest.raises(SeqRulesError, match=cause):
        spacy.blank("en").add_pipe(factory, config=config).from_disk(saved / "crf_tagger")
