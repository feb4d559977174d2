"""Jackknifing: labels for a model's training text that are as accurate as those for new text.

A model is nearly always right on its own training text, so a later component that trains on its
output there would trust it too much. Instead, each fold is labelled by a model trained on the rest.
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
    """Labels for `table`, with each fold's from a quick model like `model` that has not seen it.

    The labels of `model` itself remain where there is too little to train on, and where the mask
    `allowed` forbids the fold model's label.
    """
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
        fold_model = fit(
            settings, table.sentences_at(rest), gold.select(rest), name=f"{name}, a fold"
        )
        ids = fold_model.predict(table.sentences_at(held_out)).renamed(predicted.names).ids
        return ids if allowed is None else np.where(allowed[held_out, ids], ids, known)

    return Labelling(predicted.names, out_of_fold(table.folds(N_FOLDS), label, threads))
