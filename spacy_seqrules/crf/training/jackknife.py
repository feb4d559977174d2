"""Labelling a model's own training text as well as it would label new text, and no better.

A model is too right on that text, and what learns from its output there comes to trust it too
much. So each part of the text is labelled by a model trained on the rest.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints
from ...features.folds import out_of_fold
from ...features.labelling import MISSING, Labelling
from ...features.lexicons.training_lookups import look_up_out_of_fold
from ...features.table import TokenTable
from ...threads import default_threads
from ..model import CRF
from .fit import CRFSettings, fit
from .perceptron import PerceptronTrainer

N_FOLDS = 4
# A chunker learns as well from this one's errors as from those of L-BFGS, which takes far longer.
_FOLD_TRAINER = PerceptronTrainer(epochs=5, seed=0, patience=1)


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
    threads = settings.threads or default_threads()
    settings = replace(
        settings,
        templates=model.index.own_templates if table.named is None else (),
        mine=None,
        sources=(),
        scheme=model.scheme.kind,
        order=settings.order if len(model.weights.transitions) else 0,
        trainer=_FOLD_TRAINER,
        threads=max(threads // N_FOLDS, 1),
    )
    table = look_up_out_of_fold(table, gold, has_spans=model.scheme.has_spans)
    predicted = model.predict(table, allowed)

    def label(rest: Ints, held_out: Ints) -> Ints:
        known = predicted.ids[held_out]
        if table.n_sentences < N_FOLDS or (gold.ids[rest] == MISSING).all():
            return known
        stand_in = fit(
            settings, table.sentences_at(rest), gold.select(rest), name=f"{name}, a fold"
        )
        ids = stand_in.predict(table.sentences_at(held_out)).renamed(predicted.names).ids
        return ids if allowed is None else np.where(allowed[held_out, ids], ids, known)

    return Labelling(predicted.names, out_of_fold(table.folds(N_FOLDS), label, threads))
