"""Clusters of a pipeline's word vectors, by k-means at several granularities.

Unlike the raw dimensions, a cluster costs one look-up for each token, and a rule can test it.
"""

import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from spacy.vocab import Vocab
from thinc.api import to_numpy

from ...arrays import Floats
from ...errors import SeqRulesError
from ...hints import option
from ...storage import pack_array, require, unpack_floats, unpack_strings

VECTOR_SIZES = {f"vector{size}": size for size in (32, 128, 512)}
_WORDS_PER_CENTRE = 4  # at least: a cluster of one training word says no more than the word
_MAX_WORDS = 30_000
_ITERATIONS = 10
_PROBES = 20


class VectorClusters:
    """Gives a word its nearest centre. The model saves the centres, and the pipeline the vectors.

    `checksum` is of the vectors of the words in `probes`, as they were in training.
    """

    def __init__(
        self, vocab: Vocab, centres: Mapping[str, Floats], probes: list[str], checksum: int
    ):
        self._vocab, self._centres = vocab, centres
        self._probes, self._checksum = probes, checksum  # to notice if the vectors are changed
        self._checked: object = None
        self.attributes = list(centres)

    @classmethod
    def learn(cls, vocab: Vocab, words: Iterable[str]) -> "VectorClusters":
        """Cluster the training words, so that every centre has words to learn its weights from."""
        found = {w: v for w in sorted(set(words)) if (v := _unit_vector(vocab, w)) is not None}
        if not found:
            raise SeqRulesError(
                "The setting `vectors` is on, but the pipeline has no word vector for any training "
                f"word. Start from a pipeline that has vectors ({option('base')}, or "
                "initialize.vectors in a config), or turn the setting off."
            )
        known = list(found)
        order = np.random.default_rng(0).permutation(len(known))[:_MAX_WORDS]
        chosen = [known[i] for i in order]
        points = np.stack([found[word] for word in chosen])
        most = max(len(points) // _WORDS_PER_CENTRE, 2)
        centres = {name: _k_means(points, min(n, most)) for name, n in VECTOR_SIZES.items()}
        return cls(vocab, centres, chosen[:_PROBES], _checksum(vocab, chosen[:_PROBES]))

    def look_up(self, attribute: str, word: str) -> str | None:
        if self._checked is not self._vocab.vectors:  # They may arrive after the component.
            if _checksum(self._vocab, self._probes) != self._checksum:
                raise SeqRulesError(
                    "The model was trained with word vectors that this pipeline lacks. Give the "
                    "pipeline the same vectors, or train the model again."
                )
            self._checked = self._vocab.vectors
        vector = vector_of(self._vocab, word)
        return None if vector is None else str((self._centres[attribute] @ vector).argmax())

    def to_data(self) -> dict[str, Any]:
        return {
            "centres": {name: pack_array(points) for name, points in self._centres.items()},
            "probes": self._probes,
            "checksum": self._checksum,
        }

    @classmethod
    def from_data(cls, data: dict[str, Any], vocab: Vocab) -> "VectorClusters":
        centres = {
            name: unpack_floats(packed, (-1, -1)) for name, packed in data["centres"].items()
        }
        require(all(points.size for points in centres.values()), "there are no centres")
        return cls(vocab, centres, unpack_strings(data["probes"]), data["checksum"])


def vector_of(vocab: Vocab, word: str) -> Floats | None:
    """The word's vector, or None. Unlike `Vocab.get_vector`, it adds nothing to the vocabulary."""
    vectors = vocab.vectors
    if vectors.mode != "default":  # floret's, which has a vector for any word
        vector = to_numpy(vectors.get_batch([word])[0])
        return vector if vector.any() else None
    for form in (word, word.lower(), word.capitalize()):
        row = vectors.key2row.get(vocab.strings[form])
        if row is not None and (vector := to_numpy(vectors.data[row])).any():
            return vector
    return None


def _unit_vector(vocab: Vocab, word: str) -> Floats | None:
    vector = vector_of(vocab, word)
    if vector is None or not np.isfinite(vector).all():
        return None
    return (vector / np.linalg.norm(vector)).astype(np.float32)


def _checksum(vocab: Vocab, words: list[str]) -> int:
    vectors = (vector_of(vocab, word) for word in words)
    return zlib.crc32(b"".join(v.astype("<f4").tobytes() for v in vectors if v is not None))


def _k_means(points: Floats, n_centres: int) -> Floats:
    """Spherical k-means over unit vectors in random order."""
    centres = points[:n_centres].copy()
    for _ in range(_ITERATIONS):
        nearest = (points @ centres.T).argmax(axis=1)
        order = np.argsort(nearest, kind="stable")
        used, firsts = np.unique(nearest[order], return_index=True)
        sums = np.add.reduceat(points[order], firsts)
        centres[used] = sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(min=1e-12)
    return centres
