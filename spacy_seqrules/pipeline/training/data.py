"""The first step of training: checking the Examples, and finding what a model may read in them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

from spacy.language import Language
from spacy.training import Example
from spacy.vocab import Vocab

from ...errors import SeqRulesError
from ...features.lexicons.training_lookups import TRAINING_LOOKUPS, USUAL_LABEL
from ...features.templates.scope import Scope
from ...progress import progress_bar
from ..annotations.targets import Target
from .own_tokens import Tokenization
from .upstream import UpstreamAnnotations
from .user_attributes import UserAttributes

_STREAMED_SAMPLE = 100  # what `spacy train` hands over when max_epochs is -1

GetExamples = Callable[[], Iterable[Example]]
Reader = Callable[[Language], Iterable[Example]]


@dataclass(frozen=True)
class TrainingData:
    """Examples, as a component will meet such text at run time."""

    name: str  # of whatever is to learn from them
    vocab: Vocab
    target: Target
    upstream: UpstreamAnnotations
    attributes: UserAttributes
    tokenization: Tokenization = field(default_factory=Tokenization)
    rest: Iterable[UpstreamAnnotations] | None = None  # of a large corpus, to be read once

    @cached_property
    def scope(self) -> Scope:
        column, added = self.target.column, self.attributes.names
        lookups = TRAINING_LOOKUPS if self.target.has_spans else [USUAL_LABEL]
        custom = sorted({*lookups, *added, *self.upstream.user_columns})
        tags = (tag for tag in ("tag", "pos") if tag != column and self.upstream.mostly_has(tag))
        upstream, tag = self.upstream, next(tags, None)
        return Scope(column, custom, upstream.layout, False, tag, added, upstream.spacing)


def check_examples(
    stream: Iterable[Example], name: str, target: Target, purpose: str = "training"
) -> list[Example]:
    """All the examples, if the component `name` can learn from them."""
    examples = list(progress_bar("Reading", stream, unit="docs"))
    if not all(isinstance(example, Example) for example in examples):
        raise SeqRulesError(f"{name!r} needs Example objects. Wrap each Doc in an Example.")
    if not any(len(example.reference) for example in examples):
        raise SeqRulesError(f"The {purpose} corpus of {name!r} is empty. Give it some sentences.")
    if not any(any(target.gold(example.reference) or ()) for example in examples):
        raise unlabelled_error(name, target, purpose)
    return examples


def refuse_streaming(examples: list[Example], name: str, nlp: Language | None) -> None:
    is_sample = nlp is not None and len(examples) == _STREAMED_SAMPLE
    if nlp and is_sample and nlp.config.interpolate()["training"].get("max_epochs") == -1:
        raise SeqRulesError(
            f"{name!r} learns from the whole corpus at once, but max_epochs = -1 shows it only "
            f"{_STREAMED_SAMPLE} examples. Set training.max_epochs to 0 or more."
        )


def unlabelled_error(name: str, target: Target, purpose: str = "training") -> SeqRulesError:
    return SeqRulesError(
        f"The {purpose} corpus has no {target.column} labels, which {name!r} is to learn. "
        "Use one that has them, or name its columns. "
        "With `spacy assemble`, source a component that is already trained."
    )
