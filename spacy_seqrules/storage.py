"""The container of every stored binary format: a kind, a version, a checksum and plain data.

    b"SEQRULES" | CRC-32 of the rest, little-endian | msgpack {"kind", "version", "data"}

Nothing in it is code. A checksum stops accidents but not a crafted file, so readers also
check whatever a kernel will use as an index.
"""

import zlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import srsly
from numpy.typing import NDArray

from .errors import SeqRulesError, error_at

MAGIC = b"SEQRULES"
_BODY_START = len(MAGIC) + 4
_DTYPES = ("<i4", "<u2", "<f2", "<f4", "<f8")
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)
_FIX = "Restore it from a copy, or train the model again."

T = TypeVar("T")


def pack(kind: str, version: int, data: dict[str, Any]) -> bytes:
    """The bytes of a file. `data` is anything that msgpack holds; see `pack_array` for arrays."""
    body = srsly.msgpack_dumps({"kind": kind, "version": version, "data": data})
    return MAGIC + _checksum(body) + body


def unpack(
    content: bytes, kind: str, version: int, read: Callable[[dict[str, Any]], T], *, source: str
) -> T:
    """Check a container, and return what `read` builds from its data.

    kind, version: what it must hold, and the newest version that `read` understands.
    source: the name of the file, for errors.

    An error that malformed data could cause in `read`, such as a KeyError, is reported as damage.
    """
    if not content.startswith(MAGIC):
        raise error_at(source, None, f"this is not a {kind} file, or it is damaged. {_FIX}")
    body = content[_BODY_START:]
    if content[len(MAGIC) : _BODY_START] != _checksum(body):
        raise error_at(source, None, f"the {kind} file is truncated or damaged. {_FIX}")
    try:
        # The hook keeps out srsly's decoders, which make arrays and whatever plugins register.
        message = srsly.msgpack.loads(body, raw=False, object_pairs_hook=dict)
        require(message["kind"] == kind, f"it holds a {message['kind']}")
        require(type(message["version"]) is int and message["version"] > 0, "it has no version")
        if message["version"] > version:
            raise error_at(
                source,
                None,
                f"the {kind} has format version {message['version']}, and this release reads up "
                f"to version {version}. Upgrade spacy-seqrules.",
            )
        return read(message["data"])
    except SeqRulesError:
        raise
    except MemoryError as error:
        problem = (
            f"the {kind} does not fit in memory. Free some; if it fitted before, it is damaged."
        )
        raise error_at(source, None, problem) from error
    except _DAMAGE as error:
        raise error_at(source, None, f"the {kind} file is damaged ({error}). {_FIX}") from error


def require(condition: object, problem: str) -> None:
    """For readers: report `problem` as damage unless `condition` holds."""
    if not condition:
        raise ValueError(problem)


def pack_array(array: NDArray[Any]) -> dict[str, Any]:
    """An array as plain data, little-endian on every machine."""
    little = array.astype(array.dtype.newbyteorder("<"), copy=False)
    return {"dtype": little.dtype.str, "shape": list(array.shape), "bytes": little.tobytes()}


def unpack_floats(packed: dict[str, Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """An array of finite numbers. In `shape`, -1 stands for any length."""
    array = _unpack_array(packed, "f", shape)
    require(np.isfinite(array).all(), "a weight is not finite")
    return array


def unpack_ints(
    packed: dict[str, Any], shape: tuple[int, ...], *, below: int | list[int]
) -> NDArray[np.int32]:
    """An array of indices from 0 to under `below`, which may have a bound for each column."""
    array = _unpack_array(packed, "iu", shape).astype(np.int32, copy=False)
    require(((array >= 0) & (array < below)).all(), "an index is out of range")
    return array


def unpack_strings(packed: Any) -> list[str]:
    """The stored value, checked to be a list of strings."""
    require(isinstance(packed, list | tuple), "a list is missing")
    require(set(map(type, packed)) <= {str}, "a name is not text")
    return list(packed)


def _unpack_array(packed: dict[str, Any], kinds: str, shape: tuple[int, ...]) -> NDArray[Any]:
    require(packed["dtype"] in _DTYPES and packed["dtype"][1] in kinds, "an array has a wrong type")
    array = np.frombuffer(packed["bytes"], dtype=packed["dtype"]).reshape(packed["shape"])
    fits = array.ndim == len(shape) and all(n in (-1, m) for n, m in zip(shape, array.shape))
    require(fits, "an array has a wrong shape")
    return array.astype(array.dtype.newbyteorder("="))


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")
