"""From a CRF's settings and training data to what its trainer is given."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from spacy.vocab import Vocab

from ...arrays import ints
from ...associations.features import AssociationFeatures
from ...corpus.docs import STARTS_DOCUMENT_KEY
from ...crf.mentions import do_mentions_help, with_training_mentions
from ...crf.model import CRF
from ...crf.training.fit import CRFSettings
from ...features.encoding.attributes import MENTIONS
from ...features.encoding.batch import Batch
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.pretrained.sources import TENSOR, Embeddings, Source, States
from ...features.table import TokenTable
from ...features.templates.loading import TemplateSet, default_templates, resolve_templates
from ...features.templates.notation import Template, attributes_of
from ...features.templates.presets import PRESETS
from .data import TrainingData
from .encoding import EncodedData, encode_batch

_LEAST_DOCUMENTS, _LEAST_LENGTH = 50, 100  # tokens, on average


@dataclass(frozen=True)
class InputSettings:
    """What a CRF is to see. Without `templates`, those of a warm start serve, or the `preset`."""

    preset: str
    templates: str | Sequence[str] | None
    associations: AssociationFeatures | None
    embeddings: str | None
    transformer: str | None
    mentions: bool | None


class CRFInputs(NamedTuple):
    settings: CRFSettings
    encoded: EncodedData
    held_out: tuple[TokenTable, Labelling] | None
    start: CRF | None


def prepare_crf_inputs(
    data: TrainingData,
    settings: CRFSettings,
    inputs: InputSettings,
    *,
    start: tuple[Featurizer, CRF] | None,
    dev: TrainingData | None,
) -> CRFInputs:
    inherit, old = start or (None, None)
    if old and inputs.templates is None:
        chosen = TemplateSet([])
    else:
        given = (
            default_templates(inputs.preset, data.scope)
            if inputs.templates is None
            else inputs.templates
        )
        chosen = resolve_templates(given, data.scope)
    joined = [*(old.index.templates if old else ()), *chosen.templates]
    is_open = inputs.mentions is None and inputs.templates is None and not old
    tries_mentions = is_open and inputs.preset == "ner" and _has_documents(data)
    of_mentions = (
        list(map(Template.parse, PRESETS["mentions"])) if inputs.mentions or tries_mentions else []
    )
    order = settings.order if chosen.has_transitions or settings.order != 1 else 0
    settings = replace(
        settings, templates=list(dict.fromkeys([*joined, *of_mentions])), order=order
    )
    if old:
        order = 2 if len(old.weights.triples) else order
        settings = replace(settings, scheme=old.scheme.kind, order=order)
    atoms = inputs.associations.miner.atoms(data.scope) if inputs.associations else []
    if inputs.associations:
        settings = replace(settings, mine=partial(inputs.associations, atoms=atoms))

    attributes = attributes_of([*settings.templates, Template(tuple(atoms))])
    sources = list(old.sources) if old else []
    models = [
        inputs.transformer,
        *(source.model for source in sources if isinstance(source, States)),
    ]
    upstream = [TENSOR] * (TENSOR in models)
    are_given = chosen.is_crfpp or bool(old)
    encoded, batch = encode_batch(
        data, attributes, inherit=inherit, are_given=are_given, upstream=upstream
    )
    if batch.mentions:
        table, first_model = with_training_mentions(
            settings, encoded.table, encoded.gold, batch.mentions
        )
        encoded = encoded._replace(table=table)
        if tries_mentions and not do_mentions_help(settings, table, encoded.gold):
            codebooks = [book for name, book in table.codebooks.items() if name not in MENTIONS]
            featurizer = encoded.featurizer.with_codebooks(codebooks)
            encoded = encoded._replace(
                featurizer=featurizer, table=table.only(featurizer.codebooks)
            )
            settings = replace(settings, templates=list(dict.fromkeys(joined)))
    if sources or inputs.embeddings or inputs.transformer:
        sources, batch = _with_sources(
            replace(batch, table=encoded.table), data.vocab, inputs, sources
        )
        settings, encoded = replace(settings, sources=sources), encoded._replace(table=batch.table)
    held_out = None
    if dev:
        featurizer = encoded.featurizer
        batch = with_dense_inputs(
            featurizer.encode(dev.upstream.prepare([*featurizer.inputs, *upstream])), sources
        )
        table = batch.table
        if batch.mentions and first_model:
            table = batch.mentions.labelled(table, first_model.predict(table))
        held_out = table, dev.target.read_gold(batch, dev.upstream.references)
    return CRFInputs(settings, encoded, held_out, old)


def with_dense_inputs(batch: Batch, sources: Sequence[Source]) -> Batch:
    if sources:
        batch = batch.with_words()
    for source in sources:
        if isinstance(source, States):
            batch = source.apply(batch)
    return batch


def _with_sources(
    batch: Batch, vocab: Vocab, inputs: InputSettings, inherited: list[Source]
) -> tuple[list[Source], Batch]:
    """Those of a warm start stay, since its weights are for them."""
    sources, batch = list(inherited), with_dense_inputs(batch, inherited).with_words()
    kinds = set(map(type, inherited))
    if inputs.embeddings and Embeddings not in kinds and batch.table.words:
        _, firsts, counts = np.unique(batch.table.words.keys, return_index=True, return_counts=True)
        words = Counter(dict(zip(batch.table.words.strings(ints(firsts)), counts.tolist())))
        sources.append(Embeddings.load(inputs.embeddings, vocab, words))
    if inputs.transformer and States not in kinds:
        states, batch = States.learn(inputs.transformer, vocab, batch)
        sources.append(states)
    return sources, batch


def _has_documents(data: TrainingData) -> bool:
    """Whether many Docs are long, and are whole texts or start a document."""
    references = data.upstream.references
    marked = [doc for doc in references if STARTS_DOCUMENT_KEY in doc.user_data]
    documents = references if data.upstream.is_raw else marked
    return len(documents) >= _LEAST_DOCUMENTS and sum(map(len, documents)) >= _LEAST_LENGTH * len(
        documents
    )
