"""A teacher labels raw text, and a fast CRF learns from that (Hinton, Vinyals and Dean 2015)."""

import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import spacy
from spacy.language import Language

from ..corpus import Score, Sentence
from ..corpus.docs import CHUNKS_KEY, columns_of
from ..corpus.sentence import confidence_of
from ..distributed import on_cluster
from ..errors import SeqRulesError, error_at
from ..features.pretrained.sources import VECTORS, Embeddings
from ..files.binary import StrPath, source_name
from ..pipeline.annotations.targets import Target, target_of
from ..progress import progress_bar
from ..user_code import import_code
from .annotate.annotator import SentenceAnnotator
from .annotate.blocks import annotate_in_blocks
from .annotate.checkpoints import checkpoints_beside
from .common.components import able_to, labellers
from .common.corpora import needed_columns, unlabelled
from .common.pipelines import check_output, load_pipeline, save_pipeline
from .common.sources import InputKind, RawText, read_source, text_records
from .evaluate import score_columns
from .train.builder import PipelineBuilder
from .train.run import Corpora, TrainingRun

LEAST_CONFIDENCE = 0.6  # of a label that is passed on. The student sums over the others.

_FACTORIES = {"tag": "crf_tagger", "pos": "crf_tagger", "chunk": "crf_chunker", "ent": "crf_ner"}
_BLOCK_LENGTH = 25_000  # characters between checkpoints: seconds for a transformer
_HELD_OUT_SHARE, _MOST_HELD_OUT, _PROBED = 0.05, 500, 20


class Side(NamedTuple):
    on_dev: dict[str, Score]  # by column
    words_per_second: float


class Comparison(NamedTuple):
    teacher: Side
    student: Side
    agreement: dict[str, Score]  # the student, scored against the teacher's labels
    n_texts: int  # that the teacher labelled


def distill(
    model: StrPath,
    text: StrPath,
    output: StrPath,
    *,
    corpus: StrPath | None = None,
    dev: StrPath | None = None,
    kind: InputKind | None = None,
    targets: Sequence[str] = (),
    embeddings: str | None = None,
    settings: Iterable[str] = (),
    layout: Sequence[str] | None = None,
    encoding: str | None = None,
    code: Iterable[StrPath] = (),
    n_process: int = 1,
    scheduler: str | None = None,
) -> Comparison:
    """Save the student. The two are compared on `dev`, or else on some of the text, held out."""
    check_output(output)
    import_code(code)
    teacher = load_pipeline(model)
    if needed := needed_columns(teacher):
        problem = f"this pipeline must be given {', '.join(needed)}, so it cannot label text."
        raise error_at(model, None, f"{problem} Give a teacher that needs only words.")
    content = read_source(teacher, text, kind=kind, encoding=encoding, ignores_spans=True)
    texts = list(text_records(content.lines) if isinstance(content, RawText) else content)
    if not texts:
        raise error_at(source_name(text), None, "there is no text. Give some to be labelled.")
    annotator = SentenceAnnotator(teacher, (), is_rated=bool(able_to(teacher, "marginals")))
    columns = _choose_columns(model, annotator, texts, targets)
    builder = _student_of(teacher, columns, settings, embeddings)

    corpora = Corpora(corpus or text, columns=layout, encoding=encoding)
    gold, held_out = (
        list(corpora.read(builder.nlp, path)) if path else [] for path in (corpus, dev)
    )
    for path, sentences in ((corpus, gold), (dev, held_out)):
        if path and not any(
            any(sentence.column(name)) for sentence in sentences for name in columns
        ):
            raise unlabelled(source_name(path), columns, "like the teacher's")
    texts = _new_texts(texts, [*gold, *held_out])
    if not dev:
        n_held_out = max(min(int(_HELD_OUT_SHARE * len(texts)), _MOST_HELD_OUT), 1)
        texts, held_out = texts[:-n_held_out], texts[-n_held_out:]
    if not texts:
        problem = "there is no text beyond that of --corpus and --dev. Give more."
        raise error_at(source_name(text), None, problem)

    with on_cluster(scheduler), checkpoints_beside(output) as checkpoints:
        lines = annotate_in_blocks(
            annotator, texts, checkpoints, n_process=n_process, length=_BLOCK_LENGTH
        )
        labelled = chain.from_iterable(
            progress_bar("Teacher", lines, unit="texts", total=len(texts))
        )
        taught = [_with_sure_labels(sentence, columns, LEAST_CONFIDENCE) for sentence in labelled]
        student = TrainingRun(builder, corpora, [*gold, *taught]).train()
        save_pipeline(student, output)

    speeds = [_words_per_second(nlp, held_out) for nlp in (teacher, student)]
    answers = [
        _with_sure_labels(line[0], columns, 0) for line in annotator.annotate(held_out) if line
    ]
    sides = [
        Side(score_columns(nlp, held_out, _targets(nlp, columns)) if dev else {}, speed)
        for nlp, speed in zip((teacher, student), speeds)
    ]
    return Comparison(
        sides[0], sides[1], score_columns(student, answers, _targets(student, columns)), len(taught)
    )


def _targets(nlp: Language, columns: Sequence[str]) -> dict[str, Target]:
    written = {step.column: step.target for step in labellers(nlp).values()}
    return {column: written.get(column) or target_of(column) for column in columns}


def _choose_columns(
    model: StrPath, annotator: SentenceAnnotator, texts: Sequence[Sentence], asked: Sequence[str]
) -> list[str]:
    """A component need not declare what it writes, so the first texts are tried too."""
    docs = annotator.nlp.pipe(text.text[:1000] for text in texts[:_PROBED])
    found = {*annotator.assigned, *(name for doc in docs for name in columns_of(doc, CHUNKS_KEY))}
    offered = [name for name in _FACTORIES if name in found]
    if not offered:
        problem = "this pipeline writes no tags, chunks or entities. Give a teacher that does."
        raise error_at(model, None, problem)
    if not set(offered).issuperset(asked) or {"tag", "pos"}.issubset(asked):
        raise SeqRulesError(
            f"The teacher writes {', '.join(offered)}. Choose --target from those, "
            "and only one of tag and pos."
        )
    usual = [name for name in offered if name != "pos" or "tag" not in offered]
    columns = [name for name in offered if name in (asked or usual)]
    annotator.assigned = [*columns, *(confidence_of(name) for name in annotator.rated)]
    return columns


def _student_of(
    teacher: Language, columns: Collection[str], settings: Iterable[str], embeddings: str | None
) -> PipelineBuilder:
    """It has the teacher's tokenizer, so that the labels fit its tokens."""
    tokenizer = teacher.config.interpolate()["nlp"]["tokenizer"]
    nlp = spacy.blank(teacher.lang or "xx", config={"nlp": {"tokenizer": tokenizer}})
    if hasattr(nlp.tokenizer, "from_bytes"):
        nlp.tokenizer.from_bytes(teacher.tokenizer.to_bytes(exclude=["vocab"]), exclude=["vocab"])  # type: ignore[union-attr]
    if embeddings and VECTORS in embeddings.split(","):
        nlp.vocab.vectors = teacher.vocab.vectors
    if embeddings:  # A wrong name should not have to wait for the teacher.
        Embeddings.check(embeddings, nlp.vocab)
    targets = ["crf_tagger.target=pos"] if "pos" in columns else []
    factories = [_FACTORIES[column] for column in columns]
    return PipelineBuilder(
        factories, [*targets, *settings], lang=None, base=nlp, embeddings=embeddings
    )


def _new_texts(texts: Iterable[Sentence], labelled: Iterable[Sentence]) -> list[Sentence]:
    """People's labels count for more than the teacher's, and held-out texts must stay unseen."""
    known = {"".join(sentence.words) for sentence in labelled}
    return [text for text in texts if "".join(text.words) not in known]


def _with_sure_labels(sentence: Sentence, columns: Sequence[str], least: float) -> Sentence:
    """With only the teacher's labels, and of those only the ones that it is sure enough of."""

    def sure(column: str) -> Iterator[str | None]:
        for label, rate in zip(sentence.column(column), sentence.column(confidence_of(column))):
            yield label if rate is None or rate >= least else None

    labels = {column: list(sure(column)) for column in columns}
    return replace(sentence, columns={"word": sentence.words, **labels}, layout=(), rows=())


def _words_per_second(nlp: Language, sentences: Sequence[Sentence]) -> float:
    """From raw text that the pipeline has not met, once it has loaded all that it needs."""
    texts = [sentence.origin.text if sentence.origin else sentence.text for sentence in sentences]
    nlp("Ready.")
    start = time.perf_counter()
    n_words = sum(map(len, nlp.pipe(texts)))
    return n_words / (time.perf_counter() - start)
