"""From a CRF's settings and training data to what its trainer is given."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...associations.features import AssociationFeatures
from ...crf.model import CRF
from ...crf.training.fit import CRFSettings
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.table import TokenTable
from ...features.templates.loading import TemplateSet, default_templates, resolve_templates
from ...features.templates.notation import Template, attributes_of
from .data import TrainingData
from .encoding import EncodedData, encode, encode_held_out


class CRFInputs(NamedTuple):
    settings: CRFSettings
    encoded: EncodedData
    held_out: tuple[TokenTable, Labelling] | None
    start: CRF | None


def prepare_crf_inputs(
    data: TrainingData,
    settings: CRFSettings,
    *,
    templates: str | Sequence[str] | None,
    preset: str,
    associations: AssociationFeatures | None,
    start: tuple[Featurizer, CRF] | None,
    dev: TrainingData | None,
) -> CRFInputs:
    """Without `templates`, those of the model to `start` from serve, or else the `preset`."""
    inherit, old = start or (None, None)
    if old and templates is None:
        chosen = TemplateSet([])
    else:
        given = default_templates(preset, data.scope) if templates is None else templates
        chosen = resolve_templates(given, data.scope)
    joined = [*(old.index.templates if old else ()), *chosen.templates]
    order = settings.order if chosen.has_transitions or settings.order != 1 else 0
    settings = replace(settings, templates=list(dict.fromkeys(joined)), order=order)
    if old:
        order = 2 if len(old.weights.triples) else order
        settings = replace(settings, scheme=old.scheme.kind, order=order)
    atoms = associations.miner.atoms(data.scope) if associations else []
    if associations:
        settings = replace(settings, mine=partial(associations, atoms=atoms))
    attributes = attributes_of([*settings.templates, Template(tuple(atoms))])
    encoded = encode(data, attributes, inherit=inherit, are_given=chosen.is_crfpp or bool(old))
    held_out = encode_held_out(dev, encoded.featurizer) if dev else None
    return CRFInputs(settings, encoded, held_out, old)
