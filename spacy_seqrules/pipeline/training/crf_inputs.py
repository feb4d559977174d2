"""From a CRF's settings and training data to what its trainer is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from ...associations.features import AssociationFeatures
from ...corpus.docs import STARTS_DOCUMENT_KEY
from ...crf.mentions import do_mentions_help, with_training_mentions, without_mentions
from ...crf.model import CRF
from ...crf.training.fit import CRFSettings
from ...errors import SeqRulesError
from ...features.encoding.attributes import MENTIONS
from ...features.encoding.crfsuite_features import FeatureFunction, NamedFeatures
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.pretrained.sources import TENSOR, States, with_dense_inputs
from ...features.table import TokenTable
from ...features.templates.loading import TemplateSet, default_templates, resolve_templates
from ...features.templates.notation import Template, attributes_of
from ...features.templates.presets import PRESETS
from .data import TrainingData
from .dense_inputs import learn_sources
from .encoding import EncodedData, encode_batch
from .feature_function import inputs_of
from .run_ons import with_run_ons

_LEAST_DOCUMENTS, _LEAST_LENGTH = 50, 100  # tokens, on average


@dataclass(frozen=True)
class InputSettings:
    """What a CRF is to see. Without `templates`, those of a warm start serve, or the `preset`."""

    preset: str
    templates: str | Sequence[str] | None
    feature_function: FeatureFunction | None
    associations: AssociationFeatures | None
    embeddings: str | None
    transformer: str | None
    mentions: bool | None


class CRFInputs(NamedTuple):
    settings: CRFSettings  # with the templates and the sources filled in
    encoded: EncodedData
    held_out: tuple[TokenTable, Labelling] | None
    start: CRF | None  # the model to go on from


def prepare_crf_inputs(
    data: TrainingData,
    settings: CRFSettings,
    inputs: InputSettings,
    *,
    start: tuple[Featurizer, CRF] | None,
    dev: TrainingData | None,
) -> CRFInputs:
    inherit, old = start or (None, None)
    function, inherited = inputs.feature_function, old.sources if old else ()
    if function:
        _refuse_other_features(data, inputs, old)
        attributes, are_given = inputs_of(function, data), False
    else:
        settings, attributes, are_given = _with_templates(data, settings, inputs, old)
    models = [inputs.transformer, *(s.model for s in inherited if isinstance(s, States))]
    upstream = [TENSOR] if TENSOR in models else []

    encoded, batch = encode_batch(
        data, attributes, inherit=inherit, are_given=are_given, upstream=upstream
    )
    featurizer, table, gold, _ = encoded
    first_pass = None
    if batch.mentions:
        if not data.upstream.is_raw:  # A corpus of documents stands for input of documents.
            table = with_run_ons(table, batch)
        table, first_pass = with_training_mentions(settings, table, gold, batch.mentions)
        if _tries_mentions(data, inputs, old) and not do_mentions_help(settings, table, gold):
            kept = [book for name, book in table.codebooks.items() if name not in MENTIONS]
            featurizer, settings = featurizer.with_codebooks(kept), without_mentions(settings)
            table = table.only(featurizer.codebooks)
    if not (inherited or inputs.embeddings or inputs.transformer):
        table = replace(table, words=None)
    batch = replace(batch, table=table)
    if function:
        batch = NamedFeatures().apply(function, batch, grow=True)
    if inherited or inputs.embeddings or inputs.transformer:
        sources, batch = learn_sources(
            batch, data.vocab, inputs.embeddings, inputs.transformer, inherited
        )
        settings = replace(settings, sources=sources)
    encoded = encoded._replace(featurizer=featurizer, table=batch.table)
    if dev is None:
        return CRFInputs(settings, encoded, None, old)

    batch = featurizer.encode(dev.upstream.prepare([*featurizer.inputs, *upstream]))
    batch = NamedFeatures().apply(function, batch, grow=True) if function else batch
    table = with_dense_inputs(batch, settings.sources).table
    if batch.mentions and first_pass:
        table = batch.mentions.labelled(table, first_pass.predict(table))
    held_out = table, dev.target.read_gold(batch, dev.upstream.references)
    return CRFInputs(settings, encoded, held_out, old)


def can_stream(
    data: TrainingData, settings: CRFSettings, inputs: InputSettings, old: CRF | None
) -> bool:
    """Whether a table of codes is all that is needed of the Docs."""
    sources = old.sources if old else ()
    attributes = _with_templates(data, settings, inputs, old)[1]
    return not (
        inputs.feature_function
        or inputs.transformer
        or any(isinstance(source, States) for source in sources)
        or not set(MENTIONS).isdisjoint(attributes)
        or data.upstream.learns_from_corpus
    )


def _with_templates(
    data: TrainingData, settings: CRFSettings, inputs: InputSettings, old: CRF | None
) -> tuple[CRFSettings, list[str], bool]:
    """The settings, the attributes to code, and whether the user knows that Docs bring those."""
    given = inputs.templates
    if given is None and not old:
        given = default_templates(inputs.preset, data.scope)
    chosen = TemplateSet([]) if given is None else resolve_templates(given, data.scope)
    templates = [*(old.index.templates if old else ()), *chosen.templates]
    if inputs.mentions or _tries_mentions(data, inputs, old):
        templates += map(Template.parse, PRESETS["mentions"])
    order = settings.order if chosen.has_transitions or settings.order != 1 else 0
    settings = replace(settings, templates=list(dict.fromkeys(templates)), order=order)
    if old:
        order = 2 if len(old.weights.triples) else order
        settings = replace(settings, scheme=old.scheme.kind, order=order)
    atoms = inputs.associations.miner.atoms(data.scope) if inputs.associations else []
    if inputs.associations:
        settings = replace(settings, mine=partial(inputs.associations, atoms=atoms))
    attributes = attributes_of([*settings.templates, Template(tuple(atoms))])
    return settings, list(attributes), chosen.is_crfpp or bool(old)


def _tries_mentions(data: TrainingData, inputs: InputSettings, old: CRF | None) -> bool:
    """With default features for entities, if many Docs are long texts or start a document."""
    if inputs.preset != "ner" or old or (inputs.mentions, inputs.templates) != (None, None):
        return False
    docs = data.upstream.references
    if not data.upstream.is_raw:
        docs = [doc for doc in docs if STARTS_DOCUMENT_KEY in doc.user_data]
    return len(docs) >= _LEAST_DOCUMENTS and sum(map(len, docs)) >= _LEAST_LENGTH * len(docs)


def _refuse_other_features(data: TrainingData, inputs: InputSettings, old: CRF | None) -> None:
    others = (inputs.associations, inputs.mentions, old, data.attributes.names)
    if inputs.templates is not None or any(others):
        raise SeqRulesError(
            "A feature_function takes the place of templates. Remove it, or else the settings "
            "templates, attributes, word_lists, clusters, vectors, mentions, associations and "
            "warm_start."
        )
