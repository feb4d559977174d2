"""Constrained decoding: Viterbi under existing annotation, corrections and constraints."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from spacy.tokens import Span

from ...arrays import Bools, Doubles
from ...crf.explain import explain
from ...crf.masks import corrected_mask, span_mask, tag_mask
from ...crf.model import CRF, Mask
from ...explanation import ExplainedLabel
from ...features.encoding.batch import Batch
from ...features.labelling import Labelling
from ...features.table import TokenTable
from ...rules.measures import Findings
from ..base.compiled_rules import CompiledRules
from .confidence import write_confidence
from .doc_constraints import Constraints
from .targets import Target

RankedLabellings = list[tuple[Span, list[tuple[list[str | None], float]]]]


@dataclass(frozen=True)
class ConstrainedDecoder:
    """Decodes batches with a CRF, within a mask of the labels that each token may have.

    Three things narrow the mask, in order of priority: existing annotation that is `kept`, the
    corrections, and any constraints that other components left on the Docs. Viterbi then finds the
    best path within the mask, so the neighbouring labels adapt. If an entity ruler has marked "New
    York" and a correction gives "York" the label O, the mask already allows only I-LOC there, and
    the correction is ignored.
    """

    name: str  # of the component
    target: Target
    model: CRF
    corrections: CompiledRules | None

    def predict(self, batch: Batch, kept: Labelling | None) -> Labelling:
        return self.model.predict(batch.table, self._mask(batch, kept))

    def annotate_with_confidence(self, batch: Batch, kept: Labelling | None) -> None:
        """Write the best labels to the Docs, with their probabilities."""
        scheme = self.model.scheme
        posteriors = self.model.posteriors(batch.table, self._mask(batch, kept))
        labelling = scheme.outer(posteriors.path)
        self.target.write(batch, labelling, kept)
        marginals = scheme.outer_marginals(posteriors.marginals)
        of_tokens = marginals[np.arange(len(marginals)), labelling.ids]
        write_confidence(batch, self.target, labelling, kept, of_tokens, posteriors.spans)

    def marginals(self, batch: Batch) -> Doubles:
        """[token, label]: each label's probability. A whitespace token has a row of zeros."""
        inner = self.model.posteriors(batch.table, self._mask(batch, None)).marginals
        marginals = np.zeros((batch.offsets[-1], len(self.model.labels)))
        marginals[batch.tokens] = self.model.scheme.outer_marginals(inner)
        return marginals

    def nbest(self, batch: Batch, n: int) -> RankedLabellings:
        """For a batch of one Doc: each sentence, with its `n` best labellings and probabilities."""
        (doc,), names, results = batch.docs, np.array(self.model.labels, dtype=object), []
        ranked = self.model.nbest(batch.table, n, self._mask(batch, None))
        sentences = np.split(batch.tokens, batch.table.starts[1:-1])
        for tokens, (paths, probabilities) in zip(sentences, ranked):
            sentence = doc[tokens[0] : tokens[-1] + 1]
            labels = np.full((len(paths), len(sentence)), None, dtype=object)
            labels[:, tokens - tokens[0]] = names[paths]
            results.append((sentence, list(zip(labels.tolist(), probabilities.tolist()))))
        return results

    def explain(self, batch: Batch) -> Iterable[ExplainedLabel]:
        """Each token's label and reasons: corrections first, then constraints, then the model's."""
        explanations = explain(self.model, batch.table, self._mask(batch, None))
        if constraints := Constraints.read(batch, self.target.column):
            explanations = constraints.prepend_reasons(explanations)
        if not (self.corrections and self.corrections.file.rules):
            return explanations
        first_pass = self.model.predict(batch.table)
        from_rules = self.corrections.rule_set.explain(self._rule_table(batch), first_pass)
        return (
            replace(explanation, reasons=(*from_rule.reasons, *explanation.reasons))
            for explanation, from_rule in zip(explanations, from_rules)
        )

    def judge_corrections(self, batch: Batch, gold: Labelling) -> Findings:
        """Measure the corrections against `gold`, by decoding without them and with them."""
        assert self.corrections is not None
        outputs = replace(self, corrections=None).predict(batch, None), self.predict(batch, None)
        return self.corrections.rule_set.judge(self._rule_table(batch), gold, *outputs)

    def allowed(self, batch: Batch, kept: Labelling | None) -> Bools | None:
        """The mask [token, label] of the kept annotation and the corrections. None allows all."""
        narrow = span_mask if self.target.has_spans else tag_mask
        allowed = None if kept is None else narrow(kept, self.model.labels)
        if not (self.corrections and self.corrections.file.rules):
            return allowed
        first_pass = self.model.predict(batch.table, allowed)
        return corrected_mask(
            self.corrections.rule_set, self._rule_table(batch), first_pass, allowed
        )

    def _rule_table(self, batch: Batch) -> TokenTable:
        """The batch encoded for the corrections, which may read other attributes than the model."""
        assert self.corrections is not None
        return self.corrections.featurizer.encode(batch.docs).table

    def _mask(self, batch: Batch, kept: Labelling | None) -> Mask | None:
        """The mask of `allowed`, with the Docs' constraints added."""
        allowed, labels = self.allowed(batch, kept), self.model.labels
        if (constraints := Constraints.read(batch, self.target.column)) is None:
            return allowed
        if allowed is None:
            allowed = np.ones((len(batch.table), len(labels)), dtype=bool)
        return constraints.narrow(allowed, labels, self.name)
