"""Making a model agree with the annotation that is kept, so that the neighbours' labels fit it."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Ints, ints
from ..corpus.schemes import OUTSIDE
from ..features.labelling import MISSING, Labelling


def tag_mask(kept: Labelling, labels: Sequence[str]) -> Bools:
    """[token, label]. A kept tag that the model does not know leaves it free."""
    return _only(kept.renamed(labels).ids, len(labels))


def span_mask(kept: Labelling, labels: Sequence[str]) -> Bools:
    """[token, label]. To the model, a kept span of a type that it does not know is outside."""
    numbers = {label: number for number, label in enumerate(labels)}
    outside = [numbers.get(OUTSIDE, MISSING)] * 2
    pairs = [[numbers.get(f"{at}-{name}", MISSING) for at in "BI"] for name in kept.span_types]
    by_type = ints([*(outside if MISSING in pair else pair for pair in pairs), outside])
    # Kept spans may overlap. Their links give labels that are well formed.
    types, continues = kept.links(ints([0, len(kept.ids)]))
    is_free = kept.ids == MISSING
    allowed = _only(np.where(is_free, MISSING, by_type[types, ints(continues)]), len(labels))
    # A span that ran on from a kept one would be dropped, and take its own tokens with it.
    after_kept = np.flatnonzero(is_free[1:] & ~is_free[:-1]) + 1
    allowed[after_kept] &= np.array([not label.startswith("I-") for label in labels], dtype=bool)
    return allowed


def _only(ids: Ints, n_labels: int) -> Bools:
    return (ids[:, None] == np.arange(n_labels)) | (ids[:, None] == MISSING)
