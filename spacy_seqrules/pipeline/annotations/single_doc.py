"""The short way for one Doc a call, as a web service has it. All else is left to a batch of one."""

from collections.abc import Callable

import numpy as np
from spacy.attrs import IDX, LENGTH, ORTH, SENT_START, SPACY
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ...arrays import Floats, Ints, ints
from ...corpus.docs import COLUMNS_KEY, GOLD_SENTENCES_KEY
from ...corpus.schemes import OUTSIDE
from ...crf.model import CRF
from ...features.codebook import composed
from ...features.encoding import attributes
from ...features.encoding.featurizer import Featurizer
from ...features.encoding.sentences import GUESS, MOST_BREAKS
from ...features.encoding.spelling import STRAIGHT_QUOTE
from ...features.encoding.token_arrays import CLOSING_KEY, DIRECTED_QUOTES, OPENING_KEY
from ...features.index import FeatureIndex
from ...features.pretrained.sources import Embeddings
from . import _single_doc as kernel
from .doc_constraints import CONSTRAINTS_KEY
from .targets import Target

_MAX_BYTES = 2**25  # of what is known of words. Past this, that starts afresh.
_LAYOUT = {
    attributes.SPACE_AFTER: kernel.FROM_SPACE_AFTER,
    attributes.LINE_BREAK: kernel.FROM_LINE_BREAK,
}


def single_doc_labeller(
    featurizer: Featurizer, model: CRF, target: Target, *, overwrite: bool
) -> Callable[[Doc], bool]:
    """A function that annotates a Doc and returns True, or else leaves it as it is."""
    if not (
        isinstance(model.features, FeatureIndex)
        and not (model.features.is_weighted or featurizer.word_lists)
        and set(featurizer.inputs).issubset(attributes.SPACY_ATTRIBUTES)
        and all(isinstance(source, Embeddings) for source in model.sources)
    ):
        return lambda doc: False
    label = kernel.SingleDoc(Plan(featurizer, model, target, overwrite))
    guesses = featurizer.splitting.unit == GUESS

    def annotate(doc: Doc) -> bool:
        data = doc.user_data
        if CONSTRAINTS_KEY in data or COLUMNS_KEY in data:
            return False
        return label(doc, guesses or GOLD_SENTENCES_KEY in data)

    return annotate


class Plan:
    """A model as the kernel reads it. The kernel asks here about whatever it meets anew."""

    def __init__(self, featurizer: Featurizer, model: CRF, target: Target, overwrite: bool):
        self._featurizer, self._target = featurizer, target
        self.overwrite, self.has_spans = overwrite, target.has_spans
        self.key: str | None = getattr(target, "key", None)
        self.written = target.extra if self.key is None else [IDX, LENGTH]
        self.attributes = [ORTH, SENT_START, SPACY, *self.written]
        self.quotes = featurizer.vocab.strings[STRAIGHT_QUOTE], OPENING_KEY, CLOSING_KEY
        self.guesses = featurizer.splitting.unit == GUESS
        self.most_breaks = MOST_BREAKS[featurizer.splitting.unit]
        self.has_mentions = bool(featurizer.mentions)
        self.columns = ints(list(map(self._source_of, featurizer.codebooks))).reshape(-1, 5)

        self.lookup, self.atoms = model.index.lookup, model.index.places
        self.emissions, self.weights = model.emissions.layout.kernel, model.emissions.weights
        self.lattice, labels = model.chain.lattice, model.scheme.labels
        spans = [label for label in labels if self.has_spans and label != OUTSIDE]
        self.names = sorted({label[2:] for label in spans}) if self.has_spans else labels
        self.labels = ints(
            [
                (self.names.index(label[2:]), label[0] in "IE", label[0] in "ES")
                if label in spans
                else (-1, 0, 0)
                for label in labels
            ]
        )
        self.biases = np.float32(-model.recall_bias) * np.array([y == OUTSIDE for y in labels])
        self._dense = next(iter(model.dense_weights), None)
        self.offsets = ints(self._dense[0].offsets if self._dense else ())
        self._described: Ints = np.empty((0, 0), dtype=np.int32)
        self._products: Floats = np.empty((0, len(self.offsets), len(labels)), dtype=np.float32)
        n_numbers = len(self.columns) + len(self.offsets) * len(labels) + 8
        self.max_types = _MAX_BYTES // (4 * n_numbers)

    def _source_of(self, name: str) -> list[int]:
        """Its kind, and then a row of a word's description, a column of the array, or codes."""
        codebook, of_words = self._featurizer.codebooks[name], self._featurizer.word_attributes
        if name in of_words:
            source = [kernel.FROM_WORD, of_words.index(name)]
        elif name in attributes.SPACY_ATTRIBUTES:
            source = [kernel.FROM_ARRAY, len(self.attributes)]
            self.attributes.append(attributes.SPACY_ATTRIBUTES[name])
        elif name == attributes.POSITION:
            source = [kernel.FROM_POSITION, *map(codebook.code, attributes.POSITIONS)]
        elif name in _LAYOUT:
            source = [_LAYOUT[name], *codebook.encode((False, True))[0].tolist()]
        else:  # A mention is absent, or else the kernel gives up.
            source = [kernel.FROM_NOWHERE]
        return source + [0] * (5 - len(source))

    def describe(self, vocab: Vocab, keys: list[int], first: int) -> tuple[Ints, Floats] | None:
        """The tables of all words, with these from the number `first` on. None for real values."""
        words = [DIRECTED_QUOTES.get(key) or vocab.strings[key] for key in keys]
        rows, factors = zip(*self._featurizer.describe_words(words))
        if any(column is not None for column in factors):
            return None
        if (stop := first + len(keys)) > len(self._described):
            self._described = np.resize(self._described, (2 * stop, len(rows)))
            self._products = np.resize(self._products, (2 * stop, *self._products.shape[1:]))
        self._described[first:stop].T[:] = rows
        if self._dense and isinstance(source := self._dense[0], Embeddings):
            words = [
                STRAIGHT_QUOTE if key in DIRECTED_QUOTES else word for key, word in zip(keys, words)
            ]
            products = source.of_words(words) @ self._dense[1]
            self._products[first:stop] = products.reshape(len(keys), len(self.offsets), -1)
        return self._described, self._products

    def code(self, vocab: Vocab, column: int, key: int) -> int:
        codebook = list(self._featurizer.codebooks.values())[column]
        return int(codebook.encode([composed(vocab.strings[key]) or None])[0][0])

    def adder(self, vocab: Vocab) -> Callable[[str], int]:
        return vocab.morphology.add if self._target.column == "morph" else vocab.strings.add
