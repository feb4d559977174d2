"""The component `association_constraints`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab

from ...associations.constraints import ConstraintSet
from ...associations.mining import Miner
from ...errors import SeqRulesError, warn
from ...explanation import Verdict
from ...features.encoding.attributes import WordFunction
from ...features.encoding.batch import Batch
from ...features.labelling import Labelling
from ..annotations.doc_constraints import leave_constraints
from ..annotations.targets import Target
from ..base.compiled_rules import CompiledRules
from ..base.file_based import FileBased
from ..base.labeller import Trained
from ..training.data import TrainingData
from .crf import CRFLabeller

_HEADING = ("# Constraints on a CRF. At each token, the longest rule that holds wins.",)


class AssociationConstraints(FileBased[ConstraintSet]):
    _format = "constraint model", 1
    writes_labels = False

    def __init__(
        self,
        vocab: Vocab,
        name: str,
        *,
        target: Target,
        rules: str | None,
        miner: Miner,
        attributes: Mapping[str, WordFunction],
        word_lists: Mapping[str, str],
    ):
        """Made by the factory. docs/associations.md describes the settings."""
        super().__init__(
            vocab,
            name,
            target=target,
            rules=rules,
            attributes=attributes,
            word_lists=word_lists,
            overwrite=True,
            scorer=None,
        )
        self._miner, self._is_mined = miner, rules is None

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        """Mine the examples, unless `rules` names a file."""
        if nlp is not None:
            self._check_followers(nlp)
        if not self._is_mined:
            return super().initialize(get_examples, nlp=nlp)
        lessons = TrainingData(
            self, get_examples, nlp, functions=self._attributes, word_lists=self._word_lists
        )
        atoms = lessons.atoms_for(self._miner)
        featurizer, table, gold = lessons.encode(
            list(dict.fromkeys(atom.attribute for atom in atoms))
        )
        file = replace(self._miner.rule_file(table, gold, atoms), heading=_HEADING)
        if not file.rules:
            warn(f"{self.name!r} found no rule that is safe. Lower its miner's lsupp or folds.")
        return self._open(file, like=featurizer, data={})

    def score(self, examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
        """Constraints have no score of their own. They show in the CRF's."""
        return {}

    def _check_followers(self, nlp: Language) -> None:
        components = [component for _, component in nlp.components]
        later = components[components.index(self) + 1 :] if self in components else []
        columns = [each.target.column for each in later if isinstance(each, CRFLabeller)]
        if columns and self.target.column not in columns:
            raise SeqRulesError(
                f"{self.name!r} constrains {self.target.column}, which no later CRF predicts. "
                f'Set its target to "{columns[0]}".'
            )

    def _compile(self, compiled: CompiledRules, data: dict[str, Any]) -> Trained[ConstraintSet]:
        return Trained(
            compiled.featurizer,
            ConstraintSet(compiled.spelt, compiled.featurizer.codebooks),
            compiled_rules=compiled,
        )

    def _label(self, batch: Batch, kept: Labelling | None) -> None:
        model = self.trained.model
        tokens, rules = model.find(batch.table)
        places, bounds = batch.locate(tokens)
        rows = [
            (place, *model.saying(rule)) for place, rule in zip(places.tolist(), rules.tolist())
        ]
        for doc, (a, b) in zip(batch.docs, pairwise(bounds.tolist())):
            leave_constraints(doc, self.name, self.target.column, rows[a:b])

    def _predict(self, batch: Batch, kept: Labelling | None) -> Labelling:
        """The labels that the constraints force."""
        return Labelling.from_strings([verdict.label for verdict in self._verdicts(batch)])

    def annotate_out_of_fold(self, docs: Sequence[Doc], references: Sequence[Doc]) -> None:
        """Constraints bind decoding only, so training Docs get none."""

    def _verdicts(self, batch: Batch) -> Iterable[Verdict]:
        return self.trained.model.explain(batch.table)
