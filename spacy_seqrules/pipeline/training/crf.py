"""The steps of training a CRF: plan, encode and fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from ...associations.features import AssociationFeatures
from ...corpus.docs import STARTS_DOCUMENT_KEY
from ...crf.mentions import scores_with_and_without, with_first_pass, with_training_mentions
from ...crf.model import CRF
from ...crf.training.fit import CRFSettings, build_problem, solve
from ...errors import SeqRulesError
from ...features.encoding.batch import Batch
from ...features.encoding.crfsuite_features import FeatureFunction, NamedFeatures
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.pretrained.sources import TENSOR, States, learn_sources, with_dense_inputs
from ...features.table import TokenTable
from ...features.templates.loading import TemplateSet
from ...features.templates.notation import Atom, Template, attributes_of
from ...features.templates.presets import PRESETS
from .corpus import Reader, is_raw
from .data import TrainingData
from .encoding import Encoded, encode, encode_chunks
from .feature_function import inputs_of
from .on_cluster import OnCluster, build_problem_on_cluster, suits_workers, workers_can_read
from .plan import IS_SET, Choice, TrainingPlan
from .planner import Planner
from .run_ons import with_run_ons

_LEAST_DOCUMENTS, _LEAST_LENGTH = 50, 100  # for a trial of mentions. The length is in tokens.


@dataclass(frozen=True)
class InputSettings:
    """What a CRF is to see. Without `templates`, those of a warm start serve, or the `preset`."""

    preset: str
    templates: str | Sequence[str] | None = None
    feature_function: FeatureFunction | None = None
    associations: AssociationFeatures | None = None
    embeddings: str | None = None
    transformer: str | None = None
    mentions: bool | None = None


class EncodedForCRF(NamedTuple):
    """An encoded corpus, with the trainer's `settings` filled in for it.

    first_pass: a model that labels the mentions of held-out text, as was done for the `corpus`.
    on_cluster: if the workers have encoded the corpus, what they hold. `corpus` is then its sample.
    """

    corpus: Encoded
    settings: CRFSettings
    first_pass: CRF | None = None
    on_cluster: OnCluster | None = None


class CRFTraining:
    """One training of a CRF on `data`. `start` is a model to go on from, with its featurizer."""

    def __init__(
        self,
        data: TrainingData,
        settings: CRFSettings,
        inputs: InputSettings,
        start: tuple[Featurizer, CRF] | None = None,
    ):
        self.data, self._settings, self._inputs = data, settings, inputs
        self._inherit = start[0] if start else None
        self.start = start[1] if start else None
        self._planner = Planner(data, self._inherit)
        self.scope = self._planner.scope
        self._tried: tuple[TrainingPlan, EncodedForCRF] | None = None

    def plan(self, atoms: Sequence[Atom] = ()) -> TrainingPlan:
        """Make the choices. `atoms` are what the table must hold besides the CRF's own."""
        planner, inputs = self._planner, self._inputs
        models = [inputs.transformer, *(source.model for source in contextual_sources(self.start))]
        plan_for = partial(planner.plan, upstream=[TENSOR] if TENSOR in models else [])
        if inputs.feature_function:
            self._refuse_other_features()
            return plan_for(inputs_of(inputs.feature_function, self.data))
        plan_for = partial(plan_for, are_given=self._choose_templates())
        if inputs.associations:
            atoms = inputs.associations.miner.atoms(self.scope)
            self._settings = replace(self._settings, mine=partial(inputs.associations, atoms=atoms))

        def plan_with(mentions: Choice) -> TrainingPlan:
            planner.choices |= {"mentions": mentions} if inputs.preset == "ner" else {}
            return plan_for(attributes_of([*self._templates(mentions), Template(tuple(atoms))]))

        mentions = self._mentions_without_trial()
        return plan_with(mentions or self._try_mentions(plan_with(_mentions(True, "a trial"))))

    def encode(self, plan: TrainingPlan, *, may_use_cluster: bool = False) -> EncodedForCRF:
        """The corpus with all that the CRF reads: attributes, mentions, features and vectors."""
        if may_use_cluster and not self.start and workers_can_read(self.data, self._settings):
            sample = self._with_vectors(self._encode(plan, sample_only=True))
            if suits_workers(sample.corpus, sample.settings):
                found = build_problem_on_cluster(plan, self.data, sample.corpus, sample.settings)
                corpus = sample.corpus._replace(featurizer=found.featurizer, counts=found.counts)
                return sample._replace(corpus=corpus, on_cluster=found)
        if self._tried and self._tried[0].attributes == plan.attributes:
            return self._with_vectors(self._tried[1])
        return self._with_vectors(self._encode(plan))

    def fit(
        self, plan: TrainingPlan, encoded: EncodedForCRF, dev: Reader | None
    ) -> tuple[CRF, TrainingPlan]:
        """The model, and the plan with the penalties, of which one goes by the corpus's size."""
        corpus, settings, remote = encoded.corpus, encoded.settings, encoded.on_cluster
        features, problem = (
            (remote.features, remote.problem)
            if remote
            else build_problem(settings, corpus.table, corpus.gold, start=self.start)
        )
        model = solve(
            settings, features, problem, self.held_out(plan, encoded, dev), self.data.name
        )
        c1, c2, dense = settings.c1, settings.c2, settings.dense_penalties(problem.n_tokens)
        reason = "they are as set; tune searches for better ones"
        choices = {"penalties": Choice([c1, c2], f"c1 = {c1:g}, c2 = {c2:g}", reason, "c1, c2")}
        if dense:
            reason = (
                f"it suits {problem.n_tokens:,} tokens" if settings.dense_c2 is None else IS_SET
            )
            summary = ", ".join(f"{penalty:.2g}" for penalty in dense)
            choices["dense penalty"] = Choice(dense, summary, reason, "dense_c2")
        return model, replace(plan, choices={**plan.choices, **choices})

    def held_out(
        self, plan: TrainingPlan, encoded: EncodedForCRF, dev: Reader | None
    ) -> tuple[TokenTable, Labelling] | None:
        """The corpus that `dev` reads, in the codes of the training corpus."""
        if dev is None:
            return None
        data = self.data.held_out(dev)
        _, batch, gold, _ = encode_chunks(plan, data, encoded.corpus.featurizer, grow=False)
        table = with_dense_inputs(self._with_function(batch), encoded.settings.sources).table
        if encoded.first_pass:
            table = with_first_pass(encoded.first_pass, table, batch.mentions)
        return table, gold

    def _choose_templates(self) -> bool:
        """Put them in the settings. Returns whether the user knows what Docs must bring."""
        settings, inputs, start = self._settings, self._inputs, self.start
        chosen = TemplateSet([])
        if inputs.templates is not None or not start:
            chosen = self._planner.choose_templates(inputs.preset, inputs.templates)
        templates = [*(start.index.templates if start else ()), *chosen.templates]
        order = 0 if settings.order == 1 and not chosen.has_transitions else settings.order
        if start:
            settings = replace(settings, scheme=start.scheme.kind)
            order = 2 if len(start.weights.triples) else order
        self._settings = replace(settings, templates=templates, order=order)
        return chosen.is_crfpp or bool(start)

    def _templates(self, mentions: Choice | None) -> list[Template]:
        more = map(Template.parse, PRESETS["mentions"] if mentions and mentions.value else ())
        return list(dict.fromkeys([*self._settings.templates, *more]))

    def _mentions_without_trial(self) -> Choice | None:
        """None if only a trial can tell: for default features, on a corpus of documents."""
        inputs, docs = self._inputs, self.data.sample.references
        if inputs.mentions is not None:
            return _mentions(inputs.mentions, IS_SET)
        if inputs.preset != "ner" or self.start or inputs.templates is not None:
            return Choice(False, "as in the templates", "those are not the default", "mentions")
        if earlier := self._planner.earlier("mentions"):
            return earlier
        if not is_raw(docs):
            docs = [doc for doc in docs if STARTS_DOCUMENT_KEY in doc.user_data]
        if len(docs) < _LEAST_DOCUMENTS or sum(map(len, docs)) < _LEAST_LENGTH * len(docs):
            return _mentions(False, f"they need {_LEAST_DOCUMENTS} texts of {_LEAST_LENGTH} tokens")
        return None

    def _try_mentions(self, plan: TrainingPlan) -> Choice:
        """Compare quick models on the sample. If that is the whole corpus, its encoding is kept."""
        is_streamed = self.data.corpus.rest is not None
        encoded = self._encode(plan, sample_only=is_streamed)
        self._tried = None if is_streamed else (plan, encoded)
        corpus = encoded.corpus
        with_them, without = scores_with_and_without(encoded.settings, corpus.table, corpus.gold)
        reason = f"a trial gave F {100 * with_them:.1f} with them, {100 * without:.1f} without"
        return _mentions(with_them > without, reason)

    def _encode(self, plan: TrainingPlan, *, sample_only: bool = False) -> EncodedForCRF:
        """All but the vectors, which a trial does without."""
        settings = replace(self._settings, templates=self._templates(plan.choices.get("mentions")))
        corpus = encode(plan, self.data, self._inherit, sample_only=sample_only)
        batch, first_pass = corpus.batch, None
        if batch.mentions:
            # A corpus of documents with gold sentences stands for raw documents at run time.
            has_gold_sentences = not is_raw(self.data.sample.references)
            table = with_run_ons(batch.table, batch) if has_gold_sentences else batch.table
            table, first_pass = with_training_mentions(settings, table, corpus.gold, batch.mentions)
            batch = replace(batch, table=table)
        return EncodedForCRF(
            corpus._replace(batch=self._with_function(batch)), settings, first_pass
        )

    def _with_function(self, batch: Batch) -> Batch:
        function = self._inputs.feature_function
        return NamedFeatures().apply(function, batch, grow=True) if function else batch

    def _with_vectors(self, encoded: EncodedForCRF) -> EncodedForCRF:
        inputs, inherited = self._inputs, self.start.sources if self.start else ()
        sources, batch = learn_sources(
            encoded.corpus.batch, self.data.vocab, inputs.embeddings, inputs.transformer, inherited
        )
        settings = replace(encoded.settings, sources=sources)
        return encoded._replace(corpus=encoded.corpus._replace(batch=batch), settings=settings)

    def _refuse_other_features(self) -> None:
        inputs = self._inputs
        others = (inputs.associations, inputs.mentions, self.start, self.data.attributes.names)
        if inputs.templates is not None or any(others):
            raise SeqRulesError(
                "A feature_function takes the place of templates. Remove it, or else the settings "
                "templates, attributes, word_lists, clusters, vectors, mentions, associations and "
                "warm_start."
            )


def contextual_sources(model: CRF | None) -> list[States]:
    """The model's inputs from a transformer or from `doc.tensor`, which need Docs to be made."""
    return [source for source in (model.sources if model else ()) if isinstance(source, States)]


def _mentions(are_read: bool, reason: str) -> Choice:
    return Choice(are_read, "read" if are_read else "not read", reason, "mentions")
