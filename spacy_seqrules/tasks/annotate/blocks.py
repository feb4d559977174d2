"""Annotation on a cluster: the input goes to the workers in blocks, and comes back in order."""

import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from itertools import chain, islice
from typing import Any, NamedTuple

import srsly

from ...corpus import Sentence
from ...corpus.sentence import Origin
from ...distributed import Cluster
from ...errors import warn
from .annotator import Annotator, Item, Line
from .checkpoints import Checkpoints

BLOCK_BATCHES = 10  # Blocks are whole batches, so workers see just the Docs that one process would.


class _Block(NamedTuple):
    key: str
    items: list[Any]


class _Done(NamedTuple):
    key: str | None  # None if it comes from a checkpoint
    lines: list[list[list[Any]]]  # the fields of each line's sentences
    warnings: list[str]


def annotate_on_cluster(
    cluster: Cluster,
    annotator: Annotator[Item],
    items: Iterable[Item],
    checkpoints: Checkpoints | None,
) -> Iterator[Line]:
    def resumed(block: _Block) -> _Done | None:
        part = checkpoints.load(block.key) if checkpoints else None
        return part and _Done(None, *part)

    blocks = _blocks(annotator, items)
    for done in cluster.share(partial(_Worker, annotator)).map(blocks, resumed):
        if checkpoints and done.key:
            checkpoints.save(done.key, [done.lines, done.warnings])
        for message in done.warnings:
            warn(message)
        yield from (list(map(_sentence, line)) for line in done.lines)


class _Worker:
    def __init__(self, annotator: Annotator[Any]):
        self._annotator = annotator

    def __call__(self, block: _Block) -> _Done:
        with warnings.catch_warnings(record=True) as caught:
            lines = [list(map(_fields, line)) for line in self._annotator.annotate(block.items)]
        return _Done(block.key, lines, [str(warning.message) for warning in caught])


def _blocks(annotator: Annotator[Item], items: Iterable[Item]) -> Iterator[_Block]:
    nlp = annotator.nlp
    job = hashlib.sha256(nlp.to_bytes())
    job.update(f"{version('spacy-seqrules')} {annotator.assigned} {nlp.config.to_str()}".encode())
    batches = annotator.in_batches(list, items)
    while block := list(chain.from_iterable(islice(batches, BLOCK_BATCHES))):
        digest = job.copy()
        digest.update(
            srsly.msgpack_dumps(
                [item if isinstance(item, str) else _fields(item) for item in block]
            )
        )
        yield _Block(digest.hexdigest()[:32], block)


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
