"""Labelling a model's own training text as well as it would label new text, and no better.

A model is too right on that text, and what learns from its output there comes to trust it too
much. So each part of the text is labelled by a model trained on the rest.
"""

import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from spacy.attrs import ORTH
from spacy.tokens import Doc

from ...arrays import Bools, Ints, ints
from ...features.encoding.doc_columns import joined_array
from ...features.labelling import MISSING, Labelling
from ...features.lexicons.training_lookups import look_up_out_of_fold
from ...features.table import TokenTable
from ..model import CRF
from .fit import CRFSettings, fit
from .perceptron import PerceptronTrainer

N_FOLDS = 4
# A chunker learns as well from this one's errors as from those of L-BFGS, which takes far longer.
_FOLD_TRAINER = PerceptronTrainer(epochs=5, seed=0, patience=1)


def fingerprint(docs: Iterable[Doc], gold: Labelling) -> int:
    """Identifies a corpus by its bags of words and labels, as a reader may shuffle it each time."""
    counts = np.bincount(gold.ids[gold.ids != MISSING], minlength=len(gold.names)).tolist()
    of_words = int(joined_array(docs, [ORTH]).sum()) % 2**32
    return zlib.crc32(json.dumps([gold.names, counts]).encode(), of_words)


def jackknife(
    model: CRF,
    settings: CRFSettings,
    table: TokenTable,
    gold: Labelling,
    allowed: Bools | None,
    *,
    name: str,
) -> Labelling:
    """Labels for each fold from a model like this one that has not seen it."""
    settings = replace(
        settings,
        templates=model.index.own_templates,
        mine=None,
        scheme=model.scheme.kind,
        order=settings.order if len(model.weights.transitions) else 0,
        trainer=_FOLD_TRAINER,
    )
    table = look_up_out_of_fold(table, gold, has_spans=model.scheme.has_spans)
    predicted = model.predict(table, allowed)
    for number, (seen, unseen) in enumerate(folds(table.n_sentences), 1):
        rest, tokens = table.select(seen)
        if (gold.ids[tokens] == MISSING).all():
            continue
        stand_in = fit(
            settings, rest, gold.select(tokens), name=f"{name}, fold {number} of {N_FOLDS}"
        )
        part, tokens = table.select(unseen)
        ids = stand_in.predict(part).renamed(predicted.names).ids
        stands = slice(None) if allowed is None else allowed[tokens, ids]  # as it will at run time
        predicted.ids[tokens[stands]] = ids[stands]
    return predicted


def folds(n_sentences: int) -> Iterator[tuple[Ints, Ints]]:
    """The sentences to learn from and those to label. Runs keep most documents in one fold."""
    if n_sentences >= N_FOLDS:
        fold_of = np.arange(n_sentences) * N_FOLDS // n_sentences
        for fold in range(N_FOLDS):
            yield ints(np.flatnonzero(fold_of != fold)), ints(np.flatnonzero(fold_of == fold))
