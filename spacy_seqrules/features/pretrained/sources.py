"""What gives a CRF its dense inputs. A source has a vector for each token, and can describe it."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from spacy.vocab import Vocab
from thinc.api import to_numpy

from ...arrays import Floats, Ints, ints
from ...errors import SeqRulesError
from ...hints import option
from ...storage import pack_array, require, unpack_floats, unpack_strings
from ..codebook import composed
from ..encoding.batch import Batch
from ..table import TokenTable
from ..templates.conditions import quote
from . import transformer
from .tables import PieceTable, PipelineTable, Table, WordTable, table_from_data

AUTO, VECTORS, TENSOR = "auto", "vectors", "tensor"
# A cased table tells names from other words, and one tuned for meaning puts like words together.
_AUTO_TABLES = {
    "en": ("google-bert/bert-base-cased", "sentence-transformers/all-MiniLM-L6-v2"),
    None: (
        "google-bert/bert-base-multilingual-cased",
        "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2",
    ),
}
_AS_TYPED = {
    "-LRB-": "(",
    "-RRB-": ")",
    "-LCB-": "{",
    "-RCB-": "}",
    "-LSB-": "[",
    "-RSB-": "]",
    "``": '"',
    "''": '"',
}
_N_EXAMPLES, _N_SHOWN = 3000, 3


def _as_pretrained(word: str) -> str:
    """Pretrained models know a treebank's marks as people type them."""
    return _AS_TYPED.get(word) or composed(word).replace("\\/", "/")


def _in_title_case(word: str) -> str:
    """They know few words in capitals, such as those of a headline."""
    return word.title() if word.isupper() and len(word) > 3 else word


def _most_like(vectors: Floats, examples: Floats, words: Sequence[str]) -> list[str]:
    """For each vector, the distinct `words` whose examples point the most nearly its way."""
    similarities = (
        vectors @ (examples / np.linalg.norm(examples, axis=1, keepdims=True).clip(min=1e-9)).T
    )
    n = min(4 * _N_SHOWN, len(words))
    nearest = np.argpartition(-similarities, n - 1, axis=1)[:, :n]
    nearest = np.take_along_axis(
        nearest, np.argsort(-np.take_along_axis(similarities, nearest, 1), axis=1), 1
    )
    return [
        ", ".join(map(quote, list(dict.fromkeys(words[i] for i in row))[:_N_SHOWN]))
        for row in nearest.tolist()
    ]


def _table_names(setting: str, vocab: Vocab) -> Sequence[str]:
    if setting == AUTO:
        return _AUTO_TABLES.get(vocab.lang, _AUTO_TABLES[None])
    return [setting] if os.path.exists(setting) else list(map(str.strip, setting.split(",")))


def _read_table(name: str) -> Table:
    if os.path.isfile(name) or name.lower().endswith((".txt", ".vec", ".gz")):
        return WordTable.read(name)
    return PieceTable.fetch(name)


class Embeddings:
    """A vector for each word, whatever its sentence. The CRF reads those of five words."""

    name, offsets = "embedding", (-2, -1, 0, 1, 2)
    gains = (0.5, 0.5, 1.0, 0.5, 0.5)  # A neighbour tells less, so the penalty should weigh more.

    def __init__(self, tables: Sequence[Table], examples: Sequence[str]):
        self._tables, self._examples = tables, examples
        self.width = sum(table.width for table in tables)

    @classmethod
    def load(cls, setting: str, vocab: Vocab, words: Counter[str]) -> "Embeddings":
        """`setting` may name several tables, between commas. `words` are the corpus's."""
        tables = [
            PipelineTable.learn(vocab, list(words)) if name == VECTORS else _read_table(name)
            for name in _table_names(setting, vocab)
        ]
        return cls(tables, [word for word, _ in words.most_common(3 * _N_EXAMPLES)])

    @staticmethod
    def check(setting: str, vocab: Vocab) -> None:
        """Fail now if `load` would for want of a table."""
        for name in _table_names(setting, vocab):
            if name != VECTORS:
                _read_table(name)

    @staticmethod
    def penalty(n_tokens: int) -> float:
        """The default dense_c2. On held-out data, the best one grows with the corpus."""
        return 0.03 * (n_tokens / 7000) ** 0.4

    def of_words(self, words: Sequence[str]) -> Floats:
        spelt = [_in_title_case(_as_pretrained(word)) for word in words]
        return np.hstack([table.vectors(spelt) for table in self._tables], dtype=np.float32)

    def vectors(self, table: TokenTable) -> tuple[Floats, Ints]:
        """[row, dimension], and each token's row."""
        assert table.words is not None
        _, firsts, rows = np.unique(table.words.keys, return_index=True, return_inverse=True)
        return self.of_words(table.words.strings(ints(firsts))), ints(rows)

    def describe(self, vectors: Floats) -> list[str]:
        return _most_like(vectors, self._example_vectors, self._examples)

    @cached_property
    def _example_vectors(self) -> Floats:
        return self.of_words(self._examples)

    def to_data(self) -> dict[str, Any]:
        return {"tables": [table.to_data() for table in self._tables], "examples": self._examples}


@dataclass(frozen=True)
class States:
    """A vector for each token in its sentence: a frozen transformer's, or `doc.tensor`."""

    model: str
    revision: str | None
    mean: Floats
    scales: Floats  # which make the vectors about 1 long
    examples: Floats  # [example, dimension]: some of the training tokens'
    example_words: Sequence[str]

    name, offsets, gains = "context", (0,), (1.0,)

    @property
    def width(self) -> int:
        return len(self.mean)

    @classmethod
    def learn(cls, setting: str, vocab: Vocab, batch: Batch) -> tuple["States", Batch]:
        model = (
            transformer.AUTO.get(vocab.lang, transformer.AUTO[None]) if setting == AUTO else setting
        )
        model = os.path.abspath(model) if model != TENSOR and os.path.isdir(model) else model
        revision = None if model == TENSOR else transformer.load_encoder(model, None).revision
        states = _states_of(batch, model, revision)
        sample = states[:: max(len(states) // 20_000, 1)]
        mean, scales = (
            sample.mean(axis=0),
            1 / (sample.std(axis=0).clip(min=1e-3) * len(states.T) ** 0.5),
        )
        states -= mean
        states *= scales
        assert batch.table.words is not None
        chosen = ints(np.random.default_rng(0).permutation(len(states))[:_N_EXAMPLES])
        source = cls(
            model, revision, mean, scales, states[chosen], batch.table.words.strings(chosen)
        )
        return source, replace(batch, table=replace(batch.table, dense=states))

    @staticmethod
    def penalty(n_tokens: int) -> float:
        return 0.005 * (n_tokens / 7000) ** 0.4

    def apply(self, batch: Batch) -> Batch:
        """The batch, with the vectors in its table."""
        states = (
            _states_of(batch, self.model, self.revision) if len(batch.table) else self.examples[:0]
        )
        if states.shape[1] != self.width:
            raise SeqRulesError(
                f"The CRF was trained on vectors {self.width} wide, and {self.model} now gives "
                f"{states.shape[1]}. Put back the model that it was trained with, or train again."
            )
        return replace(batch, table=replace(batch.table, dense=(states - self.mean) * self.scales))

    def vectors(self, table: TokenTable) -> tuple[Floats, Ints]:
        assert table.dense is not None, "apply() comes first"
        return table.dense, ints(np.arange(len(table)))

    def describe(self, vectors: Floats) -> list[str]:
        return _most_like(vectors, self.examples, self.example_words)

    def to_data(self) -> dict[str, Any]:
        arrays: dict[str, np.ndarray] = {
            "mean": self.mean,
            "scales": self.scales,
            "examples": self.examples.astype(np.float16),
        }
        stored = {"model": self.model, "revision": self.revision, "words": self.example_words}
        return stored | {name: pack_array(array) for name, array in arrays.items()}


Source = Embeddings | States


def learn_sources(
    batch: Batch,
    vocab: Vocab,
    embeddings: str | None,
    transformer: str | None,
    inherited: Sequence[Source],
) -> tuple[list[Source], Batch]:
    """The sources that two settings name, and the training batch with what they read.

    inherited: those of a warm start, which stay as its weights do.
    """
    if not (inherited or embeddings or transformer):
        return [], replace(batch, table=replace(batch.table, words=None))  # saves their memory
    sources, kinds = list(inherited), set(map(type, inherited))
    batch = with_dense_inputs(batch, inherited).with_words()
    if embeddings and Embeddings not in kinds and (words := batch.table.words):
        _, firsts, counts = np.unique(words.keys, return_index=True, return_counts=True)
        counted = Counter(dict(zip(words.strings(ints(firsts)), counts.tolist())))
        sources.append(Embeddings.load(embeddings, vocab, counted))
    if transformer and States not in kinds:
        states, batch = States.learn(transformer, vocab, batch)
        sources.append(states)
    return sources, batch


def with_dense_inputs(batch: Batch, sources: Sequence[Source]) -> Batch:
    """The batch, with all that `sources` read in its table."""
    if sources:
        batch = batch.with_words()
    for source in sources:
        if isinstance(source, States):
            batch = source.apply(batch)
    return batch


def _states_of(batch: Batch, model: str, revision: str | None) -> Floats:
    table = batch.table
    if model == TENSOR:
        if any(len(doc.tensor) != len(doc) for doc in batch.docs if len(doc)):
            raise SeqRulesError(
                "The CRF reads doc.tensor, which this Doc lacks. Put a trained tok2vec before it, "
                f"as with {option('base', 'en_core_web_sm')}."
            )
        tensors = [to_numpy(doc.tensor) for doc in batch.docs if len(doc)]
        return np.concatenate(tensors, dtype=np.float32)[batch.tokens]
    assert table.words is not None
    words = [
        _in_title_case(_as_pretrained(word))
        for word in table.words.strings(ints(range(len(table))))
    ]
    sentences = [tuple(words[start:stop]) for start, stop in pairwise(table.starts.tolist())]
    return transformer.load_encoder(model, revision).states(sentences)


def source_from_data(data: dict[str, Any], vocab: Vocab) -> Source:
    if "tables" in data:
        tables = [table_from_data(part, vocab) for part in data["tables"]]
        require(tables and data["examples"], "the embeddings are empty")
        return Embeddings(tables, unpack_strings(data["examples"]))
    words, mean = unpack_strings(data["words"]), unpack_floats(data["mean"], (-1,))
    (model,) = unpack_strings([data["model"]])
    require(words and isinstance(data["revision"], str | None), "the transformer is not named")
    scales = unpack_floats(data["scales"], mean.shape)
    examples = unpack_floats(data["examples"], (len(words), len(mean))).astype(np.float32)
    return States(model, data["revision"], mean, scales, examples, words)
