"""The component `association_constraints`."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from spacy.language import Language

from ...associations.constraints import ConstraintSet
from ...associations.mining import Miner
from ...errors import SeqRulesError, warn
from ...features.encoding.batch import Batch
from ...rules.kinds import CONSTRAINTS
from ...storage import unpack_strings
from ..annotations.doc_constraints import leave_constraints
from ..base.arguments import check_training_arguments
from ..base.compiled_rules import CompiledRules
from ..base.component import PipeComponent, Trained
from ..base.rule_component import RuleComponent
from ..training.corpus import GetExamples
from ..training.encoding import encode
from ..training.planner import Planner

_HEADING = ("# Constraints on a CRF. At each token, the longest rule that holds wins.",)


class AssociationConstraints(RuleComponent[ConstraintSet], PipeComponent[ConstraintSet]):
    """Rules that force, forbid or favour the labels of a later CRF (Phan et al. 2006).

    It writes no labels: it stores its matches in each Doc's `user_data`, where the CRF finds them.
    Its factory is `association_constraints`, with these settings:

    target: the column of the CRF to constrain: "tag", "pos", "morph", "chunk" or "ent".
    rules: the path of a rule file to run.
    miner: a spacy_seqrules.Miner.v1 block, which finds the rules unless `rules` names a file.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    """

    rule_kind = CONSTRAINTS
    _model_kind, _model_version = "constraint model", 2

    def __init__(self, *, rules: str | None, miner: Miner, **shared: Any):
        super().__init__(**shared)
        self._path, self._miner, self.needs_labels = rules, miner, rules is None

    def initialize(
        self,
        get_examples: GetExamples,
        *,
        nlp: Language | None = None,
        plan: dict[str, Any] | None = None,
    ) -> None:
        """Mine the rules, unless the setting `rules` names a file.

        get_examples: gives all the training Examples.
        nlp: the pipeline, whose earlier components annotate them first. It keeps the plan.
        plan: this component's part of an earlier `nlp.meta["seqrules"]["plan"]`, to keep to.
        """
        check_training_arguments(get_examples, nlp)
        followers = [] if nlp is None else self._followers(nlp)
        if not self.needs_labels:
            super().initialize(get_examples, nlp=nlp)
            labels = {label for crf in followers if crf.labels for label in crf.token_labels}
            for example in get_examples():
                labels.update(filter(None, self.target.gold(example.reference) or ()))
            self._install(self._compile(self.compiled_rules, {"labels": sorted(labels)}))
            return
        data = self._training_data(get_examples, nlp, plan)
        planner = Planner(data)
        atoms = self._miner.atoms(planner.scope)
        planned = planner.plan(atom.attribute for atom in atoms)
        encoded = encode(planned, data)
        file = replace(self._miner.rule_file(encoded.table, encoded.gold, atoms), heading=_HEADING)
        if not file.rules:
            warn(f"{self.name!r} found no rule that is safe. Lower its miner's lsupp or folds.")
        self._open(file, like=encoded.featurizer, data={"labels": list(encoded.gold.names)})
        data.adopt(planned)

    def _followers(self, nlp: Language) -> list[Any]:
        """The later CRFs in `nlp` that these constraints apply to."""
        components: list[Any] = [component for _, component in nlp.components]
        later = components[components.index(self) + 1 :] if self in components else []
        crfs = [step for step in later if getattr(step, "obeys_constraints", False)]
        columns = [crf.column for crf in crfs]
        if columns and self.target.column not in columns:
            raise SeqRulesError(
                f"{self.name!r} constrains {self.target.column}, which no later CRF predicts. "
                f'Set its target to "{columns[0]}".'
            )
        return [crf for crf in crfs if crf.column == self.target.column]

    def _data(self) -> dict[str, Any]:
        return {"labels": list(self._trained.model.known)} if self._trained else {}

    def _compile(self, compiled: CompiledRules, data: dict[str, Any]) -> Trained[ConstraintSet]:
        return Trained(
            compiled.featurizer,
            ConstraintSet(
                compiled.spelt,
                compiled.featurizer.codebooks,
                unpack_strings(data.get("labels", [])),
            ),
            compiled_rules=compiled,
        )

    def _annotate(self, batch: Batch) -> None:
        model = self.trained.model
        tokens, rules = model.find(batch.table)
        places, bounds = batch.locate(tokens)
        rows = [
            (place, *model.describe_rule(rule))
            for place, rule in zip(places.tolist(), rules.tolist())
        ]
        for doc, (start, stop) in zip(batch.docs, pairwise(bounds.tolist())):
            leave_constraints(doc, self.name, self.target.column, rows[start:stop])
