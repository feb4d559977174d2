"""Ripple Down Rules: tags and chunks on CoNLL-2000, and Vietnamese words."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import spacy
from spacy.attrs import ORTH, TAG
from spacy.language import Language
from spacy.scorer import Scorer
from spacy.tokens import Doc
from spacy.training import Example

from spacy_seqrules.corpus import Sentence, make_doc, make_examples, read_corpus
from spacy_seqrules.features.templates.presets import PRESETS
from spacy_seqrules.rules.rule import walk

from .decoding import piping, speeds
from .tables import Table
from .timing import side_by_side, timed
from .workbench import Workbench, fit_pipeline


def run(bench: Workbench) -> Iterator[Table]:
    table, tagger = Table("rdr"), fit_pipeline(bench.train, {"rdr_tagger": {}})
    known, unknown = (bench.score(tagger.nlp, f"tag_acc_{kind}") for kind in ("known", "unknown"))
    detail = f"{_size(tagger.nlp)}; known words {known:.2f}, unknown {unknown:.2f}"
    table.judge("accuracy on the POS column", bench.score(tagger.nlp, "tag_acc"), "≥ 97.2", detail)
    settings = {"templates": "rdrpostagger", "initial": "rdrpostagger"}
    plain = fit_pipeline(bench.train, {"rdr_tagger": settings}).nlp
    table.judge(
        "with RDRPOSTagger's templates and guesses", bench.score(plain, "tag_acc"), "", _size(plain)
    )
    table.judge("seconds to train", tagger.seconds)

    tags = [doc.to_array([TAG]) for doc in bench.test_docs(tagger.nlp)]

    def ceiling(docs: list[Doc]) -> None:
        for doc, own in zip(docs, tags):
            doc.to_array([ORTH])
            doc.from_array([TAG], own)

    ours, most = speeds(bench, tagger.nlp, piping(tagger.nlp), ceiling)
    detail = f"{ours:,.0f} against {most:,.0f} tokens/s"
    table.judge("tagging, as a share of spaCy's ceiling, %", 100 * ours / most, "≥ 30", detail)
    yield table


def run_segmenter(bench: Workbench) -> Iterator[Table]:
    table = Table("segmenter")
    lines = list(read_corpus(bench.corpora / "vietnamese" / "Train_gold.txt"))
    treebank, english = (
        [list(read_corpus(bench.corpora / "ud" / f"{name}-ud-{part}.conllu")) for part in parts]
        for name, parts in (("vi_vtb", ("train", "test")), ("en_ewt", ("test",)))
    )
    word_list = bench.corpora / "vietnamese" / "words.txt"
    for what, train, test, words, target in (
        ("Train_gold.txt with words.txt", lines[:2695], lines[-300:], word_list, "≥ 97.6"),
        ("Train_gold.txt alone", lines[:2695], lines[-300:], None, "≥ 94.5"),
        ("UD Vietnamese-VTB", *treebank, None, "≥ 89.5"),
    ):
        nlp = _segmenter(train, words)
        detail = f"{sum(1 for _ in walk(nlp.tokenizer.rules.rules))} rules"
        table.judge(f"word F1, {what}", _word_f(nlp, test, 1), target, detail)
        table.judge("the same, ten sentences a text", _word_f(nlp, test, 10))

    dev = list(read_corpus(bench.corpora / "ud" / "vi_vtb-ud-dev.conllu"))
    plain = [template for template in PRESETS["rdr_segmenter"] if "alone" not in template]
    scores = [_word_f(each, dev, 1) for each in (nlp, _segmenter(treebank[0], None, plain))]
    detail = "{:.2f} against {:.2f}".format(*scores)
    table.judge("F1 gained by `alone`, VTB's dev part", scores[0] - scores[1], "", detail)

    ours, theirs = side_by_side(
        _seconds_per_character(nlp, treebank[1]),
        _seconds_per_character(spacy.blank("en"), english[0]),
        rounds=9,
    )
    detail = f"{1 / ours:,.0f} against {1 / theirs:,.0f} characters/s"
    table.judge("speed over that of spaCy's English tokenizer", theirs / ours, "≥ 0.25", detail)
    yield table


def _size(nlp: Language) -> str:
    return f"{sum(depth > 0 for depth, _ in walk(nlp.pipeline[-1][1].rules.rules)):,} exceptions"


def _segmenter(
    sentences: Sequence[Sentence],
    word_list: Path | None,
    templates: str | list[str] = "rdr_segmenter",
) -> Language:
    tokenizer = {
        "@tokenizers": "spacy_seqrules.RDRSegmenter.v1",
        "word_list": word_list and str(word_list),
        "templates": templates,
    }
    nlp = spacy.blank("vi", config={"nlp": {"tokenizer": tokenizer}})
    nlp.initialize(lambda: make_examples(nlp.vocab, sentences, sentences_per_doc=200))
    return nlp


def _word_f(nlp: Language, sentences: Sequence[Sentence], per_text: int) -> float:
    starts = range(0, len(sentences), per_text)
    references = [make_doc(nlp.vocab, sentences[i : i + per_text], ()) for i in starts]
    for reference in references:
        reference.has_unknown_spaces = False  # or spaCy's scorer passes it over
    examples = [Example(nlp.make_doc(reference.text), reference) for reference in references]
    return 100 * Scorer.score_tokenization(examples)["token_f"]


def _seconds_per_character(nlp: Language, sentences: Sequence[Sentence]) -> Callable[[], float]:
    texts = [sentence.text for sentence in sentences]

    def trial() -> float:
        return timed(lambda: deque(map(nlp.make_doc, texts), maxlen=0))[0] / sum(map(len, texts))

    trial()
    return trial
