"""Serving `doc.noun_chunks` from a chunker's spans."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from ...errors import SeqRulesError
from .heads import register_head
from .scoring import found_spans

NOUN_PHRASE = "NP"


@dataclass(frozen=True)
class NounChunks:
    """An iterator for `Vocab.get_noun_chunks` that reads a chunker's NP spans."""

    keys: tuple[str | None, ...]  # in doc.spans, None for doc.ents; the first that is set is used
    fallback: Callable[[Doc | Span], Iterator[Any]] | None  # the language's own iterator

    def __call__(self, doclike: Doc | Span) -> Iterator[Any]:
        """The start, end and label of each noun phrase."""
        doc, whole = doclike.doc, doclike[:]
        for key in self.keys:
            if doc.has_annotation("ENT_IOB") if key is None else key in doc.spans:
                return (
                    (start, end, doc.vocab.strings.add(label))
                    for start, end, label in found_spans(doc, key)
                    if label == NOUN_PHRASE and whole.start <= start and end <= whole.end
                )
        if self.fallback and doc.has_annotation("DEP"):
            return self.fallback(doclike)
        raise SeqRulesError(
            "This Doc has no chunks. Run the pipeline on it: nlp(doc). Span.as_doc copies no "
            "spans, so use span.noun_chunks instead."
        )


def serve_noun_chunks(vocab: Vocab, key: str | None) -> None:
    """Set the iterator on the vocabulary, where Docs from other processes find it too."""
    register_head()
    current = vocab.get_noun_chunks
    if not isinstance(current, NounChunks):
        vocab.get_noun_chunks = NounChunks((key,), current)
    elif key not in current.keys:
        vocab.get_noun_chunks = NounChunks((*current.keys, key), current.fallback)


def attach_noun_chunks(docs: Iterable[Doc], key: str | None) -> None:
    """Set the iterator on Docs too. They may predate it, or have another vocabulary."""
    vocab = None
    for doc in docs:
        if doc.vocab is not vocab:
            vocab = doc.vocab
            serve_noun_chunks(vocab, key)
        doc.noun_chunks_iterator = vocab.get_noun_chunks  # type: ignore[attr-defined]
