"""Important associations on CoNLL-2000: mining and constraints."""

import tracemalloc
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import spacy
from spacy.tokens import Doc

from spacy_seqrules.associations.mining import Miner
from spacy_seqrules.corpus import Sentence, make_examples
from spacy_seqrules.features.encoding.featurizer import Featurizer
from spacy_seqrules.features.templates.notation import Template
from spacy_seqrules.features.templates.scope import Scope
from spacy_seqrules.rules.matcher import RuleMatcher, codebooks_for
from spacy_seqrules.rules.rule import Rule

from .decoding import Labelling, piping, speeds
from .tables import Table
from .timing import run_python, side_by_side, timed
from .workbench import Workbench, encode

_MINER = Miner(threads=2)
_ATOMS = _MINER.atoms(Scope("chunk", tag="tag"))
_COLUMNS = [Template(tuple(_ATOMS))]


def run(bench: Workbench) -> Iterator[Table]:
    table = Table("associations")
    _mining(bench, table)
    _against_fp_growth(bench, table)
    _constraints(bench, table)
    yield table


def _mining(bench: Workbench, table: Table) -> None:
    output, train = bench.scratch / "mined.rules", bench.conll2000 / "train.txt"
    process = run_python("-m", "spacy_seqrules", "mine", train, "-o", output)
    with output.open(encoding="utf-8") as file:
        count = sum(line.startswith("IF ") for line in file)
    table.judge(
        "rules from `seqrules mine`",
        count,
        "= 494881",
        f"{process.seconds:.0f} s from file to file",
    )
    table.judge("its peak memory, MB", process.peak_mb, "< 2000")

    once, tenfold = (encode(_COLUMNS, "chunk", bench.train * n)[0] for n in (1, 10))
    (seconds,) = side_by_side(lambda: timed(lambda: _MINER(*once, _ATOMS))[0], rounds=3)

    # With ten times the support too, the output is the same.
    runs = [(_MINER, once), (replace(_MINER, lsupp=20), tenfold)]
    longer = timed(lambda: runs[1][0](*tenfold, _ATOMS))[0]
    table.judge(
        "ten times the tokens, same output: time", longer / seconds, "≤ 10", f"{longer:.1f} s"
    )
    peaks = []
    for miner, coded in runs:
        tracemalloc.start()
        miner(*coded, _ATOMS)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    detail = f"{peaks[1]:.0f} MB against {peaks[0]:.0f} MB"
    table.judge("ten times the tokens, same output: memory", peaks[1] / peaks[0], "≤ 10", detail)
    _matching(bench, table, list(_MINER(*once, _ATOMS).rules()))


def _matching(bench: Workbench, table: Table, rules: list[Rule]) -> None:
    """All the rules against the 5,000 best supported."""
    nlp = spacy.blank("en")
    labellers, kernels = [], []
    for own in (rules, rules[:5000]):
        featurizer = Featurizer(nlp.vocab, codebooks_for(own))
        matcher = RuleMatcher(own, featurizer.codebooks, has_spans=False)
        coded = featurizer.encode(bench.test_docs(nlp)).table
        labellers.append(_matching_docs(featurizer, matcher))
        kernels.append(
            lambda matcher=matcher, coded=coded: timed(lambda: matcher.matches(coded))[0]
        )
    slow, fast = speeds(bench, nlp, *labellers)
    detail = f"{slow:,.0f} against {fast:,.0f} tokens/s"
    table.judge("matching all of them over 5,000, Docs in: time", fast / slow, "≤ 3", detail)
    many, few = side_by_side(*kernels)
    table.judge(
        "the same for the kernel alone",
        many / few,
        "",
        f"{1000 * many:.0f} ms against {1000 * few:.0f} ms",
    )


def _matching_docs(featurizer: Featurizer, matcher: RuleMatcher) -> Labelling:
    def match(docs: list[Doc]) -> None:
        matcher.matches(featurizer.encode(docs).table)

    return match


def _against_fp_growth(bench: Workbench, table: Table) -> None:
    from fim import fpgrowth

    sentences = bench.train[:1000]
    (coded,) = encode(_COLUMNS, "chunk", sentences)
    seconds, found = timed(lambda: _MINER(*coded, _ATOMS))
    ours = {
        (frozenset(f"{atom}{value}" for atom, value in rule.conditions), rule.label)
        for rule in found.rules()
    }

    transactions = [each for sentence in sentences for each in _transactions(sentence)]
    alone = Counter((item, label) for *items, label in transactions for item in items)
    labels = {transaction[-1] for transaction in transactions}
    sides = {None: "antecedent", **dict.fromkeys(labels, "consequent")}
    options = {"target": "r", "supp": -2, "conf": 100, "zmin": 3, "zmax": 4, "appear": sides}
    their_seconds, confident = timed(lambda: fpgrowth(transactions, report="", **options))
    theirs = set()
    for label, items in confident:
        totals = {other: sum(alone[item, other] for item in items) for other in labels}
        if max(totals.values()) > totals[label]:
            theirs.add((frozenset(items), label))
    table.judge(
        "1,000 sentences: rules that differ from PyFIM's FP-growth",
        len(ours ^ theirs),
        "= 0",
        f"of {len(theirs):,}",
    )
    detail = (
        f"{seconds:.2f} s against {their_seconds:.2f} s, in which it does not apply Definition 2"
    )
    table.judge("its time over ours", their_seconds / seconds, "", detail)


def _transactions(sentence: Sentence) -> Iterator[list[str]]:
    columns = {"lower": [word.lower() for word in sentence.words], "tag": sentence.columns["tag"]}
    for i, label in enumerate(sentence.columns["chunk"]):
        inside = (atom for atom in _ATOMS if 0 <= i + atom.offset < len(sentence))
        yield [*(f"{atom}{columns[atom.attribute][i + atom.offset]}" for atom in inside), label]


def _constraints(bench: Workbench, table: Table) -> None:
    plain = bench.chunker.nlp
    both = spacy.blank("en", vocab=plain.vocab)
    constraints = both.add_pipe("association_constraints")
    both.initialize(
        lambda: make_examples(both.vocab, bench.train, given=["tag"], sentences_per_doc=200)
    )
    both.add_pipe("crf_chunker", source=plain)
    without, constrained = (bench.score(nlp, "spans_chunks_f", ["tag"]) for nlp in (plain, both))
    detail = f"{constrained:.2f} against {without:.2f}, with {len(constraints.rules.rules)} rules"
    table.judge("F1 lost to the default constraints", without - constrained, "≤ 0.05", detail)
    slow, fast = speeds(bench, plain, piping(both), piping(plain))
    table.judge(
        "speed with them over that without",
        slow / fast,
        "≥ 0.5",
        f"{slow:,.0f} against {fast:,.0f} tokens/s",
    )
