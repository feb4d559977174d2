"""Downloads from a loopback server that answers as Hugging Face does."""

import hashlib
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import spacy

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
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def train(hub, tmp_path):
    """In a process of its own, since the client reads its settings when it is imported."""
    rows = (
        f"we O\nsaw O\n{word} {f'B-{kind}' if kind else 'O'}\n. O\n\n"
        for kind, words in pretrained.KINDS.items()
        for word in words[: pretrained.KNOWN]
    )
    (tmp_path / "train.conll").write_text("".join(rows))
    settings = {name: value for name, value in os.environ.items() if not name.startswith("HF_")}
    settings |= {"HF_HOME": str(tmp_path / "home"), "NO_PROXY": "127.0.0.1"}
    settings["HF_ENDPOINT"] = f"http://127.0.0.1:{hub.server_port}"

    def train(name, **more):
        command = [sys.executable, "-m", "spacy_seqrules", "train", "crf_ner", "train.conll"]
        command += ["-o", "model", "--embeddings", name]
        options = {"cwd": tmp_path, "env": settings | more, "capture_output": True, "text": True}
        return subprocess.run(command, **options)

    return train


def test_only_the_table_is_fetched_and_only_once(hub, train, tmp_path):
    result = train("toy/model")
    assert result.returncode == 0, result.stderr
    assert 0 < hub.n_sent < len(hub.files["model.safetensors"]) / 10
    assert pretrained.kinds_found(spacy.load(tmp_path / "model")) == pretrained.NEW
    assert REVISION.encode() in (tmp_path / "model/crf_ner/model").read_bytes()
    assert train("toy/model", HF_HUB_OFFLINE="1").returncode == 0


def test_a_server_that_sends_only_whole_files(hub, train, tmp_path):
    hub.sends_parts = False
    assert train("toy/model").returncode == 0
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
    assert result.returncode == 1 and fix in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr and not (tmp_path / "model").exists()
