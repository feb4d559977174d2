"""Data augmentation: sentences with some words swapped, and labelled by the CRF.

A CRF all but repeats the gold labels on its training text, so that text shows little of how it
treats a word in a new place.
"""

from dataclasses import replace

import numpy as np

from ..crf.model import CRF
from ..features.index import FeatureIndex
from ..features.labelling import Labelling
from ..features.table import TokenTable

_SWAPPED_SHARE = 0.3
_LEAST_AGREEMENT = 0.99


def augmented(model: CRF, table: TokenTable, predicted: Labelling) -> tuple[TokenTable, Labelling]:
    """The table followed by an altered copy, and the CRF's labels for both.

    In the copy, some tokens are replaced by random others with the same tag. There is no copy if
    there are no tags, or if the table alone does not reproduce `predicted`, as under constraints.
    """
    tag = next((name for name in ("tag", "pos") if name in table.codebooks), None)
    if tag is None or model.sources or model.index.mined or table.factors:
        return table, predicted
    index = FeatureIndex(model.index.templates, model.index.combinations, table.codebooks)
    model = replace(model, features=index)
    if model.predict(table).accuracy(predicted) < _LEAST_AGREEMENT:
        return table, predicted
    random, tags = np.random.default_rng(0), table.column(tag)
    # Pair the tokens sorted by tag with the same tokens shuffled within each tag.
    partners = np.empty(len(table), dtype=np.intp)
    partners[np.argsort(tags, kind="stable")] = np.lexsort((random.random(len(table)), tags))
    tokens = np.where(random.random(len(table)) < _SWAPPED_SHARE, partners, np.arange(len(table)))
    copy = TokenTable(table.codebooks, table.codes.take(tokens, axis=1), {}, table.starts)
    return TokenTable.join([table, copy]), Labelling.join([predicted, model.predict(copy)])
