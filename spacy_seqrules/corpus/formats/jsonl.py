"""JSON Lines: on each line, tokens with lists of labels, or a text with character spans."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

from ...errors import SeqRulesError, error_at
from ..roles import holds_span_labels, holds_universal_pos, span_role, span_role_of_labels
from ..schemes import spans_of
from ..sentence import LABEL_COLUMNS, SPAN_COLUMNS, Sentence
from . import offsets
from .record import LIST_KEYS, Record
from .source import CorpusFile, Format, data_rows

_START = re.compile(r'(\[\s*)?\{\s*"[^"]*"\s*:')
_SPANS = "spans"


def read(file: CorpusFile) -> Iterator[Sentence]:
    roles = _guess_roles(file)
    for line, text in enumerate(file.lines, 1):
        if not text or text.startswith(("#", "//")):
            continue
        try:
            record = Record.parse(text)
            columns, spaces = _read_record(record, roles, file)
        except SeqRulesError as error:
            raise error_at(file.source, line, str(error)) from None
        if words := columns["word"]:
            lines = [line] * len(words)
            yield Sentence(
                columns, spaces, file.source, lines, record.starts_document, tuple(columns)
            )


def write(sentences: Iterable[Sentence], columns: Sequence[str]) -> Iterator[str]:
    for sentence in sentences:
        present = {name: sentence.columns[name] for name in columns if name in sentence.columns}
        record: dict[str, Any] = {"text": sentence.text, "tokens": present.pop("word")}
        record |= {LIST_KEYS[name][0]: present[name] for name in LABEL_COLUMNS if name in present}
        if others := {name: values for name, values in present.items() if name not in LIST_KEYS}:
            record["columns"] = others
        if span_columns := [name for name in SPAN_COLUMNS if name in present]:
            record[_SPANS] = _character_spans(sentence, span_columns)
        if sentence.starts_document:
            record["starts_document"] = True
        yield json.dumps(record, ensure_ascii=False)


def _guess_roles(file: CorpusFile) -> dict[str, str]:
    """The column for each list and for the spans, where the key leaves room for doubt."""
    records = []
    for text in file.head:
        with suppress(SeqRulesError):  # reported when reading gets there
            records.append(Record.parse(text))

    def labels(name: str) -> list[str]:
        return [label for record in records for label in record.lists.get(name, ()) if label]

    types = [span[2] for record in records for span in record.spans or ()]
    roles = {_SPANS: file.span_column or span_role(types)}
    if holds_span_labels(labels("tag")) and not any(map(labels, SPAN_COLUMNS)):
        roles["tag"] = file.span_column or span_role_of_labels(labels("tag"))
    if not holds_universal_pos(labels("pos")) and ("tag" in roles or not labels("tag")):
        roles["pos"] = "tag"
    return roles


def _read_record(
    record: Record, roles: dict[str, str], file: CorpusFile
) -> tuple[dict[str, list], list[bool] | None]:
    """The columns and the spacing."""
    text, words = record.text, record.words
    columns: dict[str, list] = {
        roles.get(name, name): labels for name, labels in record.lists.items()
    }
    if words is None:
        extents: list[offsets.Extent] | None = offsets.tokenize(text, file.tokenizer)
    else:
        extents = offsets.locate(text, words)
    # Lists of span labels say all that the spans do, and can mark labels as missing too.
    has_spans = record.spans is not None and columns.keys().isdisjoint(SPAN_COLUMNS)
    if extents is None:
        if has_spans:
            raise SeqRulesError('spans need a "text" that holds the tokens in order. Add it.')
        return {"word": words or [], **columns}, None
    if has_spans:
        spans = [offsets.trim(text, span) for span in record.spans or ()]
        pieces = offsets.split_at_edges(extents, spans)
        if columns and len(pieces) > len(extents):
            raise SeqRulesError("a span starts or ends inside a labelled token. Align the two.")
        extents = pieces
        columns[roles[_SPANS]] = offsets.label_tokens(extents, spans)
    words = [text[start:end] for start, end in extents]
    return {"word": words, **columns}, offsets.spaces_between(extents)


def _character_spans(sentence: Sentence, columns: Sequence[str]) -> list[dict[str, Any]]:
    words = sentence.words
    spaces = sentence.spaces or [True] * len(words)
    starts = [0, *accumulate(len(word) + space for word, space in zip(words, spaces))]
    return [
        {
            "start": starts[start],
            "end": starts[end - 1] + len(words[end - 1]),
            "label": label,
            "column": name,
        }
        for name in columns
        for start, end, label in spans_of(sentence.columns[name])
    ]


def detect(head: Sequence[str]) -> bool:
    rows = data_rows(head)
    return bool(_START.match(rows[0])) or rows[:2] == ["[", "{"]


FORMAT = Format("jsonl", (".jsonl", ".ndjson"), detect, read, write, is_rectangular=False)
