"""The report's size, and how a browser copes with it."""

import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import spacy
from spacy.language import Language

from spacy_seqrules.corpus import Sentence
from spacy_seqrules.features.templates.conditions import quote

from .tables import Table
from .timing import run_python, timed
from .workbench import Workbench

_MANY_RULES = 500_000
_WINDOWS = (
    [("tag", 0)],
    [("tag", -1), ("tag", 0), ("tag", 1)],
    [("lower", 0)],
    *([("lower", 0), ("lower", offset)] for offset in (-1, 1, -2, 2)),
    [("lower", -1), ("lower", 0), ("lower", 1)],
)
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


def run(bench: Workbench) -> Iterator[Table]:
    table = Table("report")
    _measure(table, bench, "two CRFs", bench.pipeline.nlp)
    rules = bench.scratch / "many.rules"
    rules.write_text("".join(islice(_counted_rules(bench.train), _MANY_RULES)), "utf-8")
    nlp = spacy.blank("en")
    n_rules = len(nlp.add_pipe("rule_chunker", config={"rules": str(rules)}).rules.rules)
    _measure(table, bench, f"{n_rules:,} rules", nlp)
    yield table


def _counted_rules(sentences: Sequence[Sentence]) -> Iterator[str]:
    """A rule for every run of words or tags in some windows, voting for its commonest label."""
    for window in _WINDOWS:
        labels: dict[str, Counter[str]] = defaultdict(Counter)
        for each in sentences:
            columns = {"tag": each.column("tag"), "lower": [word.lower() for word in each.words]}
            for i, label in enumerate(each.column("chunk")):
                if all(0 <= i + at < len(each) for _, at in window):
                    tests = (
                        f"{name}[{at}] = {quote(columns[name][i + at])}" for name, at in window
                    )
                    labels[" AND ".join(tests)][label] += 1
        for condition, counts in labels.items():
            yield f"IF {condition} THEN {counts.most_common(1)[0][0]} VOTES {len(window)}\n"


def _measure(table: Table, bench: Workbench, name: str, nlp: Language) -> None:
    model, page = bench.scratch / "reported", bench.scratch / "report.html"
    shutil.rmtree(model, ignore_errors=True)
    nlp.to_disk(model)
    test = bench.conll2000 / "test.txt"
    process = run_python("-m", "spacy_seqrules", "report", model, test, "-o", page)
    table.judge(f"{name}: MB", page.stat().st_size / 1e6, "< 10")
    table.judge(
        f"{name}: seconds to make", process.seconds, "", f"{process.peak_mb:,.0f} MB at peak"
    )
    if browser := shutil.which("chromium"):
        _browse(table, name, browser, page)
    else:
        table.add(f"{name}: in a browser", "not measured", "", "there is no chromium on PATH")


def _browse(table: Table, name: str, browser: str, path: Path) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser, args=_FLAGS).new_page()
        urls = []
        page.on("request", lambda request: urls.append(request.url))
        opening, _ = timed(lambda: (page.goto(path.as_uri()), page.wait_for_selector(".token")))
        clicking, _ = timed(lambda: page.click("#confusion td.hot"))
        detail = f"{clicking:.2f} s from a cell to its errors"
        if page.query_selector("#rules"):
            filtering, _ = timed(lambda: page.fill("#rules input", "the"))
            detail += f", {filtering:.2f} s to filter rules"
            detail += f'. "{page.text_content("#rules .omitted").partition(", and")[0]}"'
        table.judge(f"{name}: seconds to open", opening, "", detail)
        table.judge(f"{name}: requests", sum(url != path.as_uri() for url in urls), "= 0")
