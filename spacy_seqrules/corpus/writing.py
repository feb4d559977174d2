"""Writing a corpus in any format, so that it reads back with no options."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from ..errors import SeqRulesError, warn
from ..files.atomic import open_binary_output, open_output
from ..files.binary import StrPath
from .alignment import split_lines, tokenized
from .detection import check_format, detect_format, format_of
from .formats import FORMATS, sheet
from .formats.source import declaration, peek_head
from .formats.table import Table, detect_table
from .sentence import LABEL_COLUMNS, SPAN_COLUMNS, TOKEN_COLUMNS, Sentence, is_spare

_SAMPLE_SENTENCES = 100


def write_corpus(
    sentences: Iterable[Sentence],
    path: StrPath | None,
    *,
    format: str | None = None,
    columns: Sequence[str] | None = None,
    keep_spare: bool = False,
) -> None:
    """Stream `sentences` to `path`, which is replaced only on success. None is standard output.

    format: by default what the path's ending names, else "conll".
    columns: the columns to write, in order. By default, all but the spare ones (`col3`).
    keep_spare: whether that default takes in the spare ones too.
    """
    check_format(format)
    format = format or format_of(path) or "conll"
    sentences = filter(None, map(Sentence.without_whitespace, sentences))
    writer = FORMATS[format].write
    if writer is None:  # as the ending .ann would name
        check_format(format)
        return
    if not FORMATS[format].has_offsets:
        sentences = chain.from_iterable(map(split_lines, map(tokenized, sentences)))
    sample = list(islice(sentences, _SAMPLE_SENTENCES))
    written = _choose_columns(sample, format, columns, keep_spare) if sample else ["word"]
    seen: dict[str, list] = {}
    sentences = _noting_columns(chain(sample, sentences), seen)
    lines = writer(sentences, written)
    if FORMATS[format].signature:
        with open_binary_output(path) as stream:
            stream.writelines(lines)
    else:
        if sample and format in ("conll", "segmented"):
            lines = _declared_if_unclear(lines, format, written, path)
        with open_output(path) as output:
            output.writelines(map("{}\n".format, lines))
    wanted = columns or [name for name in seen if keep_spare or not is_spare(name)]
    if dropped := [name for name in wanted if name in seen and name not in written]:
        warn(
            f"The {format} output leaves out {', '.join(dropped)}. "
            "The formats conll, jsonl and spacy hold any column that the first sentences have."
        )


def _choose_columns(
    sample: list[Sentence], format: str, asked: Sequence[str] | None, keep_spare: bool
) -> list[str]:
    present = list(dict.fromkeys(name for sentence in sample for name in sentence.columns))
    if absent := [name for name in asked or () if name not in present]:
        raise SeqRulesError(
            f"There is no column {absent[0]!r} to write. Choose from {', '.join(present)}."
        )
    if asked:
        names = list(dict.fromkeys(asked if "word" in asked else ["word", *asked]))
    else:
        kept = [name for name in present if keep_spare or not is_spare(name)]
        others = [name for name in kept if name not in LABEL_COLUMNS]
        order = dict.fromkeys(["word", *TOKEN_COLUMNS, *others, *SPAN_COLUMNS])
        names = [name for name in order if name in present or not FORMATS[format].is_rectangular]
    return FORMATS[format].holds(names)


def _noting_columns(sentences: Iterable[Sentence], seen: dict[str, list]) -> Iterator[Sentence]:
    for sentence in sentences:
        seen.update(sentence.columns)
        yield sentence


def _declared_if_unclear(
    lines: Iterator[str], format: str, columns: Sequence[str], path: StrPath | None
) -> Iterator[str]:
    """Add a first line that says what the file is, but only if needed: other tools trip over it."""
    head, lines = peek_head(lines)
    is_clear = detect_format(head, format_of(path)) == format and not sheet.find_delimiter(head)
    if format == "segmented":
        return lines if is_clear else chain([declaration("format", format)], lines)
    table = Table("\t", tuple(columns))
    if is_clear and detect_table(head) == table and not table.count_title_lines(head):
        return lines
    return chain([declaration("columns", "\t".join(columns))], lines)
