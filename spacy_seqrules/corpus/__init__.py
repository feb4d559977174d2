"""Corpus files in and out, label schemes, and span scoring. Only `__all__` is public."""

from .detection import format_of as format_of
from .docs import COLUMNS_KEY, make_doc, sentences_of, span_labels
from .docs import LAYOUT_KEY as LAYOUT_KEY
from .examples import make_examples
from .formats import FORMATS as FORMATS
from .reading import read_corpus
from .schemes import detect_scheme, labels_of, spans_of, to_iob2
from .scoring import Score, SpanCounts, conlleval
from .sentence import Sentence
from .writing import write_corpus

__all__ = [
    "COLUMNS_KEY",
    "Score",
    "Sentence",
    "SpanCounts",
    "conlleval",
    "detect_scheme",
    "labels_of",
    "make_doc",
    "make_examples",
    "read_corpus",
    "sentences_of",
    "span_labels",
    "spans_of",
    "to_iob2",
    "write_corpus",
]
