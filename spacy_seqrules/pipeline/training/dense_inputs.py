"""Adding pretrained vectors to the token table of a CRF's training data."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from spacy.vocab import Vocab

from ...arrays import ints
from ...features.encoding.batch import Batch
from ...features.pretrained.sources import Embeddings, Source, States, with_dense_inputs


def learn_sources(
    batch: Batch,
    vocab: Vocab,
    embeddings: str | None,
    transformer: str | None,
    inherited: Sequence[Source],
) -> tuple[list[Source], Batch]:
    """The sources, and the batch with their vectors. A warm start's stay, as its weights do."""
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
