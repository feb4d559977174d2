"""Whatever a user can name is described, on the page where they would look."""

import inspect
import re

import pytest
import spacy
import typer

from spacy_seqrules.cli import app
from spacy_seqrules.corpus import FORMATS
from spacy_seqrules.features.templates.presets import PRESETS
from spacy_seqrules.pipeline import factories

from .manual import prose

FACTORY_PAGES = {
    "crf": "components",
    "neural": "neural",
    "rule": "rules",
    "rdr": "rdr",
    "allis": "allis",
    "association": "associations",
    "kiwi": "korean",
    "merge": "components",
}
REGISTERED_PAGES = {
    "LBFGS": "training",
    "Perceptron": "training",
    "CRFsuite": "training",
    "Miner": "associations",
    "AssociationFeatures": "associations",
    "RDRSegmenter": "segmenter",
    "Corpus": "corpora",
    "Regex": "features",
}
FACTORIES = [
    name
    for name, function in spacy.blank("en").factories.items()
    if function.__module__.startswith(factories.__name__)
]
REGISTERED = {
    name: function
    for registry in (spacy.registry.misc, spacy.registry.tokenizers, spacy.registry.readers)
    for name, function in registry.get_all().items()
    if name.startswith("spacy_seqrules.")
}


def section(page, heading):
    found = re.search(rf"^## {heading}\n.*?(?=^## |\Z)", prose(f"docs/{page}.md"), re.M | re.S)
    return found[0] if found else ""


def undescribed(names, text):
    code = " ".join(re.findall(r"`([^`]+)`", text))
    return sorted(set(names) - set(re.findall(r"[\w-]+", code)))


def options(command):
    for parameter in command.params:
        yield from (name for name in parameter.opts if name.startswith("-"))
    for each in getattr(command, "commands", {}).values():
        yield from options(each)


COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_commands(name):
    assert f" [`{name}`](" in prose("docs/commands.md")
    own = section("commands", name)
    assert own
    assert undescribed(options(COMMANDS[name]), own + section("commands", "Shared options")) == []


@pytest.mark.parametrize("name", FACTORIES)
def test_factories(name):
    assert f"`{name}`" in prose("docs/components.md")
    page = prose(f"docs/{FACTORY_PAGES[name.partition('_')[0]]}.md")
    settings = spacy.Language.get_factory_meta(name).default_config or {}
    assert undescribed([name, *settings], page + section("components", "Shared settings")) == []


@pytest.mark.parametrize("name", REGISTERED)
def test_registered_functions(name):
    page = prose(f"docs/{REGISTERED_PAGES[name.split('.')[1]]}.md")
    assert undescribed(inspect.signature(REGISTERED[name]).parameters, page) == []


def test_there_is_something_to_check():
    assert {name.partition("_")[0] for name in FACTORIES} == set(FACTORY_PAGES)
    assert {name.split(".")[1] for name in REGISTERED} == set(REGISTERED_PAGES)


def test_formats_and_template_sets():
    assert undescribed(FORMATS, section("corpora", "Formats")) == []
    assert undescribed(PRESETS, section("features", "Named sets")) == []
