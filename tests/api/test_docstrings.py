"""A setting is described by its component and by each of its factories. The copies must agree."""

import inspect
import re
from collections import defaultdict

import spacy
from spacy.util import registry

from tests.api.surface import entry_points

# Here a name has another meaning than elsewhere.
OWN_MEANINGS = {
    ("association_constraints", "target"),
    ("merge_chunks", "spans_key"),
    ("merge_chunks", "types"),
}


def meanings(subject):
    """From the lines "name: meaning" of a docstring. An indented line continues the one before."""
    found = re.findall(r"^(\w+): (.*(?:\n +\S.*)*)", inspect.getdoc(subject), re.MULTILINE)
    return {name: " ".join(meaning.split()) for name, meaning in found}


def factories_and_components():
    nlp = spacy.blank("xx")
    for name in entry_points("spacy_factories"):
        yield name, nlp.factories[name], nlp.create_pipe(name)
    make_segmenter = registry.tokenizers.get("spacy_seqrules.RDRSegmenter.v1")
    yield "rdr_segmenter", make_segmenter, make_segmenter()(nlp)


def test_a_factory_and_its_component_say_the_same():
    for name, factory, component in factories_and_components():
        said = meanings(factory)
        assert list(said) == list(inspect.signature(factory).parameters), name
        settings = {key: said[key] for key in said.keys() - {"nlp", "name"}}
        assert settings.items() <= meanings(component).items(), name


def test_a_setting_means_the_same_in_every_factory():
    wordings = defaultdict(set)
    for name, factory, _ in factories_and_components():
        for setting, meaning in meanings(factory).items():
            if (name, setting) not in OWN_MEANINGS:
                wordings[setting].add(meaning)
    assert {setting: found for setting, found in wordings.items() if len(found) > 1} == {}


def test_association_features_describe_the_miner_as_it_does():
    miner = meanings(registry.misc.get("spacy_seqrules.Miner.v1"))
    features = meanings(registry.misc.get("spacy_seqrules.AssociationFeatures.v1"))
    assert miner
    assert miner.items() < features.items()
