"""Two Dask workers on this machine beside a local run, on CoNLL-2000."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any
from unittest.mock import patch

from spacy_seqrules.crf.scheme import BIOES
from spacy_seqrules.crf.training.fit import CRFSettings, build_problem
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.distributed import Call, Cluster, Service, on_cluster
from spacy_seqrules.tasks.annotate.command import annotate
from spacy_seqrules.tasks.mine import mine

from .accuracy import detokenized
from .loopback import LoopbackCluster
from .tables import Table
from .timing import run_python, timed
from .workbench import Workbench, encode, preset

_ITERATIONS = 40


def run(bench: Workbench) -> Iterator[Table]:
    recipe = CRFSettings(preset("chunker_with_tags"), BIOES, LBFGSTrainer(), c2=0.3, threads=2)
    problem = build_problem(recipe, *encode(recipe.templates, "chunk", bench.train)[0])[1]
    corpus, text, output = bench.conll2000 / "train.txt", bench.scratch / "raw", bench.scratch / "o"
    text.write_text("".join(f"{detokenized(each).text}\n" for each in bench.train * 5), "utf-8")
    model = bench.saved_pipeline

    def train(scheduler: str | None) -> float:
        with on_cluster(scheduler):
            points = LBFGSTrainer().iterate(problem)
            return next(point.loss for n, point in enumerate(points) if n == _ITERATIONS)

    def rules(scheduler: str | None) -> bytes:
        mine(corpus, output, scheduler=scheduler)
        return output.read_bytes()

    def annotations(scheduler: str | None) -> bytes:
        annotate(model, text, output, scheduler=scheduler)
        return output.read_bytes()

    header = ("Job", "Local, s", "Cluster, s", "Result", "With a worker killed", "Sent once, MB")
    table = Table("cluster", (*header, "Sent in calls, MB", "Returned, MB"))
    with LoopbackCluster(bench.scratch) as cluster:
        for name, job in (
            (f"default chunker, {_ITERATIONS} iterations", train),
            ("`mine`", rules),
            ("`annotate`, 1.06M tokens", annotations),
        ):
            cluster.fill(2)
            local_seconds, local = timed(lambda job=job: job(None))
            with _traffic() as sizes:
                whole = job(cluster.address)
            seconds, _ = timed(lambda job=job: job(cluster.address))
            with _on_fifth_result(cluster.kill_worker):
                wounded = job(cluster.address)
            verdicts = (_compare(local, each) for each in (whole, wounded))
            table.add(name, local_seconds, seconds, *verdicts, *(size / 1e6 for size in sizes))
    yield table
    yield _memory(bench)


def _compare(local: float | bytes, remote: Any) -> str:
    if isinstance(local, bytes):
        return "the same bytes" if local == remote else "differs, **missed**"
    gap = 100 * abs(remote - local) / local
    return f"loss differs by {gap:.4f}%" + " **missed**" * (gap > 0.01)


def _memory(bench: Workbench) -> Table:
    """The corpus is repeated, so the features stay the same and only the cost of tokens shows."""
    table, peaks = Table("cluster-memory"), []
    for times in (1, 5):
        path = bench.scratch / "repeated.txt"
        path.write_bytes((bench.conll2000 / "train.txt").read_bytes() * times)
        trainer = '{"@misc": "spacy_seqrules.LBFGS.v1", "max_iterations": 8}'
        arguments = ("crf_chunker", path, "--given", "tag", f"--set=crf_chunker.trainer={trainer}")
        model = bench.scratch / "repeated"
        peaks.append(run_python("-m", "spacy_seqrules", "train", *arguments, "-o", model).peak_mb)
    per_token = (peaks[1] - peaks[0]) * 1e6 / (4 * sum(map(len, bench.train)))
    detail = f"{peaks[0]:.0f} MB for the corpus, {peaks[1]:.0f} MB for five times it"
    table.judge(
        "`train crf_chunker`: peak bytes for each further token", int(per_token), "", detail
    )
    return table


@contextmanager
def _traffic() -> Iterator[list[int]]:
    """The bytes of the services, of the arguments and of the results."""
    sizes = [0, 0, 0]

    def measured(owner: type, name: str, slot: int, payload: Callable[..., Any]) -> Any:
        original = getattr(owner, name)

        def method(self: Any, *arguments: Any) -> Any:
            result = original(self, *arguments)
            sizes[slot] += len(pickle.dumps(payload(result, *arguments)))
            return result

        return patch.object(owner, name, method)

    with (
        measured(Cluster, "start", 0, lambda _, make, worker: _pickled(make)),
        measured(Service, "submit", 1, lambda _, argument: argument),
        measured(Call, "result", 2, lambda result: result),
    ):
        yield sizes


def _pickled(make: Callable[[], Any]) -> bytes:
    import cloudpickle

    return cloudpickle.dumps(make)


@contextmanager
def _on_fifth_result(action: Callable[[], None]) -> Iterator[None]:
    original, numbers = Call.result, count(1)

    def result(call: Call[Any]) -> Any:
        if next(numbers) == 5:
            action()
        return original(call)

    with patch.object(Call, "result", result):
        yield
    if next(numbers) <= 5:
        raise RuntimeError("The job ended before a worker was killed.")
