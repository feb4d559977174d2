"""Reading CRFsuite's binary model file.

CRFsuite's own reader trusts the file and can crash on a damaged one, and its text dump rounds the
weights. This one checks every offset and keeps every bit.
"""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Doubles, Ints, ints, offsets_of
from ..corpus.schemes import OUTSIDE, is_span_label, split_label
from ..errors import error_at
from ..features.encoding.crfsuite_features import NamedFeatures
from ..storage import require
from .graph import StateGraph
from .model import CRF
from .scheme import FREE, PLAIN, LabelScheme
from .weights import LARGEST_SCORE, Weights

# magic, size, type, version, unused, labels, attributes, then the offsets of five sections
_HEADER = struct.Struct("<4sI4s9I")
_SECTION = struct.Struct("<4sII")  # magic, size, number of items
_STRINGS = struct.Struct("<4s5I")  # magic, size, flags, byte order, size and offset of the id list
_FEATURE = np.dtype(
    [("is_transition", "<u4"), ("source", "<u4"), ("label", "<u4"), ("weight", "<f8")]
)
_VERSION = 100


@dataclass(frozen=True)
class CRFsuiteModel:
    labels: list[str]
    attributes: list[str]
    is_transition: np.ndarray  # [weight]
    sources: Ints  # [weight]: the previous label of a transition, or else an attribute
    targets: Ints  # [weight]: a label
    values: Doubles

    @classmethod
    def read(cls, path: str | Path) -> "CRFsuiteModel":
        try:
            return _parse(Path(path).read_bytes())
        except OSError as error:
            raise error_at(path, None, f"cannot read the model: {error.strerror}.") from error
        except (ValueError, struct.error) as error:
            raise error_at(
                path,
                None,
                f"this is not a whole CRFsuite model ({error}). Copy it again, or retrain it.",
            ) from error

    def weights(self, label_numbers: Ints, feature_numbers: Ints, n_features: int) -> Weights:
        """The weights, with CRFsuite's labels and attributes given these numbers."""
        of_features, of_labels = np.flatnonzero(~self.is_transition), self.is_transition
        features, outputs = feature_numbers[self.sources[of_features]], label_numbers[self.targets]
        of_features = of_features[np.lexsort((outputs[of_features], features))]
        return Weights(
            offsets_of(np.bincount(features, minlength=n_features)),
            outputs[of_features],
            np.stack([label_numbers[self.sources[of_labels]], outputs[of_labels]], axis=1),
            np.empty((0, 3), dtype=np.int32),
            np.concatenate([self.values[of_features], self.values[of_labels]]),
        )


def import_model(path: str | Path, *, as_spans: bool) -> CRF:
    """The model as CRFsuite decodes it, with no constraint on the order of labels."""
    model = CRFsuiteModel.read(path)
    labels = model.labels
    if as_spans:
        if others := [label for label in labels if label != OUTSIDE and not is_span_label(label)]:
            raise error_at(
                path, None, f"{others[0]!r} is no span label. Import it as a crf_tagger."
            )
        labels = [label if label == OUTSIDE else "-".join(split_label(label)) for label in labels]
        if len(set(labels)) < len(labels):
            raise error_at(path, None, "two span labels mean the same. Import it as a crf_tagger.")
    n_features = len(model.attributes)
    return CRF(
        NamedFeatures(model.attributes),
        StateGraph(LabelScheme(FREE if as_spans else PLAIN, labels)),
        model.weights(ints(range(len(labels))), ints(range(n_features)), n_features),
    )


def _parse(content: bytes) -> CRFsuiteModel:
    magic, size, kind, version, _, n_labels, n_attributes, *offsets = _HEADER.unpack_from(content)
    require((magic, kind, version) == (b"lCRF", b"FOMC", _VERSION), "its header is wrong")
    require(size == len(content), f"it has {len(content)} bytes of {size}")
    magic, _, n_weights = _SECTION.unpack_from(content, offsets[0])
    require(magic == b"FEAT", "its weights are missing")
    records = np.frombuffer(content, _FEATURE, n_weights, offsets[0] + _SECTION.size)
    is_transition = records["is_transition"] == 1
    require(n_labels, "it has no labels")
    require((records["is_transition"] <= 1).all(), "a weight is of an unknown kind")
    require((records["label"] < n_labels).all(), "a weight has an unknown label")
    limits = np.where(is_transition, n_labels, n_attributes)
    require((records["source"] < limits).all(), "a weight has an unknown attribute")
    require((np.abs(records["weight"]) < LARGEST_SCORE).all(), "a weight is not finite")
    return CRFsuiteModel(
        _strings(content, offsets[1], n_labels),
        _strings(content, offsets[2], n_attributes),
        is_transition,
        ints(records["source"]),
        ints(records["label"]),
        records["weight"].astype(np.float64),
    )


def _strings(content: bytes, start: int, count: int) -> list[str]:
    """A string table, by id. Each record is an id, a length, and text that ends in a NUL."""
    magic, size, _, _, n_ids, ids_offset = _STRINGS.unpack_from(content, start)
    require(magic == b"CQDB" and n_ids == count, "a string table is missing")
    strings, room = [], min(size, len(content))
    for number, offset in enumerate(
        np.frombuffer(content, "<u4", count, start + ids_offset).tolist()
    ):
        stated_number, length = struct.unpack_from("<II", content, start + offset)
        room -= length
        text = content[start + offset + 8 : start + offset + 8 + length]
        require(
            stated_number == number and room >= 0 and text.endswith(b"\0"), "a string is broken"
        )
        strings.append(text[:-1].decode("utf-8"))
    require(len(set(strings)) == count, "a string is listed twice")
    return strings
