"""From scikit-learn's X and y to token tables and labels."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pycrfsuite

from ..arrays import offsets_of
from ..errors import SeqRulesError
from ..features.encoding.crfsuite_features import NamedFeatures, without_zeros
from ..features.table import NamedFiredFeatures, TokenTable

Items = Sequence[Any]  # a sentence: a dict or a list for each token
Labels = Sequence[str]
Labelled = tuple[list[Items], list[Labels]]


def sentences_of(X: Iterable[Any]) -> Iterator[Items]:
    """Each sentence of `X` as a list with an item for each token."""
    for number, items in enumerate(X):
        if isinstance(items, pycrfsuite.ItemSequence):
            yield items.items()
        elif isinstance(items, Iterable) and not isinstance(items, dict | str):
            yield list(items)
        else:
            raise SeqRulesError(
                f"X[{number}] is a {type(items).__name__}, not a sentence. "
                "Give a list of sentences, each a list with the features of each token."
            )


def labelled_sentences(X: Iterable[Items], y: Iterable[Labels]) -> Labelled:
    """The sentences that are not empty, and their labels. Every token must have a string label."""
    sentences, labellings = list(sentences_of(X)), list(y)
    if len(sentences) != len(labellings):
        raise SeqRulesError(
            f"X has {len(sentences)} sentences, and y has {len(labellings)}. "
            "Give one list of labels for each sentence."
        )
    for number, (items, labels) in enumerate(zip(sentences, labellings)):
        if not hasattr(labels, "__len__") or len(items) != len(labels):
            raise SeqRulesError(
                f"y[{number}] does not fit the {len(items)} tokens of X[{number}]. "
                "Give a list with one label for each token."
            )
    for kind in set(map(type, chain.from_iterable(labellings))):
        if not issubclass(kind, str):
            raise SeqRulesError(f"A label is of type {kind.__name__}. Make every label a string.")
    if not any(sentences):
        raise SeqRulesError("There are no tokens. Give some labelled sentences.")
    return list(filter(len, sentences)), list(filter(len, labellings))


def make_table(features: NamedFeatures, sentences: Sequence[Items]) -> TokenTable:
    """A table of the sentences that are not empty."""
    firings = without_zeros(features.read(chain.from_iterable(sentences)))
    starts = offsets_of([len(items) for items in sentences if items])
    codes = np.empty((0, starts[-1]), dtype=np.int32)
    return TokenTable({}, codes, {}, starts, NamedFiredFeatures(features.names, firings))
