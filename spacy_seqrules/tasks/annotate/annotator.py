"""Running a pipeline over a stream of text or sentences, in bounded memory."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain, pairwise
from typing import Generic, TypeVar

import numpy as np
from spacy.attrs import SENT_START
from spacy.language import Language
from spacy.tokens import Doc

from ...corpus import Sentence, make_doc, sentences_of
from ...corpus.docs import CHUNKS_KEY
from ...corpus.examples import check_given
from ...features.encoding.featurizer import Featurizer
from ...pipeline.annotations.targets import SpanTarget
from ..common.components import pipe_components
from ..common.corpora import assigned_columns

_LASTING_STRINGS = 100_000

Item = TypeVar("Item", str, Sentence)
Result = TypeVar("Result")
Line = list[Sentence]  # what became of one line of text, or one sentence of a corpus


class Annotator(Generic[Item]):
    batch_length: int  # in characters or tokens

    def __init__(self, nlp: Language):
        self.nlp = nlp
        columns = (column for name in nlp.pipe_names for column in assigned_columns(nlp, name))
        self.assigned = list(dict.fromkeys(columns))
        targets = [step.target for step in pipe_components(nlp).values()]
        keys = [target.key for target in targets if isinstance(target, SpanTarget) and target.key]
        self._spans_key = keys[-1] if keys else CHUNKS_KEY

    def _label(self, batch: list[Item]) -> list[Line]:
        raise NotImplementedError

    def annotate(self, items: Iterable[Item]) -> Iterator[Line]:
        return chain.from_iterable(self.in_batches(self._label, items))

    def in_batches(
        self, work: Callable[[list[Item]], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        """Read items and work on them a batch at a time, and let the vocabulary grow only so far.

        A memory zone forgets its new words. But the tokenizer caches nothing there, so the first
        words, among which are the common ones, are met outside.
        """
        stream, strings = iter(items), self.nlp.vocab.strings
        while True:
            with self.nlp.memory_zone() if len(strings) > _LASTING_STRINGS else nullcontext():
                batch, length = [], 0
                while length < self.batch_length and (item := next(stream, None)) is not None:
                    batch.append(item)
                    length += len(item) or 1
                if not batch:
                    return
                result = work(batch)
            yield result


class TextAnnotator(Annotator[str]):
    batch_length = 25_000

    def __init__(self, nlp: Language):
        super().__init__(nlp)
        if len(pipe_components(nlp)) == len(nlp.pipeline):
            nlp.max_length = sys.maxsize  # The limit is there for neural components.
        self._splitter = Featurizer(nlp.vocab, [])

    def __reduce__(self) -> tuple[type, tuple[Language]]:
        return TextAnnotator, (self.nlp,)

    def _label(self, batch: list[str]) -> list[Line]:
        docs = list(self.nlp.pipe(batch))
        self._mark_sentences([doc for doc in docs if not doc.has_annotation("SENT_START")])
        return [list(sentences_of(doc, spans_key=self._spans_key)) for doc in docs]

    def _mark_sentences(self, docs: Sequence[Doc]) -> None:
        """Set the boundaries that the components went by."""
        if not docs:
            return
        batch = self._splitter.encode(docs)
        marks = np.zeros((batch.offsets[-1], 1), dtype=np.uint64)
        marks[batch.tokens[batch.table.starts[:-1]]] = 1
        for doc, (start, stop) in zip(docs, pairwise(batch.offsets.tolist())):
            doc.from_array([SENT_START], marks[start:stop])  # type: ignore[arg-type]


class SentenceAnnotator(Annotator[Sentence]):
    """Gives the sentences with the predicted columns added, or in place of their own."""

    batch_length = 5_000

    def __init__(self, nlp: Language, given: Sequence[str]):
        super().__init__(nlp)
        self._given = given

    def _label(self, batch: list[Sentence]) -> list[Line]:
        filled = list(filter(None, batch))
        for sentence in filled:
            check_given(sentence, self._given)
        doc = self.nlp(make_doc(self.nlp.vocab, filled, self._given))
        merged = [
            replace(old, columns=old.columns | {name: new.column(name) for name in self.assigned})
            for old, new in zip(filled, sentences_of(doc, spans_key=self._spans_key), strict=True)
        ]
        rest = iter(merged)
        return [[next(rest)] if sentence else [] for sentence in batch]
