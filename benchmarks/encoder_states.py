"""Keeping the frozen encoder's states between runs, since they take most of the time."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from spacy_seqrules.features.pretrained import transformer


def english_encoder() -> transformer.Encoder:
    return transformer.load_encoder(transformer.AUTO["en"], None)


@contextmanager
def kept_states(folder: Path) -> Iterator[None]:
    encoder = english_encoder()
    path = folder / f"states-{encoder.revision}-{encoder.n_layers}.pickle"
    if path.exists():
        encoder.remembered.update(pickle.loads(path.read_bytes()))
    n_known = len(encoder.remembered)
    with patch.object(transformer, "MAX_CACHED_BYTES", 2**40):
        try:
            yield
        finally:
            if len(encoder.remembered) > n_known:
                folder.mkdir(parents=True, exist_ok=True)
                path.write_bytes(pickle.dumps(encoder.remembered))
            encoder.remembered.clear()
