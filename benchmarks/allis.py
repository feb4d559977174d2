"""ALLiS on CoNLL-2000 with tags given, and the tables of Déjean (2002)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from spacy.language import Language

from spacy_seqrules.allis.training import distribution_of
from spacy_seqrules.corpus import make_examples
from spacy_seqrules.features.templates.notation import Template
from spacy_seqrules.rules.rule import walk

from .decoding import piping, speeds
from .tables import Table
from .timing import run_python
from .workbench import Workbench, encode, fit_pipeline

# The paper's own search: in its order, a rule judged alone, noun phrases only.
_PAPER = {
    "types": ["NP"],
    "by_gain": False,
    "with_exceptions": False,
    "knowledge": False,
    "words": False,
}
# theta, context -> rules, exceptions, F1 without them, F1 with them
_TABLE_3 = {
    (0.9, 2): "1,144 / 192 / 88.79 / 88.93",
    (0.85, 2): "930 / 230 / 90.19 / 90.31",
    (0.8, 2): "884 / 287 / 89.12 / 90.47",
    (0.75, 2): "811 / 297 / 89.28 / 90.62",
    (0.75, 1): "361 / 134 / 88.08 / 89.26",
    (0.5, 2): "1,122 / 669 / 88.21 / 90.70",
    (0.5, 1): "592 / 357 / 87.61 / 90.07",
}
_TABLE_4 = {3: "174 / 0.37", 6: "880 / 0.96"}
# knowledge, context -> F1 without words, and with them
_TABLE_9 = {
    (True, 1): ("91.10", "92.59"),
    (False, 1): ("90.07", "none"),
    (False, 2): ("90.70", "92.18"),
}
_TABLE_7 = {
    "POS": 0.0,
    "PRP$": 0.01,
    "JJ": 0.02,
    "DT": 0.03,
    "RB": 0.06,
    "NNP": 0.74,
    "NN": 0.87,
    "NNPS": 0.93,
    "NNS": 0.95,
    "WP": 0.97,
    "PRP": 0.99,
}
_TABLE_8 = {
    "DT": (0.97, 0.0),
    "PRP": (0.97, 0.68),
    "POS": (0.95, 0.0),
    "PRP$": (0.94, 0.0),
    "JJ": (0.44, 0.0),
    "NN": (0.04, 0.11),
    "NNS": (0.03, 0.14),
}


def run(bench: Workbench) -> Iterator[Table]:
    table, fitted = Table("allis"), fit_pipeline(bench.train, {"allis_chunker": {}}, ["tag"])
    nlp = fitted.nlp
    table.judge(
        "all types: F1",
        bench.score(nlp, "spans_chunks_f", ["tag"]),
        "≥ 92.7",
        "{:,} rules and {:,} exceptions".format(*_counts(nlp)),
    )
    table.judge("noun phrases: F1", _np_f1(bench, nlp), "≥ 92.59")
    without, with_them = _with_and_without_exceptions(bench, _paper(bench, theta=0.5))
    table.judge(
        "gain from exceptions at theta 0.5, no words or knowledge",
        with_them - without,
        "≥ 1.5",
        f"{with_them:.2f} against {without:.2f}",
    )
    table.judge("seconds to train", fitted.seconds)
    train, folder = bench.conll2000 / "train.txt", bench.scratch / "allis"
    process = run_python(
        "-m", "spacy_seqrules", "train", "allis_chunker", train, "-o", folder, "--given", "tag"
    )
    table.judge("peak memory of `seqrules train`, MB", process.peak_mb, "< 1000")
    ours, crf = speeds(bench, nlp, piping(nlp), piping(bench.chunker.nlp))
    table.judge(
        "speed over that of `crf_chunker`",
        ours / crf,
        "≥ 0.5",
        f"{ours:,.0f} against {crf:,.0f} tokens/s",
    )
    yield table


def run_tables(bench: Workbench) -> Iterator[Table]:
    from .brill_peer import noun_phrase_f1

    table = Table(
        "allis-table-3",
        ("theta", "Context", "Rules", "Exceptions", "F1 without", "F1 with", "The paper's four"),
    )
    for (theta, context), figures in _TABLE_3.items():
        nlp = _paper(bench, theta=theta, context=context)
        table.add(theta, context, *_counts(nlp), *_with_and_without_exceptions(bench, nlp), figures)
    yield table

    table = Table(
        "allis-table-4",
        ("Coverage below", "Rules that it adds", "F1 that they add", "The paper's two"),
    )
    whole = _paper(bench, theta=0.75)
    for least, figures in _TABLE_4.items():
        nlp = _paper(bench, theta=0.75, min_coverage=least)
        table.add(
            least,
            sum(_counts(whole)) - sum(_counts(nlp)),
            _np_f1(bench, whole) - _np_f1(bench, nlp),
            figures,
        )
    yield table

    def categories_and_words(
        knowledge: bool, context: int, figures: tuple[str, str]
    ) -> Iterator[str]:
        for words, figure in zip((False, True), figures):
            nlp = _paper(bench, theta=0.5, context=context, knowledge=knowledge, words=words)
            yield f"{_np_f1(bench, nlp):.2f} ({figure}), {sum(_counts(nlp)):,} rules"

    table = Table("allis-table-9", ("Learner", "Context", "Without words", "With words"))
    for (knowledge, context), figures in _TABLE_9.items():
        table.add(
            f"ALLiS {'with' if knowledge else 'without'} prior knowledge",
            context,
            *categories_and_words(knowledge, context, figures),
        )
    brill = (
        f"{noun_phrase_f1(bench.train, bench.test, words=words):.2f} ({figure})"
        for words, figure in ((False, "90.60"), (True, "92.03"))
    )
    table.add("TBL", 2, *brill)
    for name, settings in (
        ("our defaults", {}),
        ("with `paper_categories`", {"paper_categories": True}),
    ):
        configs = ({"types": ["NP"], "words": words, **settings} for words in (False, True))
        pipelines = (fit_pipeline(bench.train, {"allis_chunker": c}, ["tag"]).nlp for c in configs)
        table.add(name, 2, *(_np_f1(bench, nlp) for nlp in pipelines))
    yield table
    yield _categories(bench)


def _categories(bench: Workbench) -> Table:
    (coded,) = encode([Template.parse("tag[0]")], "chunk", bench.train)
    distribution = distribution_of(*coded, "tag", "NP")
    f_nu, (left, right) = distribution.f_nu(), distribution.f_b(distribution.categories().nuclei)
    table = Table("allis-categories", ("Tag", "f_nu", "f_b left", "f_b right"))
    for tag, theirs in _TABLE_7.items():
        breaks = [
            f"{side.get(tag, 0):.2f} ({figure:.2f})"
            for side, figure in zip((left, right), _TABLE_8.get(tag, ()))
        ]
        table.add(tag, f"{f_nu[tag]:.2f} ({theirs:.2f})", *(breaks or ("", "")))
    return table


def _paper(bench: Workbench, **settings: Any) -> Language:
    return fit_pipeline(bench.train, {"allis_chunker": {**_PAPER, **settings}}, ["tag"]).nlp


def _counts(nlp: Language) -> tuple[int, int]:
    rules = nlp.get_pipe("allis_chunker").rules.rules
    return len(rules), sum(depth > 0 for depth, _ in walk(rules))


def _np_f1(bench: Workbench, nlp: Language) -> float:
    examples = list(make_examples(nlp.vocab, bench.test, given=["tag"], sentences_per_doc=200))
    return 100 * nlp.evaluate(examples)["spans_chunks_per_type"]["NP"]["f"]


def _with_and_without_exceptions(bench: Workbench, nlp: Language) -> tuple[float, float]:
    """F1 of the same rules without their exceptions, and with them. The pipeline loses them."""
    with_them, chunker = _np_f1(bench, nlp), nlp.get_pipe("allis_chunker")
    chunker.set_rules(
        chunker.rules.with_rules(replace(rule, exceptions=()) for rule in chunker.rules.rules)
    )
    return _np_f1(bench, nlp), with_them
