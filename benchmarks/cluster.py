"""Two Dask workers on this machine beside a local run, on CoNLL-2000."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any
from unittest.mock import patch

import spacy

from spacy_seqrules.crf.scheme import BIOES
from spacy_seqrules.crf.training.fit import CRFSettings, build_problem
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.distributed import Call, on_cluster
from spacy_seqrules.tasks.annotate.command import annotate
from spacy_seqrules.tasks.common.data import Data
from spacy_seqrules.tasks.mine import mine

from .accuracy import detokenized
from .large import train_on_copies
from .loopback import LoopbackCluster
from .tables import Table
from .timing import timed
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
        with on_cluster(scheduler):
            mine(Data(corpus), output)
        return output.read_bytes()

    def annotations(scheduler: str | None) -> bytes:
        annotate(model, text, output, scheduler=scheduler)
        return output.read_bytes()

    table = Table("cluster", ("Job", "Local, s", "Cluster, s", "Result", "With a worker killed"))
    with LoopbackCluster(bench.scratch) as cluster:
        for name, job in (
            (f"default chunker, {_ITERATIONS} iterations", train),
            ("`mine`", rules),
            ("`annotate`, 1.06M tokens", annotations),
        ):
            cluster.fill(2)
            local_seconds, local = timed(lambda job=job: job(None))
            seconds, whole = timed(lambda job=job: job(cluster.address))
            with _on_fifth_result(cluster.kill_worker):
                wounded = job(cluster.address)
            verdicts = (_compare(local, each) for each in (whole, wounded))
            table.add(name, local_seconds, seconds, *verdicts)
        yield table
        cluster.fill(2)
        yield _memory(bench, cluster.address)


def _compare(local: float | bytes, remote: Any) -> str:
    if isinstance(local, bytes):
        return "the same bytes" if local == remote else "other bytes"
    gap = 100 * abs(remote - local) / local
    return f"loss differs by {gap:.4f}%"


def _memory(bench: Workbench, address: str) -> Table:
    """The client's, when the workers read the files. Copies may bring new names, and so weights."""
    table = Table("cluster-memory", ("Copies", "Weights", "The client's peak, MB"))
    for n, new_words in ((2, "NNP"), (10, "NNP"), (10, "")):
        process = train_on_copies(
            bench, n, "--scheduler", address, iterations=8, new_words=new_words
        )
        model = spacy.load(bench.scratch / "copies").get_pipe("crf_chunker").trained.model
        table.add(n, len(model.weights.values), int(process.peak_mb))
    return table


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
