"""The experiments of Seth and Bhattacharyya (2011) on CoNLL-2000, beside their figures.

As there, the CRFs learn from 50,000 tokens with an L1 penalty of 1 and a window of three tokens.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate

from spacy.language import Language

from spacy_seqrules.corpus import Sentence
from spacy_seqrules.crf.scheme import IOB2
from spacy_seqrules.crf.training.fit import CRFSettings, build_problem, fit
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.extraction.faithful import FaithfulMethod
from spacy_seqrules.extraction.paper import PaperMethod
from spacy_seqrules.features.templates.notation import Template

from . import weka_peer
from .extraction import Extracted
from .tables import Table
from .workbench import Workbench, encode, fit_pipeline

_WORDS = ["text[-1]", "text[0]", "text[1]"]
_WORD_PAIRS = ["text[-1] & text[0]", "text[0] & text[1]"]
_ATOMS = {
    "tag": [
        *_WORDS,
        "suffix1[0]",
        "suffix2[0]",
        "suffix3[0]",
        "is_title[0]",
        "has_digit[0]",
        "has_hyphen[0]",
    ],
    "chunk": [*_WORDS, "tag[-1]", "tag[0]", "tag[1]"],
}
_TEMPLATES = {
    "tag": [*_ATOMS["tag"], *_WORD_PAIRS],
    "chunk": [
        *_ATOMS["chunk"],
        *_WORD_PAIRS,
        "tag[-1] & tag[0]",
        "tag[0] & tag[1]",
        "tag[-1] & tag[0] & tag[1]",
    ],
}

# The paper's figures. Table 1: C -> sparsity, accuracy
_TABLE_1 = {
    100: (2.05, 93.68),
    50: (2.13, 93.77),
    10: (2.31, 93.69),
    1: (10.27, 93.99),
    0.1: (33.74, 93.76),
    0.01: (51.52, 91.57),
    0.001: (54.59, 84.23),
}
# Tables 2 to 4: theta -> rules, precision, recall and, in Table 4, fidelity
_SWEEPS = {
    ("tag", 0.0): {
        0.95: "6,864 / 93.10 / 59.87",
        0.9: "9,327 / 93.94 / 62.09",
        0.85: "9,462 / 92.74 / 62.30",
        0.8: "9,838 / 91.01 / 65.17",
        0.75: "9,959 / 85.92 / 64.95",
    },
    ("tag", 0.1): {
        0.95: "1,598 / 83.47 / 46.70",
        0.9: "1,602 / 83.67 / 47.27",
        0.85: "1,620 / 82.92 / 47.87",
        0.8: "1,647 / 82.40 / 48.69",
    },
    ("chunk", 0.0): {
        0.95: "1,573 / 77.28 / 50.62 / 74.61",
        0.9: "1,698 / 74.60 / 54.24 / 71.88",
        0.85: "1,818 / 72.22 / 56.38 / 69.45",
        0.8: "1,937 / 71.95 / 58.74 / 69.21",
        0.75: "2,048 / 70.03 / 60.68 / 67.35",
    },
}
# Tables 6 and 7: rules and recall
_PEERS = {
    "tag": {"J48": "66,047 / 82.7", "PART": "429 / 78.6", "paper": "1,432 / 62.4"},
    "chunk": {"J48": "5,015 / 94.80", "PART": "471 / 96.42", "paper": "1,698 / 54.24"},
}


def run_sweeps(bench: Workbench) -> Iterator[Table]:
    train = _first_tokens(bench.train, 50_000)
    table = Table("l1-sweep", ("C = 1 / c1", "Zero weights, %", "Accuracy", "The paper's two"))
    templates = list(map(Template.parse, _TEMPLATES["chunk"]))
    coded, test = encode(templates, "chunk", train, bench.test)
    n_weights = len(
        build_problem(CRFSettings(templates, IOB2, LBFGSTrainer()), *coded)[1].weights.values
    )
    for inverse, theirs in _TABLE_1.items():
        model = fit(CRFSettings(templates, IOB2, LBFGSTrainer(), c1=1 / inverse, c2=0), *coded)
        sparsity = 100 - 100 * len(model.weights.values) / n_weights
        accuracy = 100 * model.predict(test[0]).accuracy(test[1])
        table.add(str(inverse), sparsity, accuracy, " / ".join(map(str, theirs)))
    yield table

    header = ("Task", "alpha", "theta", "Rules", "Precision", "Recall", "Fidelity", "The paper's")
    table = Table("theta-sweep", header)
    pipelines = {column: _paper_crf(train, column) for column in _TEMPLATES}
    for (column, alpha), sweep in _SWEEPS.items():
        for theta, figures in sweep.items():
            found = Extracted(
                bench, pipelines[column], train, PaperMethod(theta, alpha, min_count=2)
            )
            precision, fidelity = found.accuracy / found.coverage, found.fidelity / found.coverage
            table.add(
                column,
                str(alpha),
                theta,
                len(found.rules),
                precision,
                found.accuracy,
                fidelity,
                figures,
            )
    yield table

    table = Table("alpha", ("Penalty", "Positive weights", "Below 0.1", "Rules", "With alpha 0.1"))
    dense = _crf(train, "tag", templates=_TEMPLATES["tag"], c2=1.0)
    for name, nlp in (("L1", pipelines["tag"]), ("L2", dense)):
        values = nlp.get_pipe("crf_tagger").trained.model.weights.values
        methods = (PaperMethod(0.9, alpha, min_count=2) for alpha in (0, 0.1))
        sizes = (len(Extracted(bench, nlp, train, method).rules) for method in methods)
        table.add(name, int((values > 0).sum()), int(((values > 0) & (values < 0.1)).sum()), *sizes)
    yield table


def run_weka(bench: Workbench) -> Iterator[Table]:
    """Weka gets single attributes, and our CRFs some conjunctions too.

    The faithful method gets as many rules as PART made.
    """
    if not weka_peer.JAR.exists():
        raise SystemExit("Weka is missing. Install Debian's package weka, or set WEKA_JAR.")
    header = (
        "Task",
        "Learner",
        "Rules",
        "Conditions a rule",
        "Accuracy",
        "The paper's rules / accuracy",
    )
    table = Table("weka", header)
    for column, n_tokens in (("tag", 15_000), ("chunk", 50_000)):
        train, templates = (
            _first_tokens(bench.train, n_tokens),
            list(map(Template.parse, _ATOMS[column])),
        )
        atoms = [template.atoms[0] for template in templates]
        files = weka_peer.write_arff(
            bench.scratch, atoms, *encode(templates, column, train, bench.test)
        )
        results = {name: weka_peer.run_weka(name, *files) for name in weka_peer.LEARNERS}
        for name, result in results.items():
            table.add(column, name, *result, _PEERS[column][name])
        paper = Extracted(bench, _paper_crf(train, column), train, PaperMethod(min_count=2))
        figures = _PEERS[column]["paper"]
        table.add(
            column, "paper's method", len(paper.rules), paper.conditions, paper.accuracy, figures
        )
        crf = _crf(train, column, templates=_TEMPLATES[column])
        ours = Extracted(bench, crf, train, FaithfulMethod(results["PART"].rules))
        table.add(column, "faithful method", len(ours.rules), ours.conditions, ours.accuracy, "")
    yield table


def _first_tokens(sentences: list[Sentence], n: int) -> list[Sentence]:
    return sentences[: bisect_left(list(accumulate(map(len, sentences))), n) + 1]


def _crf(sentences: list[Sentence], column: str, **config: object) -> Language:
    if column == "tag":
        return fit_pipeline(sentences, {"crf_tagger": config}).nlp
    return fit_pipeline(sentences, {"crf_chunker": {**config, "scheme": IOB2}}, ["tag"]).nlp


def _paper_crf(sentences: list[Sentence], column: str) -> Language:
    return _crf(sentences, column, templates=_TEMPLATES[column], c1=1.0, c2=0.0)
