"""What only a process of its own can show."""

import os
import shutil
import signal
import subprocess
import sys
from importlib.metadata import version
from subprocess import PIPE

import pytest

from tests.cli.conftest import SUMMARY

COMMAND = [sys.executable, "-m", "spacy_seqrules"]
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_version(run):
    assert run("--version").stdout == f"spacy-seqrules {version('spacy-seqrules')}\n"


def test_another_process_writes_the_same_bytes(model, training, tmp_path):
    command = [*COMMAND, "train", "crf_tagger,crf_chunker", training, "-o", tmp_path]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": "7"})
    assert contents(tmp_path) == contents(model)


@on_posix
def test_ctrl_c_leaves_the_earlier_model(model, training, tmp_path):
    (code := tmp_path / "endless.py").write_text(
        "import signal, spacy, time\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def train(problem):\n"
        "    print('training', flush=True)\n"
        "    time.sleep(600)\n"
        "spacy.registry.misc('endless')(lambda: train)\n"
    )
    output = shutil.copytree(model, tmp_path / "out" / "model")
    options = ["-o", output, "--code", code, "--set", "crf_tagger.trainer.@misc=endless"]
    command = [*COMMAND, "train", "crf_tagger", training, *options]
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        said = SUMMARY.sub("", process.stderr.read().decode())
        assert (said, process.wait()) == ("Interrupted.\n", 130)
    assert list(output.parent.iterdir()) == [output]
    assert contents(output) == contents(model)


@on_posix
def test_a_closed_pipe_is_quiet(training):
    with subprocess.Popen(
        [*COMMAND, "convert", training, "-"], stdout=PIPE, stderr=PIPE
    ) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_message(chunker, held_out):
    with open("/dev/full", "wb") as full:
        result = subprocess.run([*COMMAND, "evaluate", chunker, held_out], stdout=full, stderr=PIPE)
    (line,) = result.stderr.decode().splitlines()
    assert result.returncode == 1 and "No space left" in line
