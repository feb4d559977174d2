"""The Examples of a corpus, made anew for each learner so that a large one is never held."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

from spacy.training import Example

from ...corpus import Sentence

Read = Callable[[str], Iterator[Sentence]]
Make = Callable[[Iterable[Sentence]], Iterator[Example]]


@dataclass(frozen=True)
class StoredCorpus:
    """It serves as `get_examples`, and can be cut into parts for a cluster."""

    sizes: Mapping[str, int]  # the number of sentences in each file
    read: Read
    make: Make

    @property
    def files(self) -> list[str]:
        return list(map(os.path.abspath, self.sizes))

    def __call__(self) -> Iterator[Example]:
        return self.make(chain.from_iterable(map(self.read, self.sizes)))

    def parts(self, n: int) -> list[Callable[[], Iterator[Example]]]:
        """Runs of sentences that are equally long, in order."""
        total = sum(self.sizes.values())
        runs = [(total * i // n, total * (i + 1) // n) for i in range(n)]
        return [partial(self._read_run, self.files, *run) for run in runs if run[0] < run[1]]

    def _read_run(self, files: Sequence[str], start: int, stop: int) -> Iterator[Example]:
        def sentences() -> Iterator[Sentence]:
            first = 0
            for file, size in zip(files, self.sizes.values()):
                if first < stop and start < first + size:
                    yield from islice(self.read(file), max(start - first, 0), stop - first)
                first += size

        return self.make(sentences())
