"""Annotation in blocks, which other processes can take, and which outlast an interruption."""

import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from itertools import chain, groupby, islice
from typing import Any, NamedTuple

import srsly

from ...corpus import Sentence
from ...corpus.sentence import Origin
from ...distributed import current_cluster
from ...errors import warn
from ...files.text import PAUSE
from ...processes import on_processes
from .annotator import Annotator, Item
from .checkpoints import Checkpoints

BLOCK_LENGTH = 250_000  # characters or so. Blocks are whole batches, so the output never differs.


class _Block(NamedTuple):
    key: str
    items: list[Any]


class _Done(NamedTuple):
    key: str | None  # None if it comes from a checkpoint
    lines: list[Any]  # text, or the fields of each line's sentences
    warnings: list[str]


def annotate_in_blocks(
    annotator: Annotator[Item],
    items: Iterable[Item],
    checkpoints: Checkpoints | None,
    *,
    n_process: int = 1,
    length: int | None = None,
) -> Iterator[Any]:
    """As `annotator.annotate`, on the current cluster if there is one, or else on processes."""

    def resumed(block: _Block) -> _Done | None:
        part = checkpoints.load(block.key) if checkpoints else None
        return part and _Done(None, *part)

    make, cluster = partial(_Worker, annotator), current_cluster()
    blocks = _blocks(annotator, items, length or BLOCK_LENGTH, has_keys=checkpoints is not None)
    with nullcontext(cluster.share(make)) if cluster else on_processes(make, n_process) as pool:
        for is_pause, turn in groupby(blocks, lambda block: block is PAUSE):
            if is_pause:
                yield PAUSE
                continue
            for done in pool.map(turn, resumed):
                if checkpoints and done.key:
                    checkpoints.save(done.key, [done.lines, done.warnings])
                for message in done.warnings:
                    warn(message)
                for line in done.lines:
                    yield line if isinstance(line, str) else list(map(_sentence, line))


class _Worker:
    def __init__(self, annotator: Annotator[Any]):
        self._annotator = annotator

    def __call__(self, block: _Block) -> _Done:
        with warnings.catch_warnings(record=True) as caught:
            lines = [
                line if isinstance(line, str) else list(map(_fields, line))
                for line in self._annotator.annotate(block.items)
            ]
        return _Done(block.key, lines, [str(warning.message) for warning in caught])


def _blocks(
    annotator: Annotator[Item], items: Iterable[Item], length: int, *, has_keys: bool
) -> Iterator[_Block]:
    nlp, job = annotator.nlp, hashlib.sha256()
    if has_keys:
        job.update(nlp.to_bytes(exclude=["vocab"]))
        kind = version("spacy-seqrules"), type(annotator).__name__, annotator.assigned
        job.update(f"{kind} {nlp.config.to_str()}".encode())

    def block_of(batches: list[list[Item]]) -> _Block:
        block, digest = list(chain.from_iterable(batches)), job.copy()
        for item in block if has_keys else ():
            digest.update(srsly.msgpack_dumps(item if isinstance(item, str) else _fields(item)))
        return _Block(digest.hexdigest()[:32], block)

    n_batches = max(length // annotator.batch_characters, 1)
    for is_pause, turn in groupby(annotator.in_batches(list, items), lambda b: b[0] is PAUSE):
        if is_pause:
            yield PAUSE
        while not is_pause and (batches := list(islice(turn, n_batches))):
            yield block_of(batches)


def _fields(sentence: Sentence) -> list[Any]:
    """As plain data, in the order of a Sentence's fields. Writers need no line numbers."""
    shown = sentence.columns, sentence.spaces, sentence.source, (), sentence.starts_document, (), ()
    return [
        *shown,
        sentence.origin and list(sentence.origin),
        json.dumps(sentence.fields),
        sentence.rows,
    ]


def _sentence(fields: list[Any]) -> Sentence:
    *shown, origin, record, rows = fields
    return replace(
        Sentence(*shown), origin=origin and Origin(*origin), fields=json.loads(record), rows=rows
    )
