"""Labelling text or a corpus as a stream."""

from collections.abc import Iterable, Sequence
from itertools import chain

from ...corpus import format_of, write_corpus
from ...corpus.detection import check_format
from ...corpus.sentence import is_spare
from ...distributed import current_cluster, on_cluster
from ...files.binary import StrPath
from ..common.corpora import supply_columns
from ..common.pipelines import import_code, load_pipeline
from ..common.segmenting import segmenter_of, with_underscores
from ..common.sources import InputKind, RawText, check_kind, read_source
from .annotator import Annotator, SentenceAnnotator, TextAnnotator
from .blocks import annotate_on_cluster
from .checkpoints import checkpoints_beside
from .lines import LINE_FORMATS, write_lines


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
) -> None:
    """Without a `kind`, the source is raw text unless it clearly is a corpus."""
    check_format(format)
    check_kind(kind, has_columns=bool(columns or given))
    import_code(code)
    nlp = load_pipeline(model)
    format = format or format_of(output) or "conll"
    content = read_source(
        nlp,
        source,
        kind=kind,
        given=given,
        columns=columns,
        encoding=encoding,
        keep_blank=format in LINE_FORMATS,
    )
    given = supply_columns(nlp, given)
    is_raw = isinstance(content, RawText)
    items = content.lines if isinstance(content, RawText) else content
    annotator: Annotator = TextAnnotator(nlp) if is_raw else SentenceAnnotator(nlp, given)
    with on_cluster(scheduler), checkpoints_beside(output if scheduler else None) as checkpoints:
        if cluster := current_cluster():
            lines = annotate_on_cluster(cluster, annotator, items, checkpoints)
        else:
            lines = annotator.annotate(items)
        if format == "slash" and segmenter_of(nlp):
            lines = (list(map(with_underscores, line)) for line in lines)
        if format in LINE_FORMATS and (is_raw or kind is InputKind.TOKENIZED):
            write_lines(lines, output, format, annotator.assigned)
        else:
            keep_spare = any(map(is_spare, given))
            write_corpus(chain.from_iterable(lines), output, format=format, keep_spare=keep_spare)
