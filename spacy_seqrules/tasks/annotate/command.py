"""Labelling text or a corpus as a stream."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from ...corpus import Sentence, format_of, write_corpus
from ...corpus.detection import check_format
from ...corpus.formats.tools import TOOLS
from ...corpus.sentence import confidence_of, is_spare
from ...distributed import on_cluster
from ...errors import SeqRulesError
from ...features.pretrained.sources import Embeddings
from ...files.binary import StrPath
from ...files.text import PAUSE
from ...user_code import import_code
from ..common.components import labellers
from ..common.corpora import supply_columns
from ..common.pipelines import load_pipeline
from ..common.segmenting import segmenter_of, with_underscores
from ..common.sources import InputKind, RawText, check_kind, read_source, text_records
from .annotator import Annotator, SentenceAnnotator, TextAnnotator
from .blocks import annotate_in_blocks
from .checkpoints import checkpoints_beside
from .columns import ColumnAnnotator
from .lines import LINE_FORMATS, write_lines
from .selection import least_sure


def annotate(
    model: StrPath,
    source: StrPath,
    output: StrPath | None = None,
    *,
    kind: InputKind | None = None,
    format: str | None = None,
    given: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    code: Iterable[StrPath] = (),
    scheduler: str | None = None,
    confidence: bool = False,
    n_least_sure: int | None = None,
    embeddings: str | None = None,
    n_process: int = 1,
) -> None:
    """Without a `kind`, the source is raw text unless it clearly is a corpus."""
    check_format(format)
    check_kind(kind, has_columns=bool(columns or given))
    if scheduler and n_process > 1:
        raise SeqRulesError("Choose either --scheduler or --n-process.")
    if embeddings and n_least_sure is None:
        raise SeqRulesError(
            "--embeddings is for --least-sure. A model keeps those it was trained with."
        )
    import_code(code)
    nlp = load_pipeline(model)
    vectors = None
    if embeddings:
        words = (
            word
            for step in labellers(nlp).values()
            for word in step.trained.featurizer.training_words
        )
        vectors = Embeddings.load(embeddings, nlp.vocab, Counter(words))
    format = format or format_of(output) or "conll"
    content = read_source(
        nlp,
        source,
        kind=kind,
        given=given,
        columns=columns,
        encoding=encoding,
        keep_blank=format in LINE_FORMATS,
        ignores_spans=any(step.has_spans for step in labellers(nlp).values()),
        marks_pauses=n_least_sure is None,
    )
    given = supply_columns(nlp, given)
    is_raw = isinstance(content, RawText)
    items: Iterable[Any] = content.lines if isinstance(content, RawText) else content
    if is_raw and (format in TOOLS or n_least_sure):  # Each line is then a record, and stays whole.
        items, is_raw = text_records(items), False
    is_rated = confidence or n_least_sure is not None
    annotator: Any
    if not is_raw:
        annotator = SentenceAnnotator(nlp, given, is_rated=is_rated)
    elif format == "conll" and not is_rated and ColumnAnnotator.suits(nlp):
        annotator = ColumnAnnotator(nlp)
    else:
        annotator = TextAnnotator(nlp, is_rated=is_rated)
    with on_cluster(scheduler), checkpoints_beside(output if scheduler else None) as checkpoints:
        if scheduler or n_process > 1:
            lines = annotate_in_blocks(annotator, items, checkpoints, n_process=n_process)
        else:
            lines = annotator.annotate(items)
        if isinstance(annotator, ColumnAnnotator):
            annotator.write(lines, output)
            return
        if n_least_sure is not None:
            chosen = least_sure(
                chain.from_iterable(lines), n_least_sure, list(annotator.rated), vectors
            )
            lines = (
                [sentence if confidence else _unrated(sentence, annotator)] for sentence in chosen
            )
        if format == "slash" and segmenter_of(nlp):
            lines = (line and list(map(with_underscores, line)) for line in lines)
        if format in LINE_FORMATS and (is_raw or kind is InputKind.TOKENIZED):
            write_lines(lines, output, format, annotator.assigned)
        else:
            keep_spare = any(map(is_spare, given))
            sentences = chain.from_iterable([line] if line is PAUSE else line for line in lines)
            write_corpus(sentences, output, format=format, keep_spare=keep_spare)


def _unrated(sentence: Sentence, annotator: Annotator[Any]) -> Sentence:
    rates = set(map(confidence_of, annotator.rated))
    return replace(sentence, columns={k: v for k, v in sentence.columns.items() if k not in rates})
