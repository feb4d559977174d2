"""spaCy's binary DocBin. It is one compressed message, so it cannot be streamed."""

from collections.abc import Iterable, Iterator, Sequence

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from ...errors import SeqRulesError, error_at
from ..docs import make_doc, sentences_of
from ..sentence import Sentence
from .source import CorpusFile, Format

SIGNATURE = b"\x78\x9c"  # zlib's, at the level that spaCy uses


def read(file: CorpusFile) -> Iterator[Sentence]:
    """The number of a sentence's Doc stands in for its line."""
    source = file.source
    for number, doc in enumerate(_load(file.content, source), 1):
        try:
            sentences = list(sentences_of(doc))
        except SeqRulesError as error:
            raise error_at(source, None, f"Doc {number}: {error}") from None
        if len(sentences) > 1:
            sentences[0].starts_document = True
        for sentence in sentences:
            sentence.source, sentence.lines = source, [number] * len(sentence)
            yield sentence


def write(sentences: Iterable[Sentence], columns: Sequence[str]) -> Iterator[bytes]:
    """A DocBin with a Doc for each sentence."""
    vocab = Vocab()
    docs = (make_doc(vocab, [sentence], columns) for sentence in sentences)
    yield DocBin(docs=docs, store_user_data=True).to_bytes()


def _load(data: bytes, source: str) -> Iterator[Doc]:
    try:
        yield from DocBin(store_user_data=True).from_bytes(data).get_docs(Vocab())
    except Exception as error:  # damage surfaces as whatever zlib, msgpack or numpy trips over
        message = "this is not a spaCy DocBin, or it is damaged or cut short. Write it again."
        raise error_at(source, None, message) from error


FORMAT = Format(
    "spacy", (".spacy",), lambda _: False, read, write, is_rectangular=False, signature=SIGNATURE
)
