"""Rules extracted from the default CoNLL-2000 models, chosen on the training text alone."""

from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np
import spacy
from spacy.language import Language
from spacy.matcher import Matcher

from spacy_seqrules.corpus import Sentence, make_doc
from spacy_seqrules.extraction.faithful import FaithfulMethod
from spacy_seqrules.extraction.method import Method
from spacy_seqrules.extraction.paper import PaperMethod
from spacy_seqrules.features.labelling import MISSING, Labelling
from spacy_seqrules.features.templates.conditions import values_of
from spacy_seqrules.rules.spacy_export import matcher_patterns

from .decoding import piping, speeds
from .plots import plot
from .tables import Table
from .timing import timed
from .workbench import Workbench


class Extracted:
    """A rule pipeline made from a pipeline of one CRF, and how it does on the test set."""

    def __init__(
        self, bench: Workbench, source: Language, sentences: Sequence[Sentence], method: Method
    ):
        name, crf = source.pipeline[0]
        self.nlp = spacy.blank("en", vocab=source.vocab)
        self.component = self.nlp.add_pipe(name.replace("crf", "rule"))
        docs = [make_doc(source.vocab, sentences, crf.inputs)]
        self.seconds = timed(lambda: self.component.extract(crf, docs, method))[0]
        self.rules = self.component.rules.rules
        self.conditions = fmean(len(rule.conditions) for rule in self.rules)

        docs = [make_doc(source.vocab, bench.test, crf.inputs)]
        labels = [label for sentence in bench.test for label in sentence.columns[crf.target.column]]
        gold, theirs, ours = (
            Labelling.from_strings(labels),
            crf.predict(docs),
            self.component.predict(docs),
        )
        self.coverage = float(np.mean(ours.ids != MISSING))
        self.fidelity, self.accuracy = 100 * ours.accuracy(theirs), 100 * ours.accuracy(gold)


def run(bench: Workbench) -> Iterator[Table]:
    chunker = bench.chunker.nlp
    table = Table("extraction", ("Rules", "Values", "Fidelity", "Chunk F1"))
    methods = [
        FaithfulMethod(500),
        FaithfulMethod(500, True, 3000),
        FaithfulMethod(1700),
        FaithfulMethod(1700, True, 8000),
    ]
    for method in methods:
        found = Extracted(bench, chunker, bench.train, method)
        n_values = sum(len(values_of(test)) for rule in found.rules for _, test in rule.conditions)
        name, f1 = (
            f"{len(found.rules):,}" + " with sets" * method.sets,
            bench.score(found.nlp, "spans_chunks_f", ["tag"]),
        )
        table.add(name, n_values, found.fidelity, f1)
    yield table

    if bench.writes_docs:
        curves = {
            "faithful method": map(FaithfulMethod, (50, 150, 500, 1700)),
            "with sets": (FaithfulMethod(n, sets=True) for n in (50, 150, 500)),
            "the paper's method": (PaperMethod(min_count=n) for n in (1000, 200, 50, 20)),
        }
        points = {}
        for name, sizes in curves.items():
            runs = (Extracted(bench, chunker, bench.train, method) for method in sizes)
            points[name] = {len(found.rules): found.fidelity for found in runs}
        plot("fidelity.png", points, "Rules", "Fidelity on all test tokens (%)")


def run_speed(bench: Workbench) -> Iterator[Table]:
    table, chunker = Table("rule-speed"), bench.chunker.nlp
    plain, sets = (
        Extracted(bench, chunker, bench.train, FaithfulMethod(500, s)) for s in (False, True)
    )
    table.judge("seconds to extract 500 rules", plain.seconds, "", f"{sets.seconds:.0f} with sets")
    patterns = [
        f'IF lower[{i % 3 - 1}] MATCHES /.*[a-m]{letter}s?/ AND tag[0] = "FW" THEN I-NP VOTES 1'
        for i, letter in enumerate("abcdefghijklmnopqrst")
    ]
    shorter = sets.component.rules.with_rules(sets.rules[: len(plain.rules) - len(patterns)])
    (path := bench.scratch / "rich.rules").write_text("\n".join([str(shorter), *patterns]), "utf-8")
    (rich := spacy.blank("en", vocab=chunker.vocab)).add_pipe(
        "rule_chunker", config={"rules": str(path)}
    )
    rules, richer, crf = speeds(bench, chunker, *map(piping, (plain.nlp, rich, chunker)), rounds=15)
    table.judge(
        "their speed over that of `crf_chunker`",
        rules / crf,
        "≥ 1",
        f"{rules:,.0f} against {crf:,.0f} tokens/s",
    )
    table.judge(
        "as many with sets and 20 regular expressions, over the plain ones", richer / rules, "≥ 0.8"
    )
    _against_the_matcher(bench, table, plain, rules)
    yield table


def _against_the_matcher(
    bench: Workbench, table: Table, extracted: Extracted, speed: float
) -> None:
    """The Matcher only has the rules that it can express, and settles no vote."""
    exported, _ = matcher_patterns(extracted.component.rules)
    matcher, docs = Matcher(extracted.nlp.vocab), bench.test_docs(extracted.nlp)
    for number, each in enumerate(exported):
        matcher.add(str(number), [each.pattern])
    seconds, found = timed(lambda: [matcher(doc) for doc in docs])
    theirs, offset = set(), 0
    for doc, matches in zip(docs, found):
        numbered = ((int(doc.vocab.strings[key]), start) for key, start, _ in matches)
        theirs |= {
            (offset + start + exported[n].token, exported[n].rule.line) for n, start in numbered
        }
        offset += len(doc)

    trained, lines = extracted.component.trained, {each.rule.line for each in exported}
    tokens, rules = trained.model.matches(trained.featurizer.encode(docs).table)
    ours = {
        (token, trained.model.matcher.rules[rule].line)
        for token, rule in zip(tokens.tolist(), rules)
    }
    differing = len({match for match in ours if match[1] in lines} ^ theirs)
    detail = f"the Matcher runs {len(lines):,} of the rules at {offset / seconds:,.0f} tokens/s"
    table.judge(
        "their speed over that of spaCy's `Matcher`", speed * seconds / offset, "≥ 10", detail
    )
    table.judge("matches on which the two differ", differing, "≤ 0", f"of {len(theirs):,}")
