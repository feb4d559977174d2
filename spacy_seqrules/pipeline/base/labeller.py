"""The base of the components that write labels: tags, spans or entities."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from spacy.tokens import Doc
from spacy.training import Example

from ...features.encoding.batch import Batch
from ...features.labelling import Labelling
from ..annotations.noun_chunks import NOUN_PHRASE, attach_noun_chunks, serve_noun_chunks
from ..annotations.scoring import score_known_and_unknown
from ..annotations.targets import SpanTarget, TokenTarget
from ..training.encoding import Counts
from ..training.tokenizer import check_mode
from .arguments import list_of_examples
from .component import ModelT, PipeComponent, Trained


class Labeller(PipeComponent[ModelT]):
    """Writes and scores labels. A subclass trains its model, explains it and stores it."""

    def __init__(
        self,
        *,
        overwrite: bool,
        scorer: Callable[..., dict[str, Any]] | None,
        adapt_tokenizer: bool | str = False,
        **shared: Any,
    ):
        super().__init__(**shared)
        check_mode(adapt_tokenizer)
        self.overwrite, self.scorer, self._adapts_tokenizer = overwrite, scorer, adapt_tokenizer
        self._serves_noun_chunks = False

    @property
    def assigns(self) -> list[str]:
        return [self.target.assigns] if self.target.assigns else []

    def score(self, examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
        """Compare the predictions in `examples` with their references, under spaCy's score keys.

        `settings` go to the component's `scorer`, if it has one, with its labels and spans_key.
        """
        if self.scorer:
            key = getattr(self.target, "key", None)
            known = {"labels": self.labels} | ({"spans_key": key} if key else {})
            return self.scorer(examples, **known | settings)
        examples = list_of_examples(examples)
        scores = self.target.score(examples)
        if not self.target.has_spans:
            is_known = self._trained.featurizer.known_word_predicate() if self._trained else None
            scores |= score_known_and_unknown(examples, self.column, is_known)
        return scores

    def annotate_out_of_fold(self, docs: Sequence[Doc], references: Sequence[Doc]) -> None:
        batch = self._encode(docs)
        kept, gold = self._kept(batch), self.target.read_gold(batch, references)
        if self.trained.fingerprint == Counts.of(docs, gold).fingerprint:
            predicted = self._predict_held_out(batch, kept, gold)
        else:
            predicted = self._predict(batch, kept)
        self.target.write(batch, predicted, kept)

    def _predict_held_out(self, batch: Batch, kept: Labelling | None, gold: Labelling) -> Labelling:
        """Label the model's own training text as if it were unseen. `gold` has its labels.

        By default this is plain prediction, which suits a model that overfits little.
        """
        return self._predict(batch, kept)

    def _install(self, trained: Trained[ModelT] | None) -> None:
        if trained and isinstance(self.target, TokenTarget):
            self.target.check(trained.model.labels)
        super()._install(trained)
        self._serves_noun_chunks = self.target.has_spans and NOUN_PHRASE in self.labels
        if self._serves_noun_chunks and isinstance(self.target, SpanTarget):
            serve_noun_chunks(self.vocab, self.target.key)

    def _kept(self, batch: Batch) -> Labelling | None:
        """The Docs' existing labels that must stay, or None if none must."""
        return None if self.overwrite else self.target.existing(batch)

    def _annotate(self, batch: Batch) -> None:
        self._label(batch, self._kept(batch))
        self._attach_noun_chunks(batch.docs)

    def _attach_noun_chunks(self, docs: Sequence[Doc]) -> None:
        if self._serves_noun_chunks and isinstance(self.target, SpanTarget):
            attach_noun_chunks(docs, self.target.key)

    def _label(self, batch: Batch, kept: Labelling | None) -> None:
        """Predict labels and write them to the Docs, around what is `kept`."""
        self.target.write(batch, self._predict(batch, kept), kept)
