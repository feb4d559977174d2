"""New Python processes that need not import spaCy, which is most of what a short one costs.

Each is forked from a server that has imported our dependencies, but nothing of this package, and
that runs no command itself. So a process starts as clean as any other, with its own folder,
environment and exit status. Only what Python reads as it starts, such as PYTHONHASHSEED, is the
server's: a test of that needs `subprocess`.
"""

import gc
import json
import multiprocessing
import os
import runpy
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

DEPENDENCIES = ("spacy.cli", "spacy.lang.en", "distributed.cli.dask_worker")


def start_afresh(arguments, log, cwd=None, env=None):
    """Start `python ARGUMENTS`, and add its output and errors to the file `log`."""
    with open(log, "ab") as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        return subprocess.Popen([sys.executable, *arguments], cwd=cwd, env=env, **streams)


class ForkServer:
    def __init__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen([sys.executable, "-X", "utf8", __file__], **pipes)

    def start(self, arguments, log, cwd=None, env=None):
        """As `start_afresh`. The arguments begin with a script, or with -m and a module."""
        options = [cwd or Path.cwd(), dict(os.environ if env is None else env)]
        return Fork(self, self.ask("start", arguments, log, *options))

    def ask(self, *request):
        print(json.dumps(request, default=os.fspath), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def close(self):
        self._process.communicate()


class Fork:
    """Has these two methods of a Popen."""

    def __init__(self, server, number):
        self._server, self._number = server, number

    def kill(self):
        self._server.ask("kill", self._number)

    def wait(self):
        return self._server.ask("wait", self._number)


def _serve():
    gc.disable()
    for name in DEPENDENCIES:
        with suppress(ImportError):
            import_module(name)
    assert "spacy_seqrules" not in sys.modules
    import_module("weasel.cli.run").run_command = _run_step
    gc.freeze()
    gc.set_threshold(200_000)
    gc.enable()
    forks = []
    for line in sys.stdin:
        match json.loads(line):
            case ["start", *request]:
                answer = len(forks)
                forks.append(_fork(_enter_and_run, *request))
            case ["kill", number]:
                answer = forks[number].kill()
            case ["wait", number]:
                forks[number].join()
                answer = forks[number].exitcode
        print(json.dumps(answer), flush=True)
    for fork in forks:
        fork.kill()


def _fork(function, *arguments):
    process = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    process.start()
    return process


def _enter_and_run(arguments, log, cwd, env):
    with open(os.devnull) as nothing, open(log, "ab") as output:
        for number, file in enumerate((nothing, output, output)):
            os.dup2(file.fileno(), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    _run(arguments)


def _run(arguments):
    """Do what `python ARGUMENTS` does, down to the first folder on the import path."""
    if arguments[0] == "-m":
        sys.argv, sys.path[0] = arguments[1:], str(Path.cwd())
        runpy.run_module(arguments[1], run_name="__main__", alter_sys=True)
    else:
        sys.argv, sys.path[0] = arguments, str(Path(arguments[0]).resolve().parent)
        runpy.run_path(arguments[0], run_name="__main__")


def _run_step(command, capture):
    """Under `spacy project run`, the steps are forked in turn."""
    assert command[0] == sys.executable and not capture
    step = _fork(_run, command[1:])
    step.join()
    if step.exitcode:
        sys.exit(step.exitcode)


if __name__ == "__main__":
    _serve()
