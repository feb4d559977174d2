"""Reading a Hugging Face model, by name or from a folder. Only data is read, and never code."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import SeqRulesError
from ...progress import progress_bar

_WEIGHTS = "model.safetensors"
_TABLE_ENDINGS = (
    "word_embeddings.weight",
    "embed_tokens.weight",
    "tok_embeddings.weight",
    "shared.weight",
    "wte.weight",
    "embeddings",
)
_DTYPES = {"F32": "<f4", "F16": "<f2", "BF16": "<u2"}
_MAX_HEADER, _PIECE = 2**24, 2**23  # bytes

ReadRange = Callable[[int, int], bytes]  # from the first byte and the one after the last


def require_extra(module: str, extra: str) -> Any:
    """Import an optional module, or raise an error that names the extra to install."""
    try:
        return import_module(module)
    except ImportError:
        raise SeqRulesError(
            f"The setting `{extra}` needs the package {module}. Install spacy-seqrules with its "
            f'extra: pip install ".[{extra}]" in its folder.'
        ) from None


@contextmanager
def explaining_failure(name: str) -> Iterator[None]:
    """Reword any error in loading a model: it is not found, not reachable, or not usable."""
    try:
        yield
    except SeqRulesError:
        raise
    except Exception as error:
        causes: list[BaseException] = [error]
        while (cause := causes[-1].__cause__ or causes[-1].__context__) and len(causes) < 10:
            causes.append(cause)
        statuses = {getattr(getattr(one, "response", None), "status_code", None) for one in causes}
        kinds = " ".join(type(one).__name__ for one in causes)
        if statuses & {401, 403, 404} or "Validation" in kinds:
            problem = (
                "Hugging Face has no such model with a tokenizer.json and safetensors weights, "
                "or it is private. Check the name, or give a folder."
            )
        elif any(word in kinds for word in ("Connect", "Timeout", "Offline", "LocalEntry")):
            problem = (
                "Hugging Face cannot be reached. Check the network, or download the model "
                "elsewhere and give its folder."
            )
        else:
            gist = " ".join(str(error).split())[:200]
            problem = f"{gist} It needs a config, a tokenizer.json and safetensors weights."
        raise SeqRulesError(f"Cannot load the model {name!r}: {problem}") from error


class HubModel:
    def __init__(self, name: str):
        self.name, self.revision = name, None
        self.is_local = os.path.isdir(name)
        self.tokenizer_path = self._file("tokenizer.json")
        if not self.is_local:
            self.revision = self.tokenizer_path.parent.name

    def cache_folder(self) -> Path | None:
        """Where to cache files that are derived from this revision. None for a local folder."""
        if self.is_local:
            return None
        return self._hub.cached_assets_path("spacy-seqrules", self.name, self.revision)

    def word_piece_table(self) -> Floats:
        """The input embeddings [piece, dimension]. The other weights, about 80%, are not fetched.

        A safetensors file has 8 bytes for the length of a JSON header, the header, and then the
        tensors, at the offsets that the header gives.
        """
        read = self._reader()
        length = int.from_bytes(read(0, 8), "little")
        if length > _MAX_HEADER:
            raise ValueError(f"{_WEIGHTS} is damaged.")
        header = json.loads(read(8, 8 + length))
        names = [
            name
            for name in header
            if name.endswith(_TABLE_ENDINGS) and len(header[name]["shape"]) == 2
        ]
        if not names:
            raise ValueError("It has no table of word pieces.")
        entry = header[names[0]]
        start, stop = (8 + length + offset for offset in entry["data_offsets"])
        content = bytearray()
        with progress_bar(self.name, unit="MB", total=(stop - start) >> 20) as bar:
            for at in range(start, stop, _PIECE):
                content += read(at, min(at + _PIECE, stop))
                bar.update(_PIECE >> 20)
        table = np.frombuffer(content, _DTYPES[entry["dtype"]]).reshape(entry["shape"])
        if entry["dtype"] == "BF16":  # the upper half of a float
            return (table.astype(np.uint32) << 16).view(np.float32)
        return table.astype(np.float32, copy=False)

    @property
    def _hub(self) -> Any:
        return require_extra("huggingface_hub", "embeddings")

    def _file(self, name: str) -> Path:
        if self.is_local:
            return Path(self.name, name)
        return Path(self._hub.hf_hub_download(self.name, name, revision=self.revision))

    def _reader(self) -> ReadRange:
        """A function that reads a range of the weights' bytes, from disk or else over HTTP."""
        if self.is_local or isinstance(
            self._hub.try_to_load_from_cache(self.name, _WEIGHTS, revision=self.revision), str
        ):
            return self._read_file
        url = self._hub.hf_hub_url(self.name, _WEIGHTS, revision=self.revision)
        utils = import_module("huggingface_hub.utils")

        def read(start: int, stop: int) -> bytes:
            headers = utils.build_hf_headers() | {"Range": f"bytes={start}-{stop - 1}"}
            with utils.get_session().stream("GET", url, headers=headers, timeout=60) as response:
                response.raise_for_status()
                if response.status_code == 206:
                    return response.read()
            return self._read_file(start, stop)  # The server sends only whole files.

        return read

    def _read_file(self, start: int, stop: int) -> bytes:
        with self._file(_WEIGHTS).open("rb") as file:
            file.seek(start)
            return file.read(stop - start)
