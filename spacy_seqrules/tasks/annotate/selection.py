"""Choosing the texts that are most worth labelling next."""

import heapq
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...corpus import Sentence
from ...corpus.sentence import confidence_of
from ...features.pretrained.sources import Embeddings

_POOL = 10  # candidates that are kept, for each text that is asked for
_OVERHEAD = 6  # tokens: what any text costs to label, beyond its own
_DISCOUNT = 0.25  # of the doubt about a word, for each chosen text that has it in doubt
_DOUBTFUL = 0.05
_NEAR_DUPLICATE = 0.7  # the share of two texts' words that both have
_ALIKE = 0.7  # the cosine of two words' embeddings
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class _Candidate:
    sentence: Sentence
    words: frozenset[str]
    doubts: dict[str, float]  # for each word, the highest chance that its label is wrong

    @classmethod
    def of(cls, sentence: Sentence, columns: Sequence[str]) -> "_Candidate":
        words = [_DIGIT.sub("0", word.lower()) for word in sentence.words]
        doubts: dict[str, float] = {}
        for column in columns:
            for word, confidence in zip(words, sentence.column(confidence_of(column))):
                if confidence is not None and 1 - confidence > doubts.get(word, _DOUBTFUL):
                    doubts[word] = 1 - confidence
        return cls(sentence, frozenset(words), doubts)

    def worth(self, covered: Counter[str]) -> float:
        """The errors that labelling it can be expected to put right, for each token of work."""
        gain = sum(doubt * _DISCOUNT ** covered[word] for word, doubt in self.doubts.items())
        return gain / (len(self.sentence) + _OVERHEAD)


def least_sure(
    sentences: Iterable[Sentence],
    n: int,
    columns: Sequence[str],
    embeddings: Embeddings | None = None,
) -> Iterator[Sentence]:
    """Up to `n` of a stream, most worth labelling first. Memory grows with `n` alone.

    With `embeddings`, a chosen word also lowers the doubt about words that are much like it.
    """
    covered: Counter[str] = Counter()
    pool = _pool(sentences, n, columns)
    queue = [(-worth, -order, candidate) for worth, order, candidate in pool]
    doubtful = list(dict.fromkeys(word for *_, candidate in pool for word in candidate.doubts))
    vectors = embeddings.of_words(doubtful) if embeddings and doubtful else None
    if vectors is not None:
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True).clip(min=1e-9)
        rows = {word: row for row, word in enumerate(doubtful)}
    heapq.heapify(queue)
    sizes: list[int] = []  # of the chosen texts
    chosen_with: dict[str, list[int]] = defaultdict(list)
    while queue and len(sizes) < n:
        _, order, candidate = heapq.heappop(queue)
        # Worth only falls, so a candidate that is still ahead after its update is the best.
        if queue and (worth := candidate.worth(covered)) < -queue[0][0]:
            heapq.heappush(queue, (-worth, order, candidate))
            continue
        size = len(candidate.words)
        shared = Counter(other for word in candidate.words for other in chosen_with[word])
        if all(
            both < _NEAR_DUPLICATE * (size + sizes[other] - both) for other, both in shared.items()
        ):
            for word in candidate.words:
                chosen_with[word].append(len(sizes))
            sizes.append(size)
            settled = set(candidate.doubts)
            if vectors is not None:
                similarities = vectors @ vectors[[rows[word] for word in settled]].T
                settled.update(doubtful[row] for row in np.nonzero(similarities > _ALIKE)[0])
            covered.update(settled)
            yield candidate.sentence


def _pool(
    sentences: Iterable[Sentence], n: int, columns: Sequence[str]
) -> list[tuple[float, int, _Candidate]]:
    """The worthiest texts. Those in doubt about the very same words must not crowd others out."""
    pool: list[tuple[float, int, _Candidate]] = []
    kinds: set[frozenset[str]] = set()
    for order, sentence in enumerate(sentences):
        candidate = _Candidate.of(sentence, columns)
        if (kind := frozenset(candidate.doubts) or candidate.words) not in kinds:
            kinds.add(kind)
            heapq.heappush(pool, (candidate.worth(Counter()), -order, candidate))
            if len(pool) > _POOL * n + 1000:
                dropped = heapq.heappop(pool)[2]
                kinds.remove(frozenset(dropped.doubts) or dropped.words)
    return pool
