"""Building an untrained pipeline from a list of factories."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from spacy.language import Language

from ...errors import SeqRulesError, error_at
from ...files.binary import StrPath
from ...hints import option
from ...pipeline.base.component import PipeComponent
from ...pipeline.training.plan import TrainingPlan, plans_of
from ..common.building import add_component, blank_pipeline
from ..common.components import components_after, labellers, obeying_constraints, pipe_components
from ..common.corpora import assigned_columns
from ..common.data import Names, names
from ..common.pipelines import Model, borrowed, load_pipeline, name_of
from ..common.segmenting import SEGMENTER, set_segmenter
from .settings import Settings, parse_settings, plain

_CONSTRAINTS, _ANALYSER = "association_constraints", "kiwi_tagger"


@dataclass(frozen=True)
class Options:
    """The arguments of `train` that define the pipeline. They are described there."""

    components: Names
    lang: str | None = None
    base: Model | None = None
    embeddings: str | None = None
    transformer: str | None = None
    settings: Settings | None = None
    plan: Model | dict[str, Any] | None = None
    given: Names = None
    word_list: StrPath | None = None


class PipelineBuilder:
    """Builds `nlp`, an untrained pipeline with a new component for each factory in the options.

    Three factories are special: the segmenter is the tokenizer, Kiwi's tagger learns nothing, and
    constraints go before their CRF.

    configs: the settings of each new component, by factory.
    plans: the earlier plans to keep, by component name.
    inherited: the names of the components that are not to be trained.
    """

    def __init__(self, options: Options):
        factories = _checked(names(options.components))
        self._has_segmenter = SEGMENTER in factories
        self.configs = parse_settings(options.settings or (), factories)
        self._add_shorthands(options)
        self.plans = {} if options.plan is None else _read_plans(options.plan)
        lang = options.lang or next((plan["lang"] for plan in self.plans.values()), None)
        if options.base is None:
            self.nlp = blank_pipeline(lang or "en", needs_tokenizer=not self._has_segmenter)
        else:
            self.nlp = _load_base(options.base, options.lang)
        if _ANALYSER in self.configs:
            self._add_analyser(factories)
        self.inherited = list(self.nlp.pipe_names)
        if self._has_segmenter:
            set_segmenter(self.nlp, self.configs.pop(SEGMENTER))
        self._names = {factory: _free_name(self.nlp, factory) for factory in self.configs}
        for factory in self._names:
            self._add(factory)
        self._place_constraints()
        self._check_plans()

    @property
    def new_components(self) -> dict[str, PipeComponent[Any]]:
        """The components that were added, by factory."""
        return {factory: pipe_components(self.nlp)[name] for factory, name in self._names.items()}

    @property
    def learners(self) -> list[Any]:
        """The components to initialize, in order. The segmenter, if any, is the first."""
        new = [step for name, step in self.nlp.pipeline if name not in self.inherited]
        return [self.nlp.tokenizer, *new] if self._has_segmenter else new

    def configure(self, factory: str, **settings: Any) -> PipeComponent[Any]:
        """Make a component afresh, with these settings on top of the user's."""
        self.configs[factory].update(settings)
        component = self._add(factory)
        if "target" in settings:
            self._place_constraints()
        return component

    def _add_shorthands(self, options: Options) -> None:
        """Copy the options `word_list`, `embeddings` and `transformer` into the configs."""
        if options.word_list is not None:
            if not self._has_segmenter:
                raise SeqRulesError(
                    f"{option('word_list')} is for {SEGMENTER}. Put that first in the list."
                )
            self.configs[SEGMENTER]["word_list"] = plain(options.word_list)
        crfs = [config for factory, config in self.configs.items() if factory.startswith("crf_")]
        for key in ("embeddings", "transformer"):
            if (value := getattr(options, key)) is not None:
                if not crfs:
                    raise SeqRulesError(f"{option(key)} is for CRFs. Name one, such as crf_ner.")
                for config in crfs:
                    config.setdefault(key, plain(value))

    def _check_plans(self) -> None:
        """Require every planned component, since any of them may have changed the tokenizer."""
        for name, plan in self.plans.items():
            if name not in self.nlp.component_names or plan["lang"] != self.nlp.lang:
                raise SeqRulesError(
                    f"The plan is for {', '.join(self.plans)}, in the language {plan['lang']}. "
                    f"Train those components in that language, or leave out {option('plan')}."
                )

    def _add(self, factory: str) -> PipeComponent[Any]:
        name, config = self._names[factory], self.configs[factory]
        component = add_component(self.nlp, factory, config, name=name)
        if follower := self._follower(name):
            self.nlp.remove_pipe(name)
            component = add_component(self.nlp, factory, config, name=name, before=follower)
        return component

    def _add_analyser(self, factories: Sequence[str]) -> None:
        """Add Kiwi's tagger. It has nothing to learn, so it counts as part of the base."""
        if _ANALYSER in factories[1:] or len(factories) == 1 or self.configs.pop(_ANALYSER):
            raise SeqRulesError(
                f"{_ANALYSER} has no settings and learns nothing. "
                f"Put it before a component that does, as in {_ANALYSER},crf_chunker."
            )
        if _ANALYSER not in self.nlp.pipe_names:
            self.nlp.add_pipe(_ANALYSER)
        self.configs.get("crf_chunker", {}).setdefault("templates", "kiwi_chunker")

    def _follower(self, name: str) -> str | None:
        """The component of the base that must come after a new one, so as to read its labels."""
        if name not in labellers(self.nlp):
            return None  # `_place_constraints` finds its place.
        (column,) = assigned_columns(self.nlp, name)
        writers = [
            earlier for earlier in self.inherited if column in assigned_columns(self.nlp, earlier)
        ]
        if writers:
            return next(iter(self.inherited[self.inherited.index(writers[-1]) + 1 :]), None)
        return next(
            (key for key, step in pipe_components(self.nlp).items() if column in step.inputs), None
        )

    def _place_constraints(self) -> None:
        """Give the constraints the target of the next CRF, or move them before the base's last."""
        if (name := self._names.get(_CONSTRAINTS)) is None:
            return
        config = self.configs[_CONSTRAINTS]
        later = obeying_constraints(components_after(self.nlp, name))
        inherited = obeying_constraints((key, self.nlp.get_pipe(key)) for key in self.inherited)
        candidates = (*later, *reversed(inherited))
        crfs = [crf for crf in candidates if config.get("target") in (None, crf.column)]
        if not crfs:
            kind = f"a CRF for {config['target']}" if "target" in config else "a CRF"
            raise SeqRulesError(
                f"{_CONSTRAINTS} needs {kind} after it. List one, as in "
                f"{_CONSTRAINTS},crf_chunker, or name a pipeline that has one with "
                f"{option('base')}."
            )
        config = {**config, "target": crfs[0].target.column}
        if crfs[0] in later:
            add_component(self.nlp, _CONSTRAINTS, config, name=name)
        else:
            self.nlp.remove_pipe(name)
            add_component(self.nlp, _CONSTRAINTS, config, name=name, before=crfs[0].name)


def _checked(factories: list[str]) -> list[str]:
    if not factories or len(set(factories)) < len(factories):
        raise SeqRulesError("Name each component once, as in crf_tagger,crf_chunker.")
    if neural := [factory for factory in factories if factory.startswith("neural_crf_")]:
        raise SeqRulesError(
            f"{neural[0]} learns in spaCy's own loop. Run `spacy train` with a copy of this "
            "project's configs/neural_tok2vec.cfg or configs/neural_transformer.cfg."
        )
    if SEGMENTER in factories[1:]:
        raise SeqRulesError(f"{SEGMENTER} makes the tokens. Put it first in the list.")
    return factories


def _read_plans(plans: Model | dict[str, Any]) -> dict[str, Any]:
    """Each component's plan, by its name."""
    if not isinstance(plans, dict):
        with borrowed(plans) as nlp:
            plans = plans_of(nlp)
    if not plans:
        raise SeqRulesError(f"{option('plan')} has no training plan. Give a pipeline that has one.")
    for plan in plans.values():
        TrainingPlan.from_data(plan)  # refuses a damaged one
    return plans


def _load_base(base: Model, lang: str | None) -> Language:
    nlp = load_pipeline(base)
    if lang not in (None, nlp.lang):
        problem = f"its language is {nlp.lang}, not {lang}. Leave out {option('lang')}."
        raise error_at(name_of(base), None, problem)
    nlp.meta.pop("performance", None)  # Those scores are of the base alone.
    return nlp


def _free_name(nlp: Language, factory: str) -> str:
    names = (factory if number == 1 else f"{factory}_{number}" for number in count(1))
    return next(name for name in names if name not in nlp.component_names)
