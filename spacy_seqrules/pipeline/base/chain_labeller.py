"""The base of the CRF components, whether features or a network make their scores."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from spacy.tokens import Doc

from ...arrays import Doubles
from ...crf.model import CRF
from ...errors import SeqRulesError
from ...explanation import ExplainedLabel
from ...features.encoding.batch import Batch
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...rules.measures import Findings
from ..annotations.confidence import register_extensions
from ..annotations.decoding import ConstrainedDecoder, RankedLabellings
from ..annotations.single_doc import single_doc_labeller
from .arguments import check_integer
from .compiled_rules import (
    CompiledRules,
    RuleInput,
    RuleSource,
    read_rule_argument,
    read_rule_input,
    stored_lines,
)
from .component import Trained
from .labeller import Labeller

MODEL_FILE, CORRECTIONS_FILE = "model", "corrections.txt"
NO_CORRECTIONS = """\
# seqrules rules, format 1
# Rules written here override the CRF the next time it is loaded. For example:
# IF lower[0] = "order" AND lower[-1] = "in" AND lower[1] = "to" THEN O
"""


class ChainLabeller(Labeller[CRF]):
    """Probabilities, corrections and constraints. A subclass trains and stores the model."""

    files, optional_files = (MODEL_FILE,), (CORRECTIONS_FILE,)
    obeys_constraints = True

    def __init__(
        self, *, corrections: str | None, confidence: bool, recall_bias: float = 0.0, **shared: Any
    ):
        super().__init__(**shared)
        self.confidence, self._corrections = confidence, corrections
        self.recall_bias = recall_bias
        if not math.isfinite(recall_bias):
            raise SeqRulesError(f"recall_bias is {recall_bias}. Make it a number, such as 1 or -1.")

    def marginals(self, doc: Doc) -> Doubles:
        """[token, label]: the probability of each of `token_labels` in `doc`, 0 at whitespace."""
        return self._decoder.marginals(self._encode_doc(doc))

    def nbest(self, doc: Doc, n: int) -> RankedLabellings:
        """Each sentence of `doc` with its `n` best labellings and their probabilities.

        A labelling has one label for each token of the sentence, and None for whitespace.
        """
        check_integer(n, "n", "Pass how many labellings you want, such as 5.")
        return self._decoder.nbest(self._encode_doc(doc), n)

    def judge_rules(self, docs: Sequence[Doc], gold: Labelling) -> Findings:
        return self._decoder.judge_corrections(self._encode(docs), gold)

    def set_corrections(self, rules: RuleSource) -> None:
        """Let rules override the model, in place of any earlier corrections.

        rules: rule text such as 'IF lower[0] = "order" THEN O', the path of a rule file, or a
            RuleFile. Text is kept as it was typed, and is saved with the pipeline.
        """
        self._install(self._corrected(self.trained, read_rule_argument(rules)))
        self._corrections = None

    @property
    def token_labels(self) -> tuple[str, ...]:
        """The labels of tokens, IOB2 for spans: the columns of `marginals`."""
        return self.trained.model.labels

    def _install(self, trained: Trained[CRF] | None) -> None:
        super()._install(trained)
        if self.confidence:  # Not only on first use: that may be in a worker process.
            register_extensions(self.target)

    @property
    def _decoder(self) -> ConstrainedDecoder:
        trained = self.trained
        model = trained.model.with_recall_bias(self.recall_bias)
        return ConstrainedDecoder(self.name, self.target, model, trained.compiled_rules)

    def _predict(self, batch: Batch, kept: Labelling | None) -> Labelling:
        return self._decoder.predict(batch, kept)

    def _label(self, batch: Batch, kept: Labelling | None) -> None:
        (self._decoder.annotate_with_confidence if self.confidence else super()._label)(batch, kept)

    def _annotate_alone(self, doc: Doc) -> bool:
        """The single-Doc kernel gives no probabilities, and applies no corrections."""
        trained, settings = self._trained, (self.recall_bias, self.overwrite)
        if (
            not trained
            or self.confidence
            or (trained.compiled_rules and trained.compiled_rules.file.rules)
        ):
            return False
        if (annotate := trained.shortcuts.get(settings)) is None:
            model = trained.model.with_recall_bias(self.recall_bias)
            annotate = single_doc_labeller(
                trained.featurizer, model, self.target, overwrite=self.overwrite
            )
            trained.shortcuts.clear()
            trained.shortcuts[settings] = annotate
        if is_done := annotate(doc):
            self._attach_noun_chunks([doc])
        return is_done

    def _explain_tokens(self, batch: Batch) -> Iterable[ExplainedLabel]:
        return self._decoder.explain(batch)

    def _corrected(self, trained: Trained[CRF], corrections: RuleInput) -> Trained[CRF]:
        """A copy of `trained` with these corrections, which may name only the model's labels."""
        (content, source), like, labels = corrections, trained.featurizer, trained.model.labels
        rules = CompiledRules(content, source, self.column, like, self.has_spans, labels)
        return replace(trained, compiled_rules=rules)

    def _check_corrections(self, featurizer: Featurizer) -> None:
        """Validate the corrections before training, so that a mistake in them is reported early."""
        if rules := self._corrections_to_keep():
            CompiledRules(rules.content, rules.source, self.column, featurizer, self.has_spans)

    def _with_kept_corrections(self, trained: Trained[CRF]) -> Trained[CRF]:
        """A newly `trained` model, with the corrections that are to outlast training."""
        corrections = self._corrections_to_keep()
        return self._corrected(trained, corrections) if corrections else trained

    def _corrections_to_keep(self) -> RuleInput | None:
        """The corrections that were loaded or set, or else the file that the setting names."""
        compiled = self._trained.compiled_rules if self._trained else None
        if (
            compiled
            and compiled.text != NO_CORRECTIONS
            and compiled.file.source != self._corrections
        ):
            return RuleInput(compiled.lines, compiled.file.source)
        return None if self._corrections is None else read_rule_input(self._corrections)

    def _files_with(self, model: bytes) -> dict[str, bytes]:
        """The files to save: the packed `model`, and the text of the corrections."""
        compiled = self._trained.compiled_rules if self._trained else None
        corrections = compiled.text if compiled else NO_CORRECTIONS
        return {MODEL_FILE: model, CORRECTIONS_FILE: corrections.encode()}

    def _with_stored_corrections(
        self, trained: Trained[CRF] | None, files: Mapping[str, bytes], folder: str
    ) -> Trained[CRF] | None:
        """A model that was just loaded, with the corrections among its saved `files`."""
        source = os.path.join(folder, CORRECTIONS_FILE)
        lines = stored_lines(files.get(CORRECTIONS_FILE, NO_CORRECTIONS.encode()), source)
        return trained and self._corrected(trained, RuleInput(lines, source))
