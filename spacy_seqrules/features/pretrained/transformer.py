"""A frozen transformer, which gives each word a contextual vector: its "state"."""

import os
import sys
import threading
import warnings
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...progress import progress_bar
from .hub import explaining_failure, require_extra
from .word_pieces import WordPieces

AUTO = {"en": "FacebookAI/roberta-base", None: "FacebookAI/xlm-roberta-base"}

MAX_CACHED_BYTES = 2**29
_WINDOW, _OVERLAP = 192, 32  # word pieces
_MAX_PIECES = 16  # of a word
_BATCH_PIECES = {"cpu": 512, "cuda": 8192}

Words = tuple[str, ...]


class _Window(NamedTuple):
    """A stretch of a sentence's word pieces that is short enough for the model."""

    sentence: int
    pieces: list[int]
    first: int  # the place of its first piece in the sentence
    kept: slice  # of its pieces: those that have enough context here


class Encoder:
    """Runs the lower half of a model's layers. The upper half doubles the time, and adds little.

    A piece's state is the sum of the outputs of the upper half of the layers that are run, and a
    word's state is the mean over its pieces. Recent sentences are cached in `remembered`, so that
    several CRFs, folds and trials share one pass.
    """

    def __init__(self, name: str, revision: str | None):
        self._torch = torch = require_extra("torch", "transformer")
        transformers = require_extra("transformers", "transformer")
        options = {"revision": revision, "trust_remote_code": False}
        with explaining_failure(name), _quietly(transformers):
            config = transformers.AutoConfig.from_pretrained(name, **options)
            self.n_layers = config.num_hidden_layers = max(config.num_hidden_layers // 2, 1)
            tokenizer = transformers.AutoTokenizer.from_pretrained(name, **options)
            model = transformers.AutoModel.from_pretrained(
                name, config=config, use_safetensors=True, dtype=torch.float32, **options
            ).eval()
            self._device = "cuda" if torch.cuda.is_available() else "cpu"
            self._model = model.to(self._device)
            self._pieces = WordPieces(tokenizer.backend_tokenizer)
            self._opening, self._closing = self._pieces.special_tokens()
        self._padding = tokenizer.pad_token_id or 0
        self._unknown = tokenizer.unk_token_id or self._padding
        self._window = min(_WINDOW, getattr(config, "max_position_embeddings", 512) - 4)
        self.name, self.revision, self.width = name, revision, config.hidden_size
        self.remembered: OrderedDict[Words, NDArray[np.float16]] = OrderedDict()
        self._n_bytes, self._lock = 0, threading.Lock()

    def states(self, sentences: Sequence[Words]) -> Floats:
        """[word, dimension], for the words of all the sentences, concatenated."""
        with self._lock:
            new = [words for words in dict.fromkeys(sentences) if words not in self.remembered]
            for words, states in zip(new, self._encode(new)):
                self.remembered[words] = states.astype(np.float16)
                self._n_bytes += 2 * states.size
            rows = [np.empty((0, self.width)), *map(self.remembered.__getitem__, sentences)]
            while self._n_bytes > MAX_CACHED_BYTES:
                self._n_bytes -= self.remembered.popitem(last=False)[1].nbytes
        return np.concatenate(rows, dtype=np.float32)

    def _encode(self, sentences: Sequence[Words]) -> list[Floats]:
        """Each sentence's states [word, dimension]."""
        pieces_of = self._pieces_of(list({word for sentence in sentences for word in sentence}))
        windows: list[_Window] = []
        owners, states = [], []  # for each sentence: each piece's word, and each word's sum
        for number, sentence in enumerate(sentences):
            lengths = [len(pieces_of[word]) for word in sentence]
            owners.append(np.repeat(np.arange(len(sentence)), lengths))
            states.append(np.zeros((len(sentence), self.width), dtype=np.float32))
            windows += self._windows(
                number, [piece for word in sentence for piece in pieces_of[word]]
            )
        windows.sort(key=lambda window: len(window.pieces))  # Like lengths need little padding.
        with progress_bar(self.name, unit="windows", total=len(windows)) as bar:
            for batch in _batches(windows, _BATCH_PIECES[self._device]):
                for window, hidden in zip(batch, self._run([window.pieces for window in batch])):
                    of_pieces = owners[window.sentence][window.first :][window.kept]
                    firsts = np.flatnonzero(np.diff(of_pieces, prepend=-1))
                    states[window.sentence][of_pieces[firsts]] += np.add.reduceat(
                        hidden[window.kept], firsts
                    )
                bar.update(len(batch))
        for sums, of_pieces in zip(states, owners):
            sums /= np.bincount(of_pieces)[:, None]
        return states

    def _pieces_of(self, words: list[str]) -> dict[str, list[int]]:
        """Each word's first pieces. It gets at least one, as every word needs a state."""
        found: dict[str, list[int]] = {word: [] for word in words}
        for piece, owner in zip(*(part.tolist() for part in self._pieces(words))):
            found[words[owner]].append(piece)
        return {word: pieces[:_MAX_PIECES] or [self._unknown] for word, pieces in found.items()}

    def _windows(self, sentence: int, pieces: list[int]) -> Iterator[_Window]:
        """Overlapping windows over a sentence. Each piece is kept from one, away from its cuts."""
        margin = min(_OVERLAP, self._window // 4)
        done = 0
        while done < len(pieces):
            first = max(done - margin, 0)
            stop = min(first + self._window, len(pieces))
            kept_stop = stop if stop == len(pieces) else stop - margin
            yield _Window(
                sentence, pieces[first:stop], first, slice(done - first, kept_stop - first)
            )
            done = kept_stop

    def _run(self, batch: list[list[int]]) -> Floats:
        """The states [window, piece, dimension], without the opening special tokens.

        The last window must be the longest.
        """
        torch, rows = self._torch, [[*self._opening, *pieces, *self._closing] for pieces in batch]
        ids = np.full((len(rows), len(rows[-1])), self._padding, dtype=np.int64)
        mask = np.arange(ids.shape[1]) < np.array(list(map(len, rows)))[:, None]
        ids[mask] = np.concatenate(rows)
        with torch.inference_mode():
            inputs = {
                name: torch.from_numpy(array).long().to(self._device)
                for name, array in (("input_ids", ids), ("attention_mask", mask))
            }
            layers = self._model(**inputs, output_hidden_states=True).hidden_states
            summed = torch.stack(layers[self.n_layers // 2 + 1 :]).sum(dim=0)
            return summed[:, len(self._opening) :].cpu().numpy()


@lru_cache(maxsize=4)
def load_encoder(name: str, revision: str | None) -> Encoder:
    """The encoder of a model, which all the components of a process share."""
    if revision is None and not os.path.isdir(name):
        require_extra("transformers", "transformer")
        with explaining_failure(name):
            revision = _revision_of(name)
        return load_encoder(name, revision)
    return Encoder(name, revision)


def _revision_of(name: str) -> str:
    path = require_extra("huggingface_hub", "transformer").hf_hub_download(name, "config.json")
    return os.path.basename(os.path.dirname(path))


def _batches(windows: Sequence[_Window], size: int) -> Iterator[list[_Window]]:
    """Group windows, sorted by length, into batches of about `size` pieces with their padding."""
    batch: list[_Window] = []
    for window in windows:
        if batch and (len(batch) + 1) * len(window.pieces) > size:
            yield batch
            batch = []
        batch.append(window)
    if batch:
        yield batch


@contextmanager
def _quietly(transformers: Any) -> Iterator[None]:
    """Silence `transformers`, which would list every weight of the layers that are not loaded."""
    verbosity = transformers.logging.get_verbosity()
    transformers.logging.set_verbosity_error()
    shows_bars = transformers.logging.is_progress_bar_enabled()
    if not sys.stderr.isatty():
        transformers.logging.disable_progress_bar()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        transformers.logging.set_verbosity(verbosity)
        if shows_bars:
            transformers.logging.enable_progress_bar()
