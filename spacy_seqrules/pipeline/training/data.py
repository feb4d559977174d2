"""A component's training corpus, tokenized and annotated as its input will be at run time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from spacy.language import Language
from spacy.training import Example
from spacy.vocab import Vocab

from ...errors import SeqRulesError
from ...features.encoding.featurizer import Featurizer
from ..annotations.targets import Target
from .alignment import aligned, misaligned_spans, retokenized
from .corpus import Corpus, Reader, has_labels
from .plan import TrainingPlan
from .tokenizer import Tokenization
from .upstream import UpstreamAnnotations
from .user_attributes import AttributeSettings, UserAttributes

_SPACY_SAMPLE = 100  # the Examples that `spacy train` hands over when max_epochs is -1


class Chunk(UpstreamAnnotations):
    """Examples whose gold labels have been aligned to the pipeline's tokens.

    misaligned: the text and location of each span that starts or ends inside a token.
    """

    def __init__(self, data: "TrainingData", examples: Sequence[Example]):
        examples, target = retokenized(examples, data.tokenization.tokenizer), data.target
        self.misaligned = [span.quote for span in misaligned_spans(examples, target)]
        super().__init__(data.nlp, data.component, [aligned(each, target) for each in examples])


@dataclass(frozen=True)
class TrainingData:
    """A `corpus` for the component `name`, which is to learn the `target`.

    nlp, component: the pipeline and the component, so that earlier ones can annotate the Docs.
    earlier_plan: a plan whose choices are to be kept.
    inherit: the featurizer of a warm start's model. The values that it knows keep their codes.
    """

    corpus: Corpus
    name: str
    vocab: Vocab
    target: Target
    attribute_settings: AttributeSettings
    tokenization: Tokenization
    nlp: Language | None = None
    component: Any = None
    earlier_plan: TrainingPlan | None = None
    inherit: Featurizer | None = None

    @cached_property
    def sample(self) -> Chunk:
        """The first chunk, which is all of a corpus in memory."""
        return Chunk(self, self.corpus.sample)

    @cached_property
    def attributes(self) -> UserAttributes:
        return self.attribute_settings.load(self.vocab, self.nlp, self.sample.references)

    @property
    def tags(self) -> Iterator[str]:
        """Those of "tag" and "pos" that Docs will have at run time, other than the target."""
        kinds = (name for name in ("tag", "pos") if name != self.target.column)
        return filter(self.sample.mostly_has, kinds)

    def chunks(self, *, sample_only: bool = False) -> Iterator[Chunk]:
        if self.corpus.sample:
            yield self.sample
        for examples in () if sample_only else self.corpus.later_chunks():
            yield Chunk(self, examples)

    def adopt(self, plan: TrainingPlan) -> None:
        """Once training has succeeded, give the pipeline the plan and its tokenizer."""
        if self.nlp is not None:
            self.tokenization.install(self.nlp)
            plan.save(self.nlp, self.name)

    def held_out(self, dev: Reader) -> "TrainingData":
        """The corpus that `dev` reads, to be tokenized and annotated in the same way as this."""
        if self.nlp is None:
            raise SeqRulesError("A corpus reader needs the pipeline. Pass `nlp` along with `dev`.")
        corpus = Corpus.open(lambda: dev(self.nlp)).in_memory()  # type: ignore[arg-type]
        check_corpus(corpus, self.name, self.target, None, "held-out")
        return replace(self, corpus=corpus)


def check_corpus(
    corpus: Corpus, name: str, target: Target, nlp: Language | None, purpose: str = "training"
) -> None:
    """Refuse a corpus that the component `name` cannot learn from."""
    if not any(len(example.reference) for example in corpus.sample):
        raise SeqRulesError(f"The {purpose} corpus of {name!r} is empty. Give it some sentences.")
    if not has_labels(corpus.sample, target):
        raise unlabelled_error(name, target, purpose)
    may_be_truncated = len(corpus.sample) == _SPACY_SAMPLE
    if nlp and may_be_truncated and nlp.config.interpolate()["training"].get("max_epochs") == -1:
        raise SeqRulesError(
            f"{name!r} learns from the whole corpus at once, but max_epochs = -1 shows it only "
            f"{_SPACY_SAMPLE} examples. Set training.max_epochs to 0 or more."
        )


def unlabelled_error(name: str, target: Target, purpose: str = "training") -> SeqRulesError:
    return SeqRulesError(
        f"The {purpose} corpus has no {target.column} labels, which {name!r} is to learn. "
        "Use one that has them, or name its columns. "
        "With `spacy assemble`, source a component that is already trained."
    )
