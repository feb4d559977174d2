import socket
import sys

import pytest
import spacy
from typer.testing import CliRunner

from benchmarks.loopback import LoopbackCluster
from spacy_seqrules import distributed
from spacy_seqrules.cli import app
from spacy_seqrules.pipeline.training import encoding, streaming
from spacy_seqrules.tasks.annotate import annotator, blocks, columns

pytest.importorskip("distributed", reason="install the extra `dask` to test clusters")


@pytest.fixture(scope="module")
def running(start_python, tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("cluster"), start_python) as running:
        yield running


@pytest.fixture
def scheduler(running):
    running.fill(2)
    return ("--scheduler", running.address)


@pytest.fixture
def at_call(monkeypatch):
    """Do something when a given number of results have been asked for. Returns the list of them."""

    def at_call(number=None, action=None):
        calls, result = [], original

        def counted(call):
            calls.append(call)
            if len(calls) == number:
                action()
            return result(call)

        monkeypatch.setattr(distributed.Call, "result", counted)
        return calls

    original = distributed.Call.result
    return at_call


@pytest.fixture
def text(rows, tmp_path, monkeypatch):
    """Enough for a dozen blocks."""
    monkeypatch.setattr(blocks, "BLOCK_LENGTH", 1)
    monkeypatch.setattr(annotator.TextAnnotator, "batch_characters", 1500)
    monkeypatch.setattr(columns.ColumnAnnotator, "batch_characters", 1500)
    path = tmp_path / "text.txt"
    path.write_text("".join(" ".join(row[0] for row in each) + "\n" for each in rows), "utf-8")
    return path


@pytest.mark.parametrize("kills", [False, True])
def test_training_gives_the_local_model(
    run, training, scheduler, running, at_call, tmp_path, kills
):
    command = ("train", "crf_chunker", training, "--given", "tag", "--set", "crf_chunker.threads=2")
    run(*command, "-o", tmp_path / "local")
    calls = at_call(9 if kills else None, running.kill_worker)
    run(*command, "-o", tmp_path / "remote", *scheduler)
    assert len(calls) > 12
    local, remote = (tmp_path / name / "crf_chunker" / "model" for name in ("local", "remote"))
    assert remote.read_bytes() == local.read_bytes()


@pytest.mark.parametrize("kills", [False, True])
def test_annotation_is_the_local_one(run, model, text, scheduler, running, at_call, kills):
    calls = at_call(3 if kills else None, running.kill_worker)
    assert run("annotate", model, text, *scheduler).stdout == run("annotate", model, text).stdout
    assert len(calls) > 8


@pytest.mark.parametrize("kills", [False, True])
def test_mining_gives_the_local_rules(run, training, scheduler, running, at_call, kills):
    calls = at_call(20 if kills else None, running.kill_worker)
    assert run("mine", training, *scheduler).stdout == run("mine", training).stdout
    assert len(calls) == 165  # pairs and triples of ten atoms


@pytest.mark.parametrize("to", ["conllu", "jsonl"])
def test_a_corpus_is_annotated(run, chunker, held_out, scheduler, to):
    command = ("annotate", chunker, held_out, "--to", to)
    local, remote = run(*command), run(*command, *scheduler)
    assert (remote.stdout, remote.stderr) == (local.stdout, local.stderr)


def test_annotation_resumes(run, refusal, model, trees, text, scheduler, at_call, tmp_path):
    def fail():
        raise distributed.SeqRulesError("The power is cut.")

    output, parts = tmp_path / "out.conll", tmp_path / "out.conll.parts"
    all_calls = at_call()
    whole = run("annotate", model, text, *scheduler).stdout
    for pipeline in (trees, model):  # The parts of another pipeline must not be taken.
        at_call(6, fail)
        assert "power" in refusal("annotate", pipeline, text, "-o", output, *scheduler)
    assert not output.exists() and len(list(parts.iterdir())) == 10

    calls = at_call()
    run("annotate", model, text, "-o", output, *scheduler)
    assert len(calls) == len(all_calls) - 5
    assert output.read_text("utf-8") == whole and not parts.exists()


def test_an_error_on_a_worker_is_one_message(refusal, chunker, held_out, scheduler):
    command = ("annotate", chunker, held_out, "--columns", "word,_,chunk")
    assert refusal(*command, *scheduler) == refusal(*command)


def test_work_that_no_cluster_takes_is_warned_of(run, training, scheduler, tmp_path):
    assert "stayed idle" in run("train", "rdr_tagger", training, "-o", tmp_path, *scheduler).stderr


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler(refusal, training, tmp_path, monkeypatch, listens):
    monkeypatch.setattr(distributed, "CONNECT_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        message = refusal("train", "crf_tagger", training, "-o", tmp_path, "--scheduler", address)
    assert f"No Dask scheduler answers at {address}" in message


def test_without_dask(refusal, training, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    message = refusal("train", "crf_tagger", training, "-o", tmp_path, "--scheduler", "unused")
    assert "extra `dask`" in message


def test_no_workers_and_then_no_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(distributed, "WORKER_SECONDS", 0.3)
    monkeypatch.setattr(distributed, "CONNECT_SECONDS", 2)
    with LoopbackCluster(tmp_path) as own:
        with (
            pytest.warns(UserWarning, match="Waiting"),
            pytest.raises(ValueError, match="dask worker"),
            distributed.on_cluster(own.address),
        ):
            pass
        own.fill(1)
        with pytest.raises(ValueError, match="gone away"), distributed.on_cluster(own.address):
            cluster = distributed.current_cluster()
            service = cluster.start(lambda: abs, *cluster.threads())
            assert service.submit(-3).result() == 3
            own.scheduler.kill()
            service.submit(-3).result()


@pytest.mark.parametrize("kills", [False, True])
@pytest.mark.parametrize("factory", ["crf_chunker", "crf_ner"])
def test_workers_read_a_large_corpus_themselves(
    run, rows, write, scheduler, running, at_call, tmp_path, monkeypatch, factory, kills
):
    """The marginals are those of the local model, whether that streams the corpus or holds it."""
    corpus = write(
        rows, lambda word, tag, chunk: (word, chunk.replace("NP", "PER").replace("VP", "LOC"))
    )
    options = ("--columns", "word,ent" if factory == "crf_ner" else "word,chunk")
    trainer = '{"@misc": "spacy_seqrules.LBFGS.v1", "tolerance": 1e-6}'
    options += (f"--set={factory}.trainer={trainer}", f"--set={factory}.min_count=2")
    run("train", factory, corpus, *options, "-o", tmp_path / "held")
    monkeypatch.setattr(streaming, "START_TOKENS", 1500)
    run("train", factory, corpus, *options, "-o", tmp_path / "streamed")
    monkeypatch.setattr(encoding, "join_batches", None)  # Only the workers may code all of it.
    at_call(12 if kills else None, running.kill_worker)
    run("train", factory, corpus, *options, "-o", tmp_path / "remote", *scheduler)
    pipelines = [spacy.load(tmp_path / name) for name in ("held", "streamed", "remote")]
    text = "The new owners of the mill said that prices rose sharply in May ."
    held, *others = (nlp.get_pipe(factory).marginals(nlp.make_doc(text)) for nlp in pipelines)
    for marginals in others:
        assert marginals == pytest.approx(held, abs=0.01)
    models = [nlp.get_pipe(factory).trained for nlp in pipelines]
    assert len({(len(each.model.weights.values), each.fingerprint) for each in models}) == 1


CODE = """
from spacy.language import Language
from spacy.tokens import Doc

Doc.set_extension("seen", default=False, force=True)

@Language.component("fragile")
def fragile(doc):
    if "timeout" in doc.text:
        raise TimeoutError("my service did not answer")
    if "missing" in doc.text:
        open("no-such-gazetteer.txt")
    doc._.seen = True
    return doc
"""


def test_workers_run_the_code_and_its_errors_are_its_own(run, model, scheduler, tmp_path):
    (code := tmp_path / "fragile.py").write_text(CODE)
    spacy.util.import_file("fragile", code)
    nlp = spacy.load(model)
    nlp.add_pipe("fragile")
    nlp.to_disk(tmp_path / "model")
    command = ["annotate", str(tmp_path / "model"), "--raw", "--code", str(code), *scheduler]
    assert run(*command, input="All is well").stdout.startswith("All\t")
    for text, cause in (("A timeout", "my service"), ("A missing file", "no-such-gazetteer")):
        assert cause in CliRunner().invoke(app, command, input=text).stderr


def test_a_worker_that_joins_late_has_its_version_checked(scheduler, monkeypatch):
    with distributed.on_cluster(scheduler[1]):
        cluster = distributed.current_cluster()
        monkeypatch.setattr(distributed, "version", lambda name: "0.0.1")
        with pytest.raises(ValueError, match=r"Install 0\.0\.1 there"):
            list(cluster.share(lambda: abs).map([-1]))


def test_an_adaptive_cluster_starts_a_worker():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(n_workers=0, processes=False, scheduler_port=0, **options) as own:
        own.adapt(minimum=0, maximum=1, interval="200ms")
        with (
            pytest.warns(UserWarning, match="Waiting"),
            distributed.on_cluster(own.scheduler_address),
        ):
            assert list(distributed.current_cluster().share(lambda: abs).map([-2])) == [2]


def test_missing_tls_files_are_named(refusal, training, tmp_path):
    import dask

    with dask.config.set(
        {
            "distributed.comm.tls.ca-file": str(tmp_path / "ca.pem"),
            "distributed.comm.tls.client.cert": str(tmp_path / "me.pem"),
        }
    ):
        command = ("train", "crf_tagger", training, "-o", tmp_path)
        assert "TLS files" in refusal(*command, "--scheduler", "tls://127.0.0.1:1")
