"""Accuracy with default settings on CoNLL-2000."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.training import Example

from spacy_seqrules.corpus import Sentence, SpanCounts, make_doc, make_examples, read_corpus
from spacy_seqrules.pipeline.annotations.targets import target_of
from spacy_seqrules.pipeline.training.alignment import retokenized

from .tables import Table
from .workbench import TAGGER_AND_CHUNKER, Workbench, fit_pipeline

_STARTER = Path(__file__).parents[1] / "assets" / "starter" / "train.conll"
_CHUNK_F = "spans_chunks_f"

_AS_TYPED = {"-LRB-": "(", "-RRB-": ")", "-LCB-": "{", "-RCB-": "}", "``": '"', "''": '"', "`": "'"}
_LEANS_RIGHT = re.compile(r"-L[RC]B-|``?|[A-Z]*\$|#")
_LEANS_LEFT = re.compile(r"-R[RC]B-|''?|[.,;:?!%]|n't|'(s|re|ve|ll|d|m)", re.IGNORECASE)


def run(bench: Workbench) -> Iterator[Table]:
    table = Table("accuracy")
    given = bench.score(bench.chunker.nlp, _CHUNK_F, ["tag"])
    table.judge("chunk F1, tags given", given, "≥ 94.0", "31 templates")
    same = fit_pipeline(bench.train, {"crf_chunker": {"templates": "phan_chunker"}}, ["tag"]).nlp
    detail = "CRF++: 93.80; python-crfsuite: 93.56"
    table.judge("the same with 19 templates", bench.score(same, _CHUNK_F, ["tag"]), "", detail)
    tags = bench.score(bench.tagger.nlp, "tag_acc")
    table.judge("accuracy on the POS column", tags, "≥ 98.0")

    nlp = spacy.load(bench.saved_pipeline)
    from_words = bench.score(nlp, _CHUNK_F)
    table.judge("chunk F1 from words alone", from_words, "≥ 93.0")
    for what, size in (("a sentence", 1), ("ten sentences", 10)):
        raw = score_raw_text(nlp, list(map(detokenized, bench.test)), size, _CHUNK_F)
        table.judge(
            f"F1 lost on raw text, {what} a Doc", from_words - raw, "≤ 1.0", f"F1 {raw:.2f}"
        )

    starter = fit_pipeline(list(read_corpus(_STARTER)), TAGGER_AND_CHUNKER).nlp
    table.judge("starter model: accuracy on the POS column", bench.score(starter, "tag_acc"))
    table.judge("starter model: chunk F1 from words alone", bench.score(starter, _CHUNK_F))
    yield table


def run_typed(bench: Workbench) -> Iterator[Table]:
    """What entities lose when the pipeline has to find tokens and sentences itself."""
    table, english = Table("typed-text"), bench.conll2003["testb"]
    spanish = fit_pipeline(bench.conll2002("esp.train"), {"crf_ner": {}}, lang="es").nlp
    nlp = fit_pipeline(bench.conll2003["train"], {"crf_ner": {}}).nlp
    for name, model, test in (
        ("English", nlp, english),
        ("Spanish", spanish, bench.conll2002("esp.testb")),
    ):
        gold, raw = (
            f_score(model, test),
            score_raw_text(model, list(map(detokenized, test)), 10, "ents_f"),
        )
        table.judge(
            f"{name}: F1 lost, ten sentences a Doc",
            gold - raw,
            "≤ 0.7",
            f"{raw:.2f} against {gold:.2f}",
        )
    typed = list(map(detokenized, english))
    apart = [
        Sentence(
            {"word": [*one.words, "\n\n"], "ent": [*one.columns["ent"], "O"]},
            [*one.spaces[:-1], False, False],
        )
        for one in typed
    ]
    nlp = fit_pipeline(
        bench.conll2003["train"], {"crf_ner": {"mentions": False}}
    ).nlp  # They would gain.
    alone, joined = (
        score_raw_text(nlp, typed, 1, "ents_f"),
        score_raw_text(nlp, apart, 20, "ents_f"),
    )
    detail = f"{joined:.2f} against {alone:.2f}"
    table.judge(
        "F1 lost, twenty sentences a text between blank lines", alone - joined, "≤ 0.2", detail
    )
    yield table


def detokenized(sentence: Sentence) -> Sentence:
    """The sentence as a person would have typed it."""
    words = sentence.words
    spaces = [
        not (_LEANS_RIGHT.fullmatch(word) or _LEANS_LEFT.fullmatch(following))
        for word, following in zip(words, [*words[1:], ""])
    ]
    typed = [_AS_TYPED.get(word, word).replace("\\/", "/").replace("\\*", "*") for word in words]
    return Sentence({**sentence.columns, "word": typed}, spaces)


def score_raw_text(nlp: Language, typed: list[Sentence], per_doc: int, key: str) -> float:
    references = [
        make_doc(nlp.vocab, typed[i : i + per_doc]) for i in range(0, len(typed), per_doc)
    ]
    examples = [Example(nlp.make_doc(reference.text), reference) for reference in references]
    return 100 * nlp.evaluate(examples)[key]


def f_score(nlp: Language, test: Sequence[Sentence], per_doc: int = 1) -> float:
    """Of entities, as `seqrules evaluate` counts them: a text with spans is scored as raw text."""
    examples = list(make_examples(nlp.vocab, test, sentences_per_doc=per_doc))
    examples = retokenized(examples, nlp.tokenizer)
    counts, target = SpanCounts(), target_of("ent")
    for doc, example in zip(nlp.pipe(each.predicted for each in examples), examples):
        counts.add(*target.compared(Example(doc, example.reference)))
    return 100 * counts.overall.f
