"""Running a pipeline over a stream of text or sentences, in bounded memory."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property, reduce
from itertools import chain, pairwise
from typing import Any, Generic, TypeVar

import numpy as np
from spacy.attrs import SENT_START
from spacy.language import Language
from spacy.tokens import Doc

from ...corpus import Sentence, make_doc, sentences_of
from ...corpus.alignment import locate, project, spaces_between
from ...corpus.docs import CHUNKS_KEY, COLUMNS_KEY, columns_of
from ...corpus.examples import check_given, documents_of
from ...corpus.sentence import confidence_of
from ...errors import SeqRulesError
from ...features.encoding.featurizer import Featurizer
from ...features.encoding.sentences import GUESS, Splitting
from ...files.text import PAUSE
from ...pipeline.annotations.confidence import confidences
from ...pipeline.annotations.targets import SpanTarget, Target
from ..common.components import able_to, pipe_components
from ..common.corpora import assigned_columns, examples_of

_LASTING_STRINGS = 100_000

Item = TypeVar("Item", str, Sentence)
Line = list[Sentence]  # what became of one line of text, or one sentence of a corpus


class Annotator(Generic[Item]):
    batch_characters = 25_000
    _item_characters = 1  # in each unit of an item's length

    def __init__(self, nlp: Language, *, is_rated: bool = False):
        """With `is_rated`, each CRF's column gets another, of its probabilities."""
        self.nlp = nlp
        if len(pipe_components(nlp)) == len(nlp.pipeline):
            nlp.max_length = sys.maxsize  # The limit is there for neural components.
        rated = able_to(nlp, "marginals").values() if is_rated else ()
        if is_rated and not rated:
            raise SeqRulesError(
                "Only a CRF gives probabilities, and this pipeline has none. Use one that has."
            )
        for crf in rated:
            crf.confidence = True
        self.rated: dict[str, Target] = {crf.column: crf.target for crf in rated}
        columns = (column for name in nlp.pipe_names for column in assigned_columns(nlp, name))
        self.assigned = list(dict.fromkeys(columns))
        targets = [step.target for step in pipe_components(nlp).values()]
        keys = [target.key for target in targets if isinstance(target, SpanTarget) and target.key]
        self._spans_key = keys[-1] if keys else CHUNKS_KEY
        self.assigned += map(confidence_of, self.rated)

    def _sentences(self, doc: Doc) -> list[Sentence]:
        self._rate(doc)
        return list(sentences_of(doc, spans_key=self._spans_key))

    def _rate(self, doc: Doc) -> None:
        for column, target in self.rated.items():
            rounded = [value and round(value, 4) for value in confidences(doc, target)]
            doc.user_data.setdefault(COLUMNS_KEY, {})[confidence_of(column)] = rounded

    def label(self, batch: list[Item]) -> list[Any]:
        """What became of each item: as a rule, a `Line`."""
        raise NotImplementedError

    def annotate(self, items: Iterable[Item]) -> Iterator[Any]:
        return chain.from_iterable(self.in_batches(self.label, items))

    def in_batches(
        self, work: Callable[[list[Item]], list[Any]], items: Iterable[Item]
    ) -> Iterator[list[Any]]:
        """Read items and work on them a batch at a time, and let the vocabulary grow only so far.

        A memory zone forgets its new words. But the tokenizer caches nothing there, so the first
        words, among which are the common ones, are met outside. A PAUSE ends a batch, and follows
        it as [PAUSE].
        """
        stream, strings = iter(items), self.nlp.vocab.strings
        item: Any = ""
        while item is not None:
            with self.nlp.memory_zone() if len(strings) > _LASTING_STRINGS else nullcontext():
                batch, length = [], 0
                while length < self.batch_characters:
                    if (item := next(stream, None)) is None or item is PAUSE:
                        break
                    batch.append(item)
                    length += self._item_characters * (len(item) or 1)
                results = [work(batch)] if batch else []
            yield from results
            if item is PAUSE:
                yield [PAUSE]


class TextAnnotator(Annotator[str]):
    def label(self, batch: list[str]) -> list[Any]:
        docs = list(self.nlp.pipe(batch))
        self._mark_sentences(docs)
        return list(map(self._sentences, docs))

    @cached_property
    def _splitting(self) -> Splitting:
        """One that cuts no component's spans."""
        steps = pipe_components(self.nlp).values()
        return reduce(
            Splitting.joined, (step.trained.featurizer.splitting for step in steps), Splitting()
        )

    @cached_property
    def _splitter(self) -> Featurizer:
        return Featurizer(self.nlp.vocab, [], splitting=self._splitting)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_splitter"}

    def _mark_sentences(self, docs: Sequence[Doc]) -> None:
        """Set the boundaries that the components went by."""
        splitting = self._splitting
        docs = [
            doc
            for doc in docs
            if not doc.has_annotation("SENT_START")
            or (splitting.unit != GUESS and not doc.has_annotation("DEP"))
        ]
        if not docs:
            return
        batch = self._splitter.encode(docs)
        marks = np.zeros((batch.offsets[-1], 1), dtype=np.uint64)
        marks[batch.tokens[batch.table.starts[:-1]]] = 1
        for doc, (start, stop) in zip(docs, pairwise(batch.offsets.tolist())):
            doc.from_array([SENT_START], marks[start:stop])  # type: ignore[arg-type]


class SentenceAnnotator(Annotator[Sentence]):
    """Gives the sentences with the predicted columns added, or in place of their own."""

    _item_characters = 5

    def __init__(self, nlp: Language, given: Sequence[str], *, is_rated: bool = False):
        super().__init__(nlp, is_rated=is_rated)
        self._given = given

    def label(self, batch: list[Sentence]) -> list[Line]:
        filled = list(filter(None, batch))
        for sentence in filled:
            check_given(sentence, self._given)
        of_tokens = self._label_tokens([sentence for sentence in filled if not sentence.origin])
        of_texts = self._label_texts([sentence for sentence in filled if sentence.origin])
        return [[next(of_texts if old.origin else of_tokens)] if old else [] for old in batch]

    def _label_tokens(self, sentences: list[Sentence]) -> Iterator[Sentence]:
        groups = documents_of(sentences, len(sentences))
        docs = (make_doc(self.nlp.vocab, group, self._given) for group in groups)
        labelled = chain.from_iterable(map(self._sentences, self.nlp.pipe(docs)))
        for old, new in zip(sentences, labelled, strict=True):
            yield replace(
                old, columns=old.columns | {name: new.column(name) for name in self.assigned}
            )

    def _label_texts(self, texts: list[Sentence]) -> Iterator[Sentence]:
        """Each stays one Sentence, on the pipeline's tokens, with its record's other fields."""
        origins = [text.origin for text in texts if text.origin]
        inputs: list[Any] = [origin.text for origin in origins]
        if self._given:
            inputs = [example.predicted for example in examples_of(self.nlp, texts, self._given)]
        for old, origin, doc in zip(texts, origins, self.nlp.pipe(inputs)):
            self._rate(doc)
            new = Sentence(
                {k: v for k, v in columns_of(doc, self._spans_key).items() if k != "head"}
            ).without_whitespace()
            columns = (
                project(old.columns, new.words) if len(old.columns) > 1 else {"word": new.words}
            )
            yield replace(
                old,
                columns=columns
                | {name: new.column(name) for name in self.assigned if name != "head"},
                spaces=spaces_between(locate(origin.text, new.words) or []),
                lines=list(old.lines[:1]) * len(new),
                origin=origin._replace(words=new.words),
            )
