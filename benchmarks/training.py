"""Training the 19-template chunker on CoNLL-2000, beside python-crfsuite."""

import json
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np
import spacy

from spacy_seqrules.crf.model import CRF
from spacy_seqrules.crf.scheme import BIOES, PLAIN
from spacy_seqrules.crf.training.fit import CRFSettings, build_problem, fit
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.features.labelling import MISSING, Labelling

from .tables import Table
from .timing import Process, run_python, side_by_side, timed
from .workbench import Coded, Workbench, encode, fit_pipeline, preset


def run(bench: Workbench) -> Iterator[Table]:
    table = Table("training")
    templates = preset("phan_chunker")
    train, test = encode(templates, "chunk", bench.train, bench.test)
    # With plain labels, ill-formed paths count too: this is CRFsuite's very objective.
    recipe = CRFSettings(templates, PLAIN, LBFGSTrainer(), c2=1.0, threads=2)
    _to_the_same_loss(bench, table, recipe, train, test)
    _whole_process(bench, table)
    yield table


def run_variants(bench: Workbench) -> Iterator[Table]:
    table, templates = Table("training-variants"), preset("phan_chunker")
    train, test = encode(templates, "chunk", bench.train, bench.test)
    recipe = CRFSettings(templates, PLAIN, LBFGSTrainer(), c2=1.0, threads=2)
    _other_models(bench, table, replace(recipe, scheme=BIOES), train, test)
    _ten_times_the_data(bench, table, recipe)
    yield table


def seconds_per_iteration(recipe: CRFSettings, coded: Coded, n: int) -> float:
    with closing(LBFGSTrainer().iterate(build_problem(recipe, *coded)[1])) as points:
        next(points)
        return timed(lambda: sum(1 for _ in islice(points, n)))[0] / n


def _f1(model: CRF, test: Coded) -> float:
    return 100 * model.predict(test[0]).span_f(test[1], test[0].starts)


def _to_the_same_loss(
    bench: Workbench, table: Table, recipe: CRFSettings, train: Coded, test: Coded
) -> None:
    log = json.loads(bench.peer_training.output)
    goal = 1.001 * log[-1][1]
    their_iterations, theirs = next((n, at) for n, (at, loss) in enumerate(log, 1) if loss <= goal)
    reached = {}

    def race(threads: int) -> float:
        start = time.perf_counter()
        features, problem = build_problem(replace(recipe, threads=threads), *train)
        with closing(LBFGSTrainer().iterate(problem)) as points:
            n, point = next((n, point) for n, point in enumerate(points) if point.loss <= goal)
        reached[threads] = (
            n,
            CRF(features, problem.graph, problem.weights.with_values(point.values)),
        )
        return time.perf_counter() - start

    two, one = side_by_side(lambda: race(2), lambda: race(1), rounds=3)
    iterations, model = reached[2]
    detail = (
        f"{two:.1f} s and {iterations} iterations, against {theirs:.0f} s and {their_iterations}"
    )
    table.judge("times sooner within 0.1% of CRFsuite's final loss", theirs / two, "≥ 15", detail)
    table.judge(
        "F1 at that point", _f1(model, test), "≥ 93.5", f"{len(model.weights.values):,} weights"
    )
    table.judge("the same on one thread, as CRFsuite runs", theirs / one, "", f"{one:.1f} s")


def _whole_process(bench: Workbench, table: Table) -> None:
    def train(threads: int) -> Process:
        settings = {"templates": "phan_chunker", "scheme": "iob2", "c2": 1, "threads": threads}
        return run_python(
            *("-m", "spacy_seqrules", "train", "crf_chunker", bench.conll2000 / "train.txt"),
            *("-o", bench.scratch / "process", "--given", "tag"),
            *(f"--set=crf_chunker.{name}={value}" for name, value in settings.items()),
        )

    theirs, bare = bench.peer_training, run_python("-c", "import spacy")
    two, one = side_by_side(lambda: train(2).seconds, lambda: train(1).seconds, rounds=3)
    ours = train(2)
    f1 = bench.score(spacy.load(bench.scratch / "process"), "spans_chunks_f", ["tag"])
    detail = f"{two:.1f} s against {theirs.seconds:.0f} s; F1 {f1:.2f}"
    table.judge("times as fast from file to file", theirs.seconds / two, "≥ 22", detail)
    table.judge("the same on one thread", theirs.seconds / one, "≥ 15", f"{one:.1f} s")
    extra = ours.peak_mb - bare.peak_mb
    detail = f"{extra:.0f} MB against {theirs.peak_mb:.0f} MB"
    table.judge(
        "peak memory beyond `import spacy`, over CRFsuite's", extra / theirs.peak_mb, "≤ 1", detail
    )


def _other_models(
    bench: Workbench, table: Table, recipe: CRFSettings, train: Coded, test: Coded
) -> None:
    second = fit_pipeline(bench.train, {"crf_chunker": {"order": 2, "threads": 2}}, ["tag"])
    f1 = bench.score(second.nlp, "spans_chunks_f", ["tag"])
    table.judge("second order, default templates: F1", f1, "≥ 93.92")

    whole = fit(recipe, *train)
    hidden = np.random.default_rng(0).random(len(train[0])) < 0.5
    half = Labelling(train[1].names, np.where(hidden, np.int32(MISSING), train[1].ids))
    base, f1 = _f1(whole, test), _f1(fit(recipe, train[0], half), test)
    table.judge(
        "F1 lost with half of the labels hidden", base - f1, "< 1.5", f"{f1:.2f} against {base:.2f}"
    )

    sparse = fit(replace(recipe, c1=0.3, c2=0.03), *train)
    kept, n_weights, f1 = len(sparse.weights.values), len(whole.weights.values), _f1(sparse, test)
    detail = f"{kept:,} of {n_weights:,}"
    table.judge("c1 = 0.3, c2 = 0.03: weights kept, %", 100 * kept / n_weights, "≤ 10", detail)
    table.judge("F1 lost by that", base - f1, "≤ 0.2", f"{f1:.2f} against {base:.2f}")


def _ten_times_the_data(bench: Workbench, table: Table, recipe: CRFSettings) -> None:
    """The corpus ten times over. A real one would also bring new features, though ever fewer."""
    once, tenfold = (encode(recipe.templates, "chunk", bench.train * n)[0] for n in (1, 10))
    small, large = side_by_side(
        lambda: seconds_per_iteration(recipe, once, 20),
        lambda: seconds_per_iteration(recipe, tenfold, 4),
        rounds=3,
    )
    detail = f"{large:.3f} s against {small:.3f} s"
    table.judge("ten times the data: time of an iteration", large / small, "≤ 12", detail)
    peaks = []
    for coded in (once, tenfold):
        tracemalloc.start()
        seconds_per_iteration(recipe, coded, 2)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    detail = f"{peaks[1]:.0f} MB against {peaks[0]:.0f} MB"
    table.judge("ten times the data: the trainer's memory", peaks[1] / peaks[0], "≤ 12", detail)
