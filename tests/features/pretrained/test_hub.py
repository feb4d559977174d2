"""Downloads from a loopback server that answers as Hugging Face does."""

import hashlib
import logging
import os
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import spacy
from typer.testing import CliRunner

from spacy_seqrules.cli import app
from tests import pretrained

REVISION = "a" * 40


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        content = self.server.files.get(self.path.rpartition("/")[2])
        if content is None or not self.path.startswith("/toy/model/"):
            self.send_response(404)
            self.send_header("X-Error-Code", "RepoNotFound")
            self.end_headers()
            return b""
        etag, wanted = hashlib.sha256(content).hexdigest(), self.headers.get("Range")
        if is_part := wanted and self.server.sends_parts:
            first, last = map(int, wanted.removeprefix("bytes=").split("-"))
            content = content[first : last + 1]
        self.send_response(206 if is_part else 200)
        headers = {"X-Repo-Commit": REVISION, "ETag": etag, "Content-Length": len(content)}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        return content

    def do_GET(self):
        self.server.n_sent += len(content := self.do_HEAD())
        self.wfile.write(content)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hub():
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.files, server.n_sent, server.sends_parts = pretrained.model_files(), 0, True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def unload_client():
    names = [name for name in sys.modules if name.partition(".")[0] == "huggingface_hub"]
    return {name: sys.modules.pop(name) for name in names}


@pytest.fixture
def train(hub, tmp_path, monkeypatch):
    """The client reads its settings when it is imported, so each run imports it anew."""
    rows = (
        f"we O\nsaw O\n{word} {f'B-{kind}' if kind else 'O'}\n. O\n\n"
        for kind, words in pretrained.KINDS.items()
        for word in words[: pretrained.KNOWN]
    )
    (tmp_path / "train.conll").write_text("".join(rows))
    settings = {name: None for name in os.environ if name.startswith("HF_")}
    settings |= {"HF_HOME": str(tmp_path / "home"), "NO_PROXY": "127.0.0.1"}
    settings["HF_ENDPOINT"] = f"http://127.0.0.1:{hub.server_port}"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("huggingface_hub"), "handlers", [])

    def train(name, **more):
        command = ["train", "crf_ner", "train.conll", "-o", "model", "--embeddings", name]
        loaded = unload_client()
        try:
            return CliRunner().invoke(app, command, env=settings | more, catch_exceptions=False)
        finally:
            unload_client()
            sys.modules.update(loaded)

    return train


def test_only_the_table_is_fetched_and_only_once(hub, train, tmp_path):
    result = train("toy/model")
    assert result.exit_code == 0, result.stderr
    assert 0 < hub.n_sent < len(hub.files["model.safetensors"]) / 10
    assert pretrained.kinds_found(spacy.load(tmp_path / "model")) == pretrained.NEW
    assert REVISION.encode() in (tmp_path / "model/crf_ner/model").read_bytes()
    assert train("toy/model", HF_HUB_OFFLINE="1").exit_code == 0


def test_a_server_that_sends_only_whole_files(hub, train, tmp_path):
    hub.sends_parts = False
    assert train("toy/model").exit_code == 0
    assert pretrained.kinds_found(spacy.load(tmp_path / "model")) == pretrained.NEW


@pytest.mark.parametrize(
    ("name", "settings", "fix"),
    [
        ("toy/typo", {}, "Check the name"),
        ("toy/model", {"HF_HUB_OFFLINE": "1"}, "Check the network"),
    ],
)
def test_a_failure_is_one_message(train, name, settings, fix, tmp_path):
    result = train(name, **settings)
    assert result.exit_code == 1 and fix in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr and not (tmp_path / "model").exists()
