"""What a trained pipeline holds, and what its training chose."""

from collections.abc import Iterator
from typing import Any

from spacy.language import Language

from ..features.pretrained.sources import States
from ..pipeline.base.component import Component
from ..pipeline.training.plan import TrainingPlan, plans_of
from ..report.text import visible
from ..rules.rule import walk
from .common.components import able_to
from .common.paths import short_name
from .common.pipelines import Model, borrowed, size_of
from .common.results import Block, Result, Table, listed

_SHOWN_LABELS = 20


class ModelSummary(Result, dict[str, Any]):
    """What a pipeline holds, under the keys of `seqrules inspect MODEL --json`."""

    def _blocks(self) -> Iterator[Block]:
        rows = [
            ("language", self["lang"]),
            ("pipeline", ", ".join(self["pipeline"])),
            ("size", f"{self['bytes'] / 1e6:,.2f} MB"),
        ]
        yield Table(rows, left=(0, 1), has_heading=False)
        for name, found in self["components"].items():
            facts = {
                "labels": visible(listed(found["labels"], _SHOWN_LABELS)),
                "needs": ", ".join(found["inputs"]),
                **{key: f"{found[key]:,}" for key in ("weights", "rules") if found[key]},
                **{kind: visible(listed(names)) for kind, names in found["sources"].items()},
                "plan": "" if found["plan"] else "none was saved",
            }
            yield Table([(name, ""), *(row for row in facts.items() if row[1])], left=(0, 1))
            if found["plan"]:
                yield plan_table(name, found["plan"])


def inspect_model(model: Model) -> ModelSummary:
    """Describe a trained pipeline: its size, and each component's labels, sources and plan.

    model: a pipeline, its folder, or the name of its package.

    Returns a dict with the keys of `seqrules inspect MODEL --json`, which prints as tables.
    """
    with borrowed(model) as nlp:
        components = {
            name: _describe(nlp, component) for name, component in able_to(nlp, "explain").items()
        }
        size = size_of(nlp, model)
        return ModelSummary(
            lang=nlp.lang, pipeline=nlp.pipe_names, bytes=size, components=components
        )


def plan_table(name: str, saved: dict[str, Any]) -> Table:
    """The plan of the component `name`, with a row for each choice."""
    plan = TrainingPlan.from_data(saved)
    rows = [
        (what, choice.summary, choice.reason, choice.setting)
        for what, choice in plan.choices.items()
    ]
    heading = f"{name}'s plan", "choice", f"reason, from {plan.basis}", "setting"
    return Table([heading, *rows], left=range(4))


def count_rules(component: Component[Any]) -> int:
    """Its rules or corrections, with their exceptions."""
    compiled = component.trained.compiled_rules
    return sum(1 for _ in walk(compiled.file.rules)) if compiled else 0


def _describe(nlp: Language, component: Component[Any]) -> dict[str, Any]:
    plan, model = plans_of(nlp).get(component.name), component.trained.model
    config = nlp.config["components"].get(component.name, {})
    states = [source for source in getattr(model, "sources", ()) if isinstance(source, States)]
    sources = {
        "corpora": TrainingPlan.from_data(plan).corpora if plan else [],
        "word lists": list(component.trained.featurizer.word_lists),
        **{key: [config[key]] for key in ("embeddings", "clusters") if config.get(key)},
        "transformer": [source.model for source in states],
        "warm start": [short_name(config["warm_start"])] if config.get("warm_start") else [],
    }
    return {
        "labels": list(getattr(component, "labels", ())),
        "inputs": getattr(component, "inputs", []),
        "weights": len(model.weights.values) if hasattr(model, "weights") else 0,
        "rules": count_rules(component),
        "sources": {kind: names for kind, names in sources.items() if names},
        "plan": plan,
    }
