"""Reading what a pipeline is to label: raw text, tokenized lines or a corpus."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple, cast

from spacy.language import Language
from spacy.tokens import Doc

from ...corpus import Sentence, format_of, make_doc
from ...corpus.formats.source import BLANKS, Needs, split_blanks
from ...corpus.reading import EmptyCorpusError, files_in
from ...corpus.sentence import SPAN_COLUMNS, Origin
from ...corpus.sniffing import sniff
from ...errors import SeqRulesError, error_at
from ...files.atomic import is_stream
from ...files.binary import StrPath, peek_start, read_chunks, source_name
from ...files.text import PAUSE, decode_lines
from ...progress import progress_bar
from .corpora import needed_columns, read_for, spelt_for


class InputKind(Enum):
    RAW = auto()
    TOKENIZED = auto()
    CORPUS = auto()


class RawText(NamedTuple):
    lines: Iterator[str]


def check_kind(kind: InputKind | None, *, has_columns: bool) -> None:
    if has_columns and kind not in (None, InputKind.CORPUS):
        raise SeqRulesError("Text has no columns. Leave out --columns and --given.")


def read_source(
    nlp: Language,
    source: StrPath,
    *,
    kind: InputKind | None,
    fallback: InputKind = InputKind.RAW,
    given: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    keep_blank: bool = False,
    ignores_spans: bool = False,
    marks_pauses: bool = False,
) -> RawText | Iterator[Sentence]:
    """Without a `kind`, the source is of the `fallback` kind unless it clearly is a corpus.

    keep_blank: whether a blank line of text stays, as an empty line or sentence.
    ignores_spans: whether texts are to be labelled anew, whatever spans they come with.
    marks_pauses: whether PAUSE stands among the lines or records where their sender waits.
    """
    content = None if os.path.isdir(source) else read_chunks(source, marks_pauses=marks_pauses)
    if kind is None:
        is_corpus = True
        if content and not (columns or given or format_of(source)):
            is_corpus, content = sniff(content, source_name(source), encoding)
        kind = InputKind.CORPUS if is_corpus else fallback
    needed = list(dict.fromkeys([*given, *needed_columns(nlp)]))
    if kind is InputKind.CORPUS:
        needs = Needs(
            ignores_spans=ignores_spans and set(needed).isdisjoint(SPAN_COLUMNS),
            fits_tokenizer=True,
        )
        read = partial(
            read_for, nlp, source, given=needed, columns=columns, encoding=encoding, needs=needs
        )
        if content is None or (os.path.isfile(source) and not is_stream(source)):
            return _with_words(read())
        return _read_turns(read, content)
    lines: Iterator[str] = chain.from_iterable(
        _read_text(path, content or read_chunks(path), encoding, needed=needed)
        for path in files_in(source)
    )
    if not keep_blank:
        lines = (line for line in lines if line or line is PAUSE)
    if kind is InputKind.RAW:
        return RawText(lines)
    return (cast(Sentence, line) if line is PAUSE else _of_tokens(nlp, line) for line in lines)


def text_records(lines: Iterable[str]) -> Iterator[Sentence]:
    """Raw texts, with words that only stand in until the pipeline has cut them."""
    for line in lines:
        if words := line.split():
            yield Sentence({"word": words}, origin=Origin(line, words))
        if line is PAUSE:
            yield cast(Sentence, line)


def _of_tokens(nlp: Language, line: str) -> Sentence:
    (sentence,) = spelt_for(nlp, [Sentence({"word": split_blanks(line)}).without_whitespace()])
    return sentence


def _read_turns(
    read: Callable[..., Iterator[Sentence]], content: Iterator[bytes]
) -> Iterator[Sentence]:
    """Readers look ahead. So if a sender of JSON waits, each of its turns is read by itself."""
    start, content = peek_start(content)
    if not (start.startswith(b'{"') and start.partition(b"\n")[0].rstrip().endswith(b"}")):
        yield from _with_words(read(content=filter(None, content)))
        return
    for is_turn, chunks in groupby(content, bool):
        yield from _with_words(read(content=chunks)) if is_turn else [PAUSE]


def _with_words(sentences: Iterator[Sentence]) -> Iterator[Sentence]:
    with suppress(EmptyCorpusError):
        yield from filter(None, map(Sentence.without_whitespace, sentences))


def _read_text(
    path: StrPath, content: Iterator[bytes], encoding: str | None, *, needed: Sequence[str]
) -> Iterator[str]:
    lines = decode_lines(content, source_name(path), encoding=encoding)
    with progress_bar("Reading", lines, unit="lines") as bar:
        for line in bar:
            is_blank = not line.strip()
            if needed and not is_blank:
                raise error_at(
                    source_name(path),
                    None,
                    f"this was read as text, but the pipeline needs {', '.join(needed)} to be "
                    "given. Give it a corpus (--as-corpus), or train one that needs only words.",
                )
            yield line if line is PAUSE else "" if is_blank else line.strip(BLANKS)


def doc_of(nlp: Language, text: str, tokenized: bool) -> Doc:
    """A pipeline that must be given columns takes them after each token, as in `dog/NN`."""
    needed = needed_columns(nlp)
    if not text.strip():
        raise SeqRulesError("The text is empty. Give a sentence.")
    if not (tokenized or needed):
        return nlp.make_doc(text)
    names = ["word", *needed]
    rows = [token.rsplit("/", len(needed)) for token in split_blanks(text.strip(BLANKS))]
    if not (tokenized and all(len(row) == len(names) and all(row) for row in rows)):
        raise SeqRulesError(
            f"The pipeline needs {', '.join(needed)} to be given. "
            f"Add --tokenized, and write each token as {'/'.join(names)}."
        )
    sentence = Sentence(dict(zip(names, map(list, zip(*rows)))), source="the text")
    return make_doc(nlp.vocab, list(spelt_for(nlp, [sentence])))
