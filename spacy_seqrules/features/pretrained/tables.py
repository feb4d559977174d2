"""Tables of static vectors, reduced by PCA and quantized so that a saved pipeline stays small."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from spacy.vocab import Vocab

from ...arrays import Floats, Ints, ints
from ...errors import SeqRulesError, error_at
from ...files.atomic import replace_file
from ...files.text import read_lines
from ...hints import option
from ...progress import progress_bar
from ...storage import pack, pack_array, require, unpack, unpack_floats, unpack_strings
from ..lexicons.vectors import vector_of
from ._rows import sum_rows
from .hub import HubModel, explaining_failure, require_extra
from .word_pieces import WordPieces

DIMENSIONS = 256
MAX_WORDS = 150_000  # of a file of word vectors, which lists the commonest first
_MAX_CELLS = 16_000_000  # bytes of one table. One with many rows gets fewer dimensions.
_MAX_TOKENIZER = 2**27  # bytes
_SAMPLE = 30_000  # rows that decide the principal components
_CACHED, _CACHE_VERSION = "embedding table", 1


class Table(Protocol):
    @property
    def width(self) -> int: ...

    def vectors(self, words: Sequence[str]) -> Floats:
        """[word, dimension], of about unit length. An unknown word is all zeros."""

    def to_data(self) -> dict[str, Any]: ...


def _normalized(rows: Floats, mean: Floats) -> Floats:
    """The rows, centred on `mean` and scaled to unit length."""
    centred = rows - mean
    return centred / np.linalg.norm(centred, axis=1, keepdims=True).clip(min=1e-9)


def _principal_axes(rows: Floats, width: int) -> tuple[Floats, Floats]:
    """PCA of the normalized rows. Returns their mean, and a projection [dimension, width].

    The projection is scaled so that `_normalized(rows, mean) @ projection` has a mean squared
    length of 1. An eigenvector's sign is arbitrary, so its largest entry is made positive.
    """
    sample = rows[:: max(len(rows) // _SAMPLE, 1)]
    points = _normalized(sample, mean := sample.mean(axis=0))
    variances, axes = np.linalg.eigh((points.T @ points / len(sample)).astype(np.float64))
    axes = axes[:, ::-1][:, :width] / np.sqrt(max(variances[::-1][:width].sum(), 1e-12))
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), range(axes.shape[1])])
    return mean, (axes * signs).astype(np.float32)


class Rows:
    """Vectors quantized to int8, with a scale for each dimension."""

    def __init__(self, values: np.ndarray, scales: Floats):
        self.values, self.scales = values, scales

    @classmethod
    def reduce(cls, rows: Floats) -> "Rows":
        """Project vectors onto their principal axes, and quantize them."""
        mean, axes = _principal_axes(rows, min(DIMENSIONS, _MAX_CELLS // len(rows)))
        parts = np.array_split(rows, len(rows) // _SAMPLE + 1)
        reduced = np.concatenate([_normalized(part, mean) @ axes for part in parts])
        scales = (np.abs(reduced).max(axis=0) / 127).clip(min=1e-12)
        return cls(np.rint(reduced / scales).astype(np.int8), scales)

    def sums(self, rows: Ints, owners: ArrayLike, n_words: int) -> Floats:
        """[word, dimension]: the sum of each word's rows, over the square root of their number.

        `owners` has the word that each of `rows` belongs to.
        """
        counts = np.bincount(ints(owners), minlength=n_words)
        sums = sum_rows(self.values, ints(rows), ints(owners), n_words)
        sums *= self.scales
        sums /= np.sqrt(counts.clip(min=1), dtype=np.float32)[:, None]
        return sums

    def to_data(self) -> dict[str, Any]:
        return {"rows": self.values.tobytes(), "scales": pack_array(self.scales)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Rows":
        scales = unpack_floats(data["scales"], (-1,)).astype(np.float32)
        require(len(scales) and np.abs(scales).max() < 1e3, "a scale is out of range")
        return cls(np.frombuffer(data["rows"], np.int8).reshape(-1, len(scales)), scales)


class PieceTable:
    """The input embeddings of a Hugging Face model, with its tokenizer."""

    def __init__(self, rows: Rows, tokenizer: bytes, origin: Sequence[str]):
        self._rows, self._packed_tokenizer, self.origin = rows, tokenizer, origin
        self.width = len(rows.scales)

    @classmethod
    def fetch(cls, name: str) -> "PieceTable":
        """The table of a model on Hugging Face or in a folder. A download is cached on disk."""
        require_extra("tokenizers", "embeddings")
        with explaining_failure(name):
            model = HubModel(name)
            cached = (folder := model.cache_folder()) and folder / f"table-{DIMENSIONS}"
            if cached:
                with suppress(OSError, SeqRulesError):
                    return unpack(
                        cached.read_bytes(), _CACHED, _CACHE_VERSION, cls.from_data, source=name
                    )
            tokenizer = zlib.compress(model.tokenizer_path.read_bytes())
            origin = [name, model.revision] if model.revision else [Path(name).resolve().name]
            table = cls(Rows.reduce(model.word_piece_table()), tokenizer, origin)
            table.vectors(["a"])  # A tokenizer that cannot be used should fail here.
        if cached:
            with suppress(SeqRulesError), replace_file(cached) as file:
                file.write(pack(_CACHED, _CACHE_VERSION, table.to_data()))
        return table

    @cached_property
    def _pieces(self) -> WordPieces:
        tokenizers = require_extra("tokenizers", "embeddings")
        try:
            text = zlib.decompressobj().decompress(self._packed_tokenizer, _MAX_TOKENIZER).decode()
            return WordPieces(tokenizers.Tokenizer.from_str(text))
        except Exception as error:  # It raises no narrower kind.
            raise SeqRulesError(
                f"The tokenizer of {self.origin[0]} cannot be read: {error}. Train again."
            ) from error

    def vectors(self, words: Sequence[str]) -> Floats:
        pieces, owners = self._pieces(words)
        return self._rows.sums(pieces.clip(max=len(self._rows.values) - 1), owners, len(words))

    def to_data(self) -> dict[str, Any]:
        return {"tokenizer": self._packed_tokenizer, "origin": self.origin, **self._rows.to_data()}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "PieceTable":
        require(
            isinstance(data["tokenizer"], bytes) and data["rows"] and data["origin"],
            "a table is empty",
        )
        return cls(Rows.from_data(data), data["tokenizer"], unpack_strings(data["origin"]))


class WordTable:
    """Whole words, from a text file of word2vec, fastText or GloVe."""

    def __init__(self, rows: Rows, words: Sequence[str]):
        self._rows, self._words, self.width = rows, words, len(rows.scales)
        self._numbers = {word: number for number, word in reversed(list(enumerate(words)))}

    @classmethod
    def read(cls, path: str) -> "WordTable":
        words, rows, width = [], [], 0
        lines = progress_bar("Reading vectors", enumerate(read_lines(path), 1), unit="words")
        for line, text in islice(filter(lambda pair: pair[1].strip(), lines), MAX_WORDS + 1):
            fields = text.strip(" \t").replace("\t", " ").split(" ")
            if not width and len(fields) == 2 and all(map(str.isdecimal, fields)):  # a header
                width = int(fields[1])
                continue
            width = width or len(fields) - 1
            try:
                row = np.array(fields[-width:], dtype=np.float32)
                require(len(fields) > width > 0 and np.isfinite(row).all(), "")
            except ValueError:
                problem = "this is not a word and its numbers. Use word2vec's text format."
                raise error_at(path, line, problem) from None
            words.append(" ".join(fields[:-width]))
            rows.append(row)
        if len(words) < 2:
            raise error_at(
                path, None, "there are no vectors. Write a word and its numbers on each line."
            )
        return cls(Rows.reduce(np.stack(rows[:MAX_WORDS])), words[:MAX_WORDS])

    def vectors(self, words: Sequence[str]) -> Floats:
        find = self._numbers.get
        rows = ints([find(word, find(word.lower(), find(word.upper(), -1))) for word in words])
        return self._rows.sums(rows[rows >= 0], np.flatnonzero(rows >= 0), len(words))

    def to_data(self) -> dict[str, Any]:
        return {"words": self._words, **self._rows.to_data()}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "WordTable":
        rows, words = Rows.from_data(data), unpack_strings(data["words"])
        require(len(words) == len(rows.values), "a word has no vector")
        return cls(rows, words)


class PipelineTable:
    """The pipeline's own vectors, which it saves itself. The model keeps only their projection."""

    def __init__(self, vocab: Vocab, mean: Floats, axes: Floats):
        self._vocab, self._mean, self._axes, self.width = vocab, mean, axes, axes.shape[1]

    @classmethod
    def learn(cls, vocab: Vocab, words: Sequence[str]) -> "PipelineTable":
        found = [vector for word in words if (vector := vector_of(vocab, word)) is not None]
        if len(found) < 2:
            raise SeqRulesError(
                'embeddings is "vectors", but the pipeline has none for the training words. Start '
                f"from one that has ({option('base')}, or initialize.vectors in a config), or "
                'choose "auto".'
            )
        return cls(vocab, *_principal_axes(np.stack(found), DIMENSIONS))

    def vectors(self, words: Sequence[str]) -> Floats:
        if self._vocab.vectors.shape[1] != len(self._mean):
            raise SeqRulesError(
                "The model was trained with word vectors that this pipeline lacks. Give the "
                "pipeline the same vectors, or train the model again."
            )
        found = (vector_of(self._vocab, word) for word in words)
        rows = np.array([self._mean if row is None else row for row in found]).reshape(
            -1, len(self._mean)
        )
        return _normalized(rows, self._mean) @ self._axes

    def to_data(self) -> dict[str, Any]:
        return {"mean": pack_array(self._mean), "axes": pack_array(self._axes)}


def table_from_data(data: dict[str, Any], vocab: Vocab) -> Table:
    if "axes" in data:
        mean = unpack_floats(data["mean"], (-1,))
        return PipelineTable(vocab, mean, unpack_floats(data["axes"], (len(mean), -1)))
    return WordTable.from_data(data) if "words" in data else PieceTable.from_data(data)
