"""Two passes over a Doc: the labels of the first, at a word's other mentions, inform the second."""

from dataclasses import replace

import numpy as np

from ..arrays import Ints, ints
from ..features.encoding.attributes import MENTION_LABEL, MENTIONS
from ..features.encoding.mentions import Mentions, label_values, with_dropout
from ..features.folds import out_of_fold
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..features.templates.notation import attributes_of
from ..threads import default_threads
from .model import CRF
from .scheme import PLAIN
from .training.fit import CRFSettings, fit, score
from .training.perceptron import PerceptronTrainer

_FOLDS = 3
_HELD_OUT_FOLDS = 4
_QUICK = PerceptronTrainer(epochs=3, seed=0, patience=1)


def with_first_pass(model: CRF, table: TokenTable, mentions: Mentions | None) -> TokenTable:
    """The table with the labels that `model` gives each word's other mentions.

    A trained model is its own first pass, since training has shown it sentences without mentions.
    """
    if not (mentions and len(mentions.tokens) and MENTION_LABEL in table.codebooks):
        return table
    return mentions.labelled(table, model.predict(table)) if model.scheme.has_spans else table


def _quick(settings: CRFSettings, *, with_mentions: bool) -> CRFSettings:
    """Settings for a rough model that trains in a fraction of the time."""
    templates = [
        template
        for template in settings.templates
        if with_mentions or set(MENTIONS).isdisjoint(attributes_of([template]))
    ]
    return replace(settings, templates=templates, trainer=_QUICK, mine=None, sources=())


def with_training_mentions(
    settings: CRFSettings, table: TokenTable, gold: Labelling, mentions: Mentions
) -> tuple[TokenTable, CRF | None]:
    """A training table whose first pass is made out of fold, and the last fold's model."""
    models: dict[int, CRF] = {}  # by their folds' first tokens
    quick = _quick(settings, with_mentions=False)

    def label(rest: Ints, held_out: Ints) -> Ints:
        if (gold.ids[rest] == MISSING).all():
            return np.full(len(held_out), MISSING, dtype=np.int32)
        model = fit(quick, table.sentences_at(rest), gold.select(rest), name="First pass")
        models[int(held_out[0])] = model
        return model.predict(table.sentences_at(held_out)).renamed(gold.names).ids

    if MENTION_LABEL in table.codebooks and settings.scheme != PLAIN and quick.templates:
        table.codebooks[MENTION_LABEL].add(label_values(gold.span_types))
        table = mentions.labelled(
            table,
            Labelling(
                gold.names,
                out_of_fold(table.folds(_FOLDS), label, settings.threads or default_threads()),
            ),
        )
    return with_dropout(table), models[max(models)] if models else None


def scores_with_and_without(
    settings: CRFSettings, table: TokenTable, gold: Labelling
) -> tuple[float, float]:
    """What quick models with and without mentions score on the last quarter of the corpus."""
    is_last = table.folds(_HELD_OUT_FOLDS) == _HELD_OUT_FOLDS - 1
    parts = (ints(np.flatnonzero(part)) for part in (~is_last, is_last))
    training, held_out = ((table.sentences_at(part), gold.select(part)) for part in parts)
    if (training[1].ids == MISSING).all():
        return 0.0, 0.0
    with_them, without = (
        score(
            fit(_quick(settings, with_mentions=choice), *training, name="Trying mentions"),
            *held_out,
        )
        for choice in (True, False)
    )
    return with_them, without
