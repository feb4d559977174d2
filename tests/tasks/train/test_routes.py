"""Every route from data to a model gives the same model."""

import zlib
from contextlib import nullcontext

import numpy as np
import pytest
import spacy

import spacy_seqrules as seqrules
from benchmarks.loopback import LoopbackCluster
from spacy_seqrules.crf.training import fit
from spacy_seqrules.pipeline.training import encoding, streaming

SETTINGS = {"crf_ner.threads": 2, "crf_ner.trainer.max_iterations": 25}


@pytest.fixture(scope="module")
def files(records, save):
    """Raw texts to train on, more to stop early on, and vectors for their words."""
    # The start of a stream must show how the corpus spells an apostrophe.
    training = sorted(records[:120], key=lambda record: "'" not in record["text"])
    paths = {"data": save(training), "dev": save(records[120:])}
    words = sorted({word.strip(".,") for record in records for word in record["text"].split()})
    rows = (np.random.default_rng(zlib.crc32(word.encode())).normal(size=6) for word in words)
    paths["embeddings"] = paths["data"].with_name("vectors.txt")
    lines = (f"{word} {' '.join(map(str, row))}\n" for word, row in zip(words, rows))
    paths["embeddings"].write_text("".join(lines), "utf-8")
    return paths


@pytest.fixture(scope="module")
def scheduler(start_python, tmp_path_factory):
    pytest.importorskip("distributed", reason="install the extra `dask` to test clusters")
    with LoopbackCluster(tmp_path_factory.mktemp("cluster"), start_python) as cluster:
        cluster.fill(2)
        yield cluster.address


def from_python(files, output, address, shell):
    with seqrules.on_cluster(address) if address else nullcontext():
        options = {"dev": files["dev"], "embeddings": files["embeddings"], "settings": SETTINGS}
        seqrules.train("crf_ner", files["data"], **options, output=output)


def from_shell(files, output, address, shell):
    options = [f"--set={key}={value}" for key, value in SETTINGS.items()]
    options += ["--dev", files["dev"], "--embeddings", files["embeddings"], "-o", output]
    shell("train", "crf_ner", files["data"], *options, *["--scheduler", address] * bool(address))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def expected(files, tmp_path_factory):
    from_python(files, folder := tmp_path_factory.mktemp("in-memory"), None, None)
    return folder


def spy(monkeypatch, module, name):
    """A list that grows with each call of a function."""
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(name) or function(*given))
    return calls


@pytest.mark.parametrize("place", ["local", "cluster"])
@pytest.mark.parametrize("size", ["in memory", "streamed"])
def test_every_route_gives_the_same_model(
    size, place, files, expected, texts, shell, request, tmp_path, monkeypatch
):
    address = request.getfixturevalue("scheduler") if place == "cluster" else None
    if size == "streamed":
        monkeypatch.setattr(streaming, "START_TOKENS", 600)
        monkeypatch.setattr(fit, "LARGE", 600)
    joins, lazy = spy(monkeypatch, encoding, "join_batches"), []
    build = fit.Sequences
    monkeypatch.setattr(
        fit,
        "Sequences",
        lambda source, *rest: (
            lazy.append(isinstance(source, fit.LazyFeatures)) or build(source, *rest)
        ),
    )
    for route in (from_python, from_shell):
        route(files, tmp_path / route.__name__, address, shell)
    # The routes were really taken. On a cluster, the workers stream, and this process does not.
    assert bool(joins) == any(lazy) == ((size, place) == ("streamed", "local"))

    found = contents(tmp_path / "from_python")
    assert found == contents(tmp_path / "from_shell")
    assert found["tokenizer"] == contents(expected)["tokenizer"]
    if (size, place) != ("streamed", "cluster"):  # Those workers sum in another order.
        assert found["crf_ner/model"] == contents(expected)["crf_ner/model"]
    ours, theirs = (spacy.load(folder) for folder in (tmp_path / "from_python", expected))
    crfs = [nlp.get_pipe("crf_ner") for nlp in (ours, theirs)]
    assert (
        len({(len(crf.trained.model.weights.values), crf.trained.fingerprint) for crf in crfs}) == 1
    )
    doc = ours.make_doc(" ".join(texts))
    assert crfs[0].marginals(doc) == pytest.approx(crfs[1].marginals(doc), abs=1e-3)
    plans = [nlp.meta["seqrules"]["plan"]["crf_ner"]["choices"] for nlp in (ours, theirs)]
    assert [each["value"] for each in plans[0].values()] == [
        each["value"] for each in plans[1].values()
    ]
