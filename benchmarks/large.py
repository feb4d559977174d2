"""The whole `train` command: beside an earlier release, and as the corpus grows."""

import json
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import spacy

from .tables import Table
from .timing import Process, run_python, side_by_side
from .workbench import Workbench

_TRAIN = ("-m", "spacy_seqrules", "train")
_COPIES = 95  # of CoNLL-2000, for 20M tokens


def run_release(bench: Workbench) -> Iterator[Table]:
    if not (release := os.environ.get("SEQRULES_RELEASE")):
        raise RuntimeError("Set SEQRULES_RELEASE to an earlier checkout that is built in place.")
    roots, table = (Path(__file__).parents[1], Path(release)), Table("release")
    command = (*_TRAIN, "crf_tagger,crf_chunker", bench.conll2000 / "train.txt", "-o")
    folders = [bench.scratch / name for name in ("now", "then")]
    trials = (
        lambda root=root, folder=folder: run_python(*command, folder, root=root).seconds
        for root, folder in zip(roots, folders)
    )
    now, then = side_by_side(*trials, rounds=2)
    settings = (f"--set=crf_{task}.threads=1" for task in ("tagger", "chunker"))
    alone = run_python(*command, bench.scratch / "alone", *settings).seconds
    serial = max(2 * now - alone, 0)  # by Amdahl's law, if `now` had two cores
    detail = ", ".join(f"{serial + (alone - serial) / n:.0f} s on {n} cores" for n in (1, 8, 32))
    table.judge("serial share, %", 100 * serial / alone, "", detail)
    f1s = [bench.score(spacy.load(folder), "spans_chunks_f") for folder in folders]
    detail = f"{now:.1f} s against {then:.1f} s; F1 {f1s[0]:.2f} against {f1s[1]:.2f}"
    table.judge("default tagger and chunker, times as fast", then / now, "≥ 1.7", detail)

    def seconds(root: Path) -> float:
        """On the earlier release's model."""
        arguments = (folders[1], bench.conll2000 / "test.txt")
        return json.loads(
            run_python(roots[0] / "benchmarks/probes.py", "pipe", *arguments, root=root).output
        )

    now, then = side_by_side(*(partial(seconds, root) for root in roots), rounds=3)
    table.judge("`nlp.pipe`, times as fast", then / now, "≥ 0.95")
    yield table


def run_memory(bench: Workbench) -> Iterator[Table]:
    """The corpus is repeated, so the features stay the same and only the cost of tokens shows."""
    table, n_tokens = Table("large"), sum(map(len, bench.train))
    small, large = (train_on_copies(bench, n, iterations=8).peak_mb for n in (2, 6))
    per_token = int((large - small) * 1e6 / (4 * n_tokens))
    table.judge("peak bytes for each further token", per_token, "≤ 250")
    process = train_on_copies(bench, _COPIES, iterations=500)
    f1 = bench.score(spacy.load(bench.scratch / "copies"), "spans_chunks_f", ["tag"])
    detail = f"{process.peak_mb:,.0f} MB at peak; F1 {f1:.2f}"
    table.judge(
        f"seconds for {_COPIES * n_tokens / 1e6:.1f}M tokens", int(process.seconds), "", detail
    )
    yield table


def train_on_copies(
    bench: Workbench, n: int, *options: str, iterations: int, new_words: str = ""
) -> Process:
    """The default chunker. In each copy, the words with the tag `new_words` are new."""
    text, folder = (
        (bench.conll2000 / "train.txt").read_text("utf-8"),
        bench.scratch / f"{n}{new_words}",
    )
    folder.mkdir(exist_ok=True)
    for copy in range(n):
        tag = f" {new_words} "
        (folder / f"{copy}.conll").write_text(
            text.replace(tag, f"x{copy}{tag}") if new_words else text, "utf-8"
        )
    trainer = json.dumps({"@misc": "spacy_seqrules.LBFGS.v1", "max_iterations": iterations})
    arguments = ("crf_chunker", folder, "--given", "tag", f"--set=crf_chunker.trainer={trainer}")
    return run_python(*_TRAIN, *arguments, "-o", bench.scratch / "copies", *options)
