"""Decoding Docs with a chain, under all that binds it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from spacy.tokens import Span

from ...arrays import Bools, Doubles
from ...crf.explain import explain
from ...crf.masks import corrected_mask, span_mask, tag_mask
from ...crf.model import CRF, Mask
from ...explanation import Verdict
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
    """Kept annotation comes first, then the corrections, then any constraints on the Docs.

    Each narrows a mask of the labels that a token may have, and the chain then finds the best
    path inside the mask, so the neighbours adapt. If an entity ruler has marked "New York" and a
    correction says O of "York", the mask has I-LOC there before the correction is heard.
    """

    name: str  # of the component
    target: Target
    model: CRF
    corrections: CompiledRules | None

    def predict(self, batch: Batch, kept: Labelling | None) -> Labelling:
        return self.model.predict(batch.table, self._mask(batch, kept))

    def annotate_with_confidence(self, batch: Batch, kept: Labelling | None) -> None:
        scheme = self.model.scheme
        posteriors = self.model.posteriors(batch.table, self._mask(batch, kept))
        labelling = scheme.outer(posteriors.path)
        self.target.write(batch, labelling, kept)
        marginals = scheme.outer_marginals(posteriors.marginals)
        of_tokens = marginals[np.arange(len(marginals)), labelling.ids]
        write_confidence(batch, self.target, labelling, kept, of_tokens, posteriors.spans)

    def marginals(self, batch: Batch) -> Doubles:
        """[token, label], with a row of zeros for whitespace."""
        inner = self.model.posteriors(batch.table, self._mask(batch, None)).marginals
        marginals = np.zeros((batch.offsets[-1], len(self.model.labels)))
        marginals[batch.tokens] = self.model.scheme.outer_marginals(inner)
        return marginals

    def nbest(self, batch: Batch, n: int) -> RankedLabellings:
        (doc,), names, results = batch.docs, np.array(self.model.labels, dtype=object), []
        ranked = self.model.nbest(batch.table, n, self._mask(batch, None))
        sentences = np.split(batch.tokens, batch.table.starts[1:-1])
        for tokens, (paths, probabilities) in zip(sentences, ranked):
            sentence = doc[tokens[0] : tokens[-1] + 1]
            labels = np.full((len(paths), len(sentence)), None, dtype=object)
            labels[:, tokens - tokens[0]] = names[paths]
            results.append((sentence, list(zip(labels.tolist(), probabilities.tolist()))))
        return results

    def explain(self, batch: Batch) -> Iterable[Verdict]:
        """The corrections that fired, then the constraints, then the model's own reasons."""
        verdicts = explain(self.model, batch.table, self._mask(batch, None))
        if constraints := Constraints.read(batch, self.target.column):
            verdicts = constraints.before(verdicts)
        if not (self.corrections and self.corrections.file.rules):
            return verdicts
        first_pass = self.model.predict(batch.table)
        rulings = self.corrections.rule_set.explain(self._rule_table(batch), first_pass)
        return (
            replace(verdict, reasons=(*ruling.reasons, *verdict.reasons))
            for verdict, ruling in zip(verdicts, rulings)
        )

    def judge_corrections(self, batch: Batch, gold: Labelling) -> Findings:
        assert self.corrections is not None
        outputs = replace(self, corrections=None).predict(batch, None), self.predict(batch, None)
        return self.corrections.rule_set.judge(self._rule_table(batch), gold, *outputs)

    def allowed(self, batch: Batch, kept: Labelling | None) -> Bools | None:
        """[token, label]: what the model may choose, given what is kept and the corrections."""
        narrow = span_mask if self.target.has_spans else tag_mask
        allowed = None if kept is None else narrow(kept, self.model.labels)
        if not (self.corrections and self.corrections.file.rules):
            return allowed
        first_pass = self.model.predict(batch.table, allowed)
        return corrected_mask(
            self.corrections.rule_set, self._rule_table(batch), first_pass, allowed
        )

    def _rule_table(self, batch: Batch) -> TokenTable:
        assert self.corrections is not None
        return self.corrections.featurizer.encode(batch.docs).table

    def _mask(self, batch: Batch, kept: Labelling | None) -> Mask | None:
        allowed, labels = self.allowed(batch, kept), self.model.labels
        if (constraints := Constraints.read(batch, self.target.column)) is None:
            return allowed
        if allowed is None:
            allowed = np.ones((len(batch.table), len(labels)), dtype=bool)
        return constraints.narrow(allowed, labels, self.name)
