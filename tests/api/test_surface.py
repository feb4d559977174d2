"""What is public stays as it was released."""

import inspect
import re
import subprocess
import sys
from dataclasses import replace
from enum import Enum
from importlib import import_module

import pytest
import spacy
from spacy.util import registry

import spacy_seqrules
from spacy_seqrules import corpus
from spacy_seqrules.associations.mining import Miner
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from tests.api.surface import REGISTRIES, ROOT, entry_points, internal, members, surface

PINNED = (ROOT / "tests" / "api" / "surface.txt").read_text(encoding="utf-8")


def test_the_surface_is_the_pinned_one():
    """A line may be added to the listing. Changing or removing one breaks users' programs."""
    assert surface().splitlines() == PINNED.splitlines()


def test_the_manual_names_all_that_is_pinned():
    manual = "".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("api.md", "commands.md")
    )
    quoted = " ".join(re.findall(r"`([^`\n]+)`", manual))
    names = {
        name
        for line in PINNED.splitlines()
        if not line.startswith("#")
        # A line's name ends where its arguments or its value start.
        for name in re.findall(
            r"[\w-]+", re.split(r"\(| = | [A-Z\[]| is | assigns| scores| also takes", line)[0]
        )
    }
    assert {"crf_ner", "c2", "nbest", "--as-corpus", "on_cluster"} < names
    assert names - set(re.findall(r"[\w-]+", quoted)) == {"setting"}


@pytest.mark.parametrize("group", ["spacy_factories", "spacy_tokenizers", "spacy_readers"])
def test_entry_points_lead_to_functions(group):
    for place in entry_points(group).values():
        module, name = place.split(":")
        assert callable(getattr(import_module(module), name))


def test_registered_defaults_are_those_that_commands_use():
    def made(name):
        return registry.misc.get(f"spacy_seqrules.{name}.v1")()

    assert made("LBFGS") == LBFGSTrainer()
    assert made("Miner") == made("AssociationFeatures").miner == Miner()


def test_importing_the_package_imports_nothing_else():
    code = "import sys, spacy_seqrules; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert [name for name in modules if name.startswith(("spacy", "numpy"))] == ["spacy_seqrules"]


def test_names_load_on_first_use():
    assert set(spacy_seqrules.__all__) < set(dir(spacy_seqrules))
    with pytest.raises(AttributeError, match="no attribute 'Rules'"):
        spacy_seqrules.Rules  # noqa: B018


def test_rules_can_be_made_of_public_names():
    from spacy_seqrules import Atom, Condition, Edge, Explanations, Rule, RuleFile

    nlp = spacy.blank("en")
    tagger = nlp.add_pipe("rule_tagger")
    first = Rule((Condition(Atom("lower", -1), Edge.START),), "FIRST")
    second = replace(first, conditions=(Condition(Atom("lower", -1), "one"),), label="SECOND")
    tagger.set_rules(RuleFile((first, second)))
    doc = nlp("One two three")
    assert [token.tag_ for token in doc] == ["FIRST", "SECOND", ""]
    assert isinstance(tagger.explain(doc), Explanations)


def public_callables():
    nlp = spacy.blank("xx")
    segmenter = registry.tokenizers.get("spacy_seqrules.RDRSegmenter.v1")()(nlp)
    for name in entry_points("spacy_factories"):
        yield name, nlp.factories[name]
    for component in [*map(nlp.add_pipe, entry_points("spacy_factories")), segmenter]:
        for line in members(type(component), "component"):
            name = line.partition("(")[0]
            yield name, getattr(type(component), name)
    for kind in REGISTRIES:
        functions = getattr(registry, kind).get_all().items()
        yield from (pair for pair in functions if pair[0].startswith("spacy_seqrules."))
    for module in (spacy_seqrules, corpus):
        for name in module.__all__:
            yield name, (value := getattr(module, name))
            if inspect.isclass(value) and not issubclass(value, (Exception, list, Enum)):
                for line in members(value, name):
                    yield line, getattr(value, line.partition("(")[0])


def test_help_says_what_every_argument_means():
    for name, value in public_callables():
        if isinstance(value, str):
            continue
        text = inspect.getdoc(value)
        assert text, name
        assert not re.search(r"^\w+: $", text, re.MULTILINE), name
        is_builtin = inspect.isclass(value) and issubclass(value, (Exception, list, Enum))
        if callable(value) and not is_builtin:
            arguments = set(inspect.signature(value).parameters) - internal(name)
            assert arguments <= set(re.findall(r"\w+", text)), name


@pytest.mark.parametrize("name", entry_points("spacy_factories"))
def test_help_on_a_component_lists_its_settings(name):
    nlp = spacy.blank("xx")
    described = re.findall(r"^(\w+): \S", inspect.getdoc(nlp.add_pipe(name)), re.MULTILINE)
    assert set(nlp.get_factory_meta(name).default_config or ()) <= set(described)
