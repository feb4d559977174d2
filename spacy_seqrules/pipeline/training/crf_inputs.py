"""From a CRF component's settings and lessons to what its trainer is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...associations.features import AssociationFeatures
from ...crf.model import CRF
from ...crf.training.fit import CRFSettings
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.table import TokenTable
from ...features.templates.loading import TemplateSet, resolve_templates
from ...features.templates.notation import Template, attributes_of
from ..base.labeller import Trained
from .data import Reader, TrainingData


@dataclass(frozen=True)
class CRFInputs:
    """All that one training needs, coded."""

    settings: CRFSettings
    featurizer: Featurizer
    table: TokenTable
    gold: Labelling
    held_out: tuple[TokenTable, Labelling] | None
    start: CRF | None


def plan_course(
    lessons: TrainingData,
    settings: CRFSettings,
    *,
    templates: str | Sequence[str] | None,
    preset: str,
    associations: AssociationFeatures | None,
    start: Trained[CRF] | None,
    dev: Reader | None,
) -> CRFInputs:
    """Without `templates`, those of the model to `start` from serve, or else the `preset`."""
    if start and templates is None:
        chosen = TemplateSet([])
    else:
        given = lessons.default_templates(preset) if templates is None else templates
        chosen = resolve_templates(given, lessons.scope)
    joined = [*(start.model.index.templates if start else ()), *chosen.templates]
    order = settings.order if chosen.has_transitions or settings.order != 1 else 0
    settings = replace(settings, templates=list(dict.fromkeys(joined)), order=order)
    if start:
        order = 2 if len(start.model.weights.triples) else order
        settings = replace(settings, scheme=start.model.scheme.kind, order=order)
    atoms = lessons.atoms_for(associations.miner) if associations else []
    if associations:
        settings = replace(settings, mine=partial(associations, atoms=atoms))
    featurizer, table, gold = lessons.encode(
        attributes_of([*settings.templates, Template(tuple(atoms))]),
        inherit=start.featurizer if start else None,
        are_given=chosen.is_crfpp or start is not None,
    )
    held_out = None if dev is None else lessons.encode_held_out(featurizer, lessons.read(dev))
    return CRFInputs(settings, featurizer, table, gold, held_out, start.model if start else None)
