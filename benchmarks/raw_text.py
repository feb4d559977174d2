"""The default tagger and chunker on raw text: speed, start-up and the memory of `annotate`."""

import gzip
import json
import os
import subprocess
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import numpy as np
import spacy
from spacy.language import Language

from .accuracy import detokenized
from .tables import Table
from .timing import run_python, side_by_side, timed
from .workbench import Workbench


def run(bench: Workbench) -> Iterator[Table]:
    table = Table("raw-text")
    _against_the_tokenizer(bench, table)
    _from_file_to_file(bench, table)
    yield table


def run_memory(bench: Workbench) -> Iterator[Table]:
    table = Table("footprint")
    _start_up(bench, table)
    _memory(bench, table)
    yield table


def run_first(bench: Workbench) -> Iterator[Table]:
    """What a new user waits for. It needs the package index, and pip's cache is not used."""
    table, clone = Table("first-run"), bench.scratch / "clone"
    subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[1], clone], check=True)
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    options = {"cwd": clone, "env": settings | {"PIP_NO_CACHE_DIR": "1"}, "capture_output": True}
    seconds, _ = timed(lambda: subprocess.run(["make", "run"], check=True, **options))
    table.judge("`make run` in a fresh clone, seconds", seconds, "< 180")
    yield table


def _against_the_tokenizer(bench: Workbench, table: Table) -> None:
    nlp, tokenizer = spacy.load(bench.saved_pipeline), spacy.blank("en").tokenizer
    sentences = [detokenized(sentence).text for sentence in bench.test]
    paragraphs = [" ".join(sentences[i : i + 10]) for i in range(0, len(sentences), 10)]
    n_tokens = sum(map(len, tokenizer.pipe(sentences)))

    def trial(pipe: Callable, texts: list[str]) -> Callable[[], float]:
        deque(pipe(texts), maxlen=0)
        return lambda: timed(lambda: deque(pipe(texts), maxlen=0))[0]

    for what, pipe, texts, target in (
        ("a sentence a Doc", nlp.pipe, sentences, "≥ 0.333"),
        ("ten sentences a Doc", nlp.pipe, paragraphs, "≥ 0.333"),
        ("a sentence a call of `nlp(text)`", lambda texts: map(nlp, texts), sentences, ""),
    ):
        ours, theirs = side_by_side(trial(pipe, texts), trial(tokenizer.pipe, texts), rounds=21)
        detail = f"{n_tokens / ours:,.0f} against {n_tokens / theirs:,.0f} tokens/s"
        table.judge(f"speed over the tokenizer's, {what}", theirs / ours, target, detail)

    def first_pass(nlp: Language) -> float:
        return timed(lambda: deque(nlp.pipe(sentences), maxlen=0))[0]

    ours, theirs = side_by_side(
        lambda: first_pass(spacy.load(bench.saved_pipeline)), lambda: first_pass(spacy.blank("en"))
    )
    detail = f"{n_tokens / ours:,.0f} against {n_tokens / theirs:,.0f} tokens/s"
    table.judge("a sentence a Doc, cold caches on both sides", theirs / ours, "", detail)


def _from_file_to_file(bench: Workbench, table: Table) -> None:
    """News and forum posts that the model has not met, each line once."""
    news = (detokenized(each).text for part in bench.conll2003.values() for each in part)
    with gzip.open(bench.corpora / "cooking" / "reddit_r_cooking_sample.jsonl.gz", "rt") as posts:
        lines = [*news, *(line for post in posts for line in json.loads(post)["text"].splitlines())]
    lines += (detokenized(each).text for each in bench.conll2002("esp.train") + bench.test)
    (text := bench.scratch / "new.txt").write_text("\n".join(dict.fromkeys(lines)), "utf-8")
    command = ("-m", "spacy_seqrules", "annotate", bench.saved_pipeline, text, "--raw", "-o")
    output = bench.scratch / "new.conll"
    one, two, theirs = side_by_side(
        lambda: run_python(*command, output).seconds,
        lambda: run_python(*command, output, "--n-process", 2).seconds,
        lambda: run_python("-m", "benchmarks.probes", "tokenize", text).seconds,
        rounds=3,
    )
    n_tokens = sum(map(bool, output.read_text("utf-8").split("\n")))
    what = f"`annotate` on {n_tokens / 1e6:.1f}M tokens of new text: time over tokenizing alone"
    table.judge(what, one / theirs, "≤ 1.8", f"{one:.1f} s against {theirs:.1f} s")
    table.judge(
        "its speed with `--n-process 2` over one process", one / two, "≥ 1.5", f"{two:.1f} s"
    )


def _start_up(bench: Workbench, table: Table) -> None:
    runs = [json.loads(run_python("-m", "benchmarks.probes", "start").output) for _ in range(5)]
    theirs, ours = np.median(runs, axis=0)
    detail = f"{1000 * ours:.0f} ms against {1000 * theirs:.0f} ms"
    table.judge("time to import, over that of `import spacy`", ours / theirs, "< 0.1", detail)


def _memory(bench: Workbench, table: Table) -> None:
    lines = [detokenized(sentence).text for sentence in bench.train]

    def peak(times: int, *, grows: bool) -> float:
        numbers, path = count(), bench.scratch / "text.txt"
        with path.open("w", encoding="utf-8") as file:
            for line in lines * times:
                new_words = (f"w{next(numbers)}x " for _ in range(5 * grows))
                print(*new_words, line, sep="", file=file)
        arguments = (bench.saved_pipeline, path, "--raw", "-o", bench.scratch / "annotated.conll")
        return run_python("-m", "spacy_seqrules", "annotate", *arguments).peak_mb

    for what, sizes, grows in (
        ("ten times the text", (1, 10), False),
        ("1.3M new words over 450,000", (10, 30), True),
    ):
        small, large = (peak(times, grows=grows) for times in sizes)
        detail = f"{large:.0f} MB against {small:.0f} MB"
        table.judge(f"peak memory of `annotate`, {what}", large / small, "≤ 1.2", detail)
