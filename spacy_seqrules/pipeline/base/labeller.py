"""The base of every component: batching, annotating, scoring, saving and the steps of training."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from spacy.pipeline import Pipe
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab

from ...corpus.schemes import OUTSIDE
from ...crf.training.jackknife import fingerprint
from ...errors import SeqRulesError
from ...explanation import Explanation, Explanations, Verdict
from ...features.encoding.batch import Batch
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ..annotations.noun_chunks import NOUN_PHRASE, attach_noun_chunks, serve_noun_chunks
from ..annotations.scoring import score_known_and_unknown
from ..annotations.targets import SpanTarget, Target, TokenTarget
from .compiled_rules import CompiledRules
from .serialization import SerializationMixin

_BATCH_TOKENS = 32_768  # Each turn of another component drives the weights out of the cache.

Scorer = Callable[..., dict[str, Any]]


class Model(Protocol):
    @property
    def labels(self) -> tuple[str, ...]: ...


ModelT = TypeVar("ModelT", bound=Model)


@dataclass(frozen=True)
class Trained(Generic[ModelT]):
    featurizer: Featurizer
    model: ModelT
    fingerprint: int | None = None  # of the training text
    compiled_rules: CompiledRules | None = None  # the model's rules, or the corrections to it


class Labeller(SerializationMixin, Pipe, Generic[ModelT]):
    """A subclass says how its model learns, explains itself and is stored."""

    writes_labels = True  # One that only leaves constraints does not.

    def __init__(
        self, vocab: Vocab, name: str, *, target: Target, overwrite: bool, scorer: Scorer | None
    ):
        self.vocab = vocab
        self.name = name
        self.target = target
        self.overwrite = overwrite
        self.scorer = scorer
        self._trained: Trained[ModelT] | None = None
        self._serves_noun_chunks = False

    def _predict(self, batch: Batch, kept: Labelling | None) -> Labelling:
        """The labels. A model that can make them fit what is `kept` should do so."""
        raise NotImplementedError

    def _predict_held_out(self, batch: Batch, kept: Labelling | None, gold: Labelling) -> Labelling:
        """Labels for the model's own training text that are no better than new text will get."""
        return self._predict(batch, kept)

    def _verdicts(self, batch: Batch) -> Iterable[Verdict]:
        raise NotImplementedError

    @property
    def labels(self) -> tuple[str, ...]:
        """The tags, or the types of span."""
        labels = self._trained.model.labels if self._trained else ()
        if isinstance(self.target, SpanTarget):
            return tuple(sorted({label[2:] for label in labels if label != OUTSIDE}))
        return labels

    @property
    def inputs(self) -> list[str]:
        """The annotation that Docs must bring, such as `tag`."""
        if self._trained is None:
            return []
        compiled = self._trained.compiled_rules
        return list(
            dict.fromkeys(
                [
                    *self._trained.featurizer.inputs,
                    *(compiled.featurizer.inputs if compiled else ()),
                ]
            )
        )

    @property
    def trained(self) -> Trained[ModelT]:
        if self._trained is None:
            raise SeqRulesError(
                f"The component {self.name!r} is not trained. Call nlp.initialize with examples, "
                "or load a trained pipeline."
            )
        return self._trained

    def _install(self, trained: Trained[ModelT] | None) -> None:
        if trained and isinstance(self.target, TokenTarget):
            self.target.check(trained.model.labels)
        self._trained = trained
        self._serves_noun_chunks = False
        if (
            self.writes_labels
            and isinstance(self.target, SpanTarget)
            and NOUN_PHRASE in self.labels
        ):
            self._serves_noun_chunks = True
            serve_noun_chunks(self.vocab, self.target.key)

    def __call__(self, doc: Doc) -> Doc:
        try:
            self._annotate([doc])
        except Exception as error:
            self.get_error_handler()(self.name, self, [doc], error)
        return doc

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 1000) -> Iterator[Doc]:
        for docs in _batches(stream, batch_size):
            try:
                self._annotate(docs)
            except Exception as error:
                self.get_error_handler()(self.name, self, docs, error)
            else:
                yield from docs

    def explain(self, doc: Doc) -> Explanations:
        """The model's label for each token but whitespace, and why.

        The Doc is not changed, and the labels that it already has play no part.
        """
        batch = self._encode([doc])
        verdicts = self._verdicts(batch)
        return Explanations(
            Explanation(**vars(verdict), i=i, text=doc[i].text)
            for i, verdict in zip(batch.tokens.tolist(), verdicts)
        )

    def predict(self, docs: Sequence[Doc]) -> Labelling:
        """The labels of all the Docs' tokens but whitespace, in one row. No Doc is changed."""
        return self._predict(self._encode(docs), None)

    def score(self, examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
        if self.scorer:
            return self.scorer(examples, **settings)
        examples = list(examples)
        scores = self.target.score(examples)
        if isinstance(self.target, TokenTarget):
            is_known = self._trained.featurizer.recognizer() if self._trained else None
            scores |= score_known_and_unknown(examples, self.target.column, is_known)
        return scores

    def _encode(self, docs: Sequence[Doc]) -> Batch:
        return self.trained.featurizer.encode(docs, self.target.extra)

    def _annotate(self, docs: Sequence[Doc]) -> None:
        batch = self._encode(docs)
        kept = None if self.overwrite else self.target.existing(batch)
        self._label(batch, kept)
        if self._serves_noun_chunks and isinstance(self.target, SpanTarget):
            attach_noun_chunks(docs, self.target.key)

    def _label(self, batch: Batch, kept: Labelling | None) -> None:
        self.target.write(batch, self._predict(batch, kept), kept)

    def annotate_out_of_fold(self, docs: Sequence[Doc], references: Sequence[Doc]) -> None:
        """Annotate a later component's training Docs as well as this one would new text."""
        batch = self._encode(docs)
        kept = None if self.overwrite else self.target.existing(batch)
        gold = self.target.read_gold(batch, references)
        if self.trained.fingerprint == fingerprint(docs, gold):
            predicted = self._predict_held_out(batch, kept, gold)
        else:
            predicted = self._predict(batch, kept)
        self.target.write(batch, predicted, kept)


def _batches(stream: Iterable[Doc], size: int) -> Iterator[list[Doc]]:
    docs: list[Doc] = []
    n_tokens = 0
    for doc in stream:
        docs.append(doc)
        n_tokens += len(doc)
        if len(docs) >= size or n_tokens >= _BATCH_TOKENS:
            yield docs
            docs, n_tokens = [], 0
    if docs:
        yield docs
