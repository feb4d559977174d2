"""CoNLL-U, with chunks and entities as `Chunk=` and `NER=` in its last field."""

import re
from collections.abc import Iterable, Iterator, Sequence

from ...errors import error_at
from ..schemes import OUTSIDE
from ..sentence import BLANK, LABEL_COLUMNS, Sentence
from .source import CorpusFile, Format, blocks, cells, data_rows, split_blanks

_FIELDS = ("id", "word", "lemma", "pos", "tag", "morph", "head", "dep", "deps", "misc")
_LAYOUT = _FIELDS[1:8]
_MISC_KEYS = {"chunk": "Chunk", "ent": "NER"}
_MISC_PATTERNS = {
    "chunk": re.compile(r"(?:^|\|)Chunk=([^|\n]+)", re.MULTILINE),
    "ent": re.compile(r"(?:^|\|)(?:NER|NE|name)=([^|\n]+)", re.MULTILINE),
}
_NO_SPACE = "SpaceAfter=No"
_NEW_DOCUMENT = "# newdoc"
_ID = re.compile(r"\d{1,9}(?:([-.])(\d{1,9}))?")
_ROW = re.compile(rf"{_ID.pattern}(?:\t[^\t]+){{5}}\t(?:\d+|_)(?:\t[^\t]+){{2}}\t(?:_|.*=.*)")


def detect(head: Sequence[str]) -> bool:
    rows = data_rows(head)
    fitting = sum(bool(_ROW.fullmatch("\t".join(_split(row)))) for row in rows)
    return 2 * fitting >= len(rows) > 0


def read(file: CorpusFile) -> Iterator[Sentence]:
    # A sentence whose labels are all blank still has the columns that the file has shown so far.
    head_rows = [row for row in map(_split, data_rows(file.head)) if len(row) == len(_FIELDS)]
    present = _filled_columns(dict(zip(_FIELDS, map(list, zip(*head_rows)))))
    starts_document = False
    for first_line, rows in blocks(file.lines):
        starts_document |= any(row.startswith(_NEW_DOCUMENT) for row in rows)
        tokens, spaces = _read_tokens(rows, first_line, file.source)
        if not tokens:
            continue
        fields = dict(zip(_FIELDS, map(list, zip(*tokens.values()))))
        present |= _filled_columns(fields)
        columns = {name: fields[name] for name in _LAYOUT if name == "word" or name in present}
        for name, pattern in _MISC_PATTERNS.items():
            if name in present:
                found = map(pattern.search, fields["misc"])
                columns[name] = [match[1] if match else OUTSIDE for match in found]
        lines, layout = list(tokens), tuple(columns)
        yield Sentence(columns, spaces, file.source, lines, starts_document, layout, fields["misc"])
        starts_document = False


def write(sentences: Iterable[Sentence], columns: Sequence[str]) -> Iterator[str]:
    for number, sentence in enumerate(sentences, 1):
        if sentence.starts_document:
            yield _NEW_DOCUMENT
        yield f"# sent_id = {number}"
        yield f"# text = {cells([sentence.text])[0]}"
        blank = [BLANK] * len(sentence)
        fields = [cells(sentence.column(name)) if name in columns else blank for name in _LAYOUT]
        ids = map(str, range(1, len(sentence) + 1))
        yield from map("\t".join, zip(ids, *fields, blank, _misc(sentence, columns)))
        yield ""


def _split(row: str) -> list[str]:
    if "\t" not in row:
        return split_blanks(row)
    fields = row.split("\t")
    return [field.strip(" ") for field in fields] if " " in row else fields


def _read_tokens(
    rows: list[str], first_line: int, source: str
) -> tuple[dict[int, list[str]], list[bool]]:
    """The fields of each word by its line, and the spacing. Ranges and empty nodes are no words."""
    tokens: dict[int, list[str]] = {}
    spaces = []
    range_end, space_after_range = 0, True
    for line, row in enumerate(rows, first_line):
        if row.startswith("#"):
            continue
        fields = _split(row)
        if len(fields) != len(_FIELDS) or "" in fields:
            cause = f"the row has {sum(map(bool, fields))} fields, but CoNLL-U has {len(_FIELDS)}"
            raise error_at(source, line, f"{cause}. Separate them by tabs, with _ for a blank.")
        number = len(tokens) + 1
        space = _NO_SPACE not in fields[-1]
        if fields[0] == str(number):
            tokens[line] = fields
            # The words of a range are written together, and the range says what follows them.
            spaces.append(
                space if number > range_end else number == range_end and space_after_range
            )
        elif not (match := _ID.fullmatch(fields[0])) or not match[1]:
            cause = f"the ID is {fields[0]!r} where {number} is due"
            raise error_at(source, line, f"{cause}. Number each sentence's words from 1.")
        elif match[1] == "-":
            range_end, space_after_range = int(match[2]), space
    return tokens, spaces


def _filled_columns(fields: dict[str, list[str]]) -> set[str]:
    misc = "\n".join(fields.get("misc", ()))
    filled = {name for name, values in fields.items() if values.count(BLANK) < len(values)}
    return filled | {name for name, pattern in _MISC_PATTERNS.items() if pattern.search(misc)}


def _misc(sentence: Sentence, columns: Sequence[str]) -> list[str]:
    entries = [
        [f"{key}={label}" for label in cells(sentence.column(name))]
        for name, key in _MISC_KEYS.items()
        if name in columns
    ]
    entries.append(["" if space else _NO_SPACE for space in sentence.spaces or sentence.words])
    return ["|".join(filter(None, token_entries)) or BLANK for token_entries in zip(*entries)]


def _holds(columns: list[str]) -> list[str]:
    return [name for name in columns if name == "word" or name in LABEL_COLUMNS]


FORMAT = Format("conllu", (".conllu",), detect, read, write, _holds)
