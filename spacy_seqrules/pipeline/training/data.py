"""From the Examples that `initialize` gets to the token table and gold labels for a learner."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

from spacy.attrs import ORTH
from spacy.language import Language
from spacy.training import Example

from ...associations.mining import Miner
from ...corpus.schemes import OUTSIDE
from ...crf.training.jackknife import fingerprint
from ...errors import SeqRulesError, warn
from ...features.codebook import Codebook
from ...features.encoding.attributes import WordFunction
from ...features.encoding.doc_columns import has_attribute, to_strings
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import MISSING, Labelling
from ...features.lexicons.training_lookups import (
    KNOWN_NAME,
    NEW,
    TRAINING_LOOKUPS,
    USUAL_LABEL,
    WORD,
    UsualLabels,
    look_up_out_of_fold,
    names_in,
)
from ...features.lexicons.word_classes import LookUp, functions_of
from ...features.lexicons.word_lists import WordList
from ...features.table import TokenTable
from ...features.templates.notation import Atom
from ...features.templates.presets import PRESETS
from ...features.templates.scope import Scope
from ...progress import progress_bar
from ..annotations.targets import SpanTarget
from ..base.labeller import Labeller
from .tokenization import adapt_tokenizer
from .upstream import UpstreamAnnotations
from .user_attributes import read_added, read_classes

_STREAMED_SAMPLE = 100  # what `spacy train` hands over when max_epochs is -1

MAX_LABELS = 16_000

Reader = Callable[[Language], Iterable[Example]]


class TrainingData:
    def __init__(
        self,
        component: Labeller[Any],
        get_examples: Callable[[], Iterable[Example]],
        nlp: Language | None,
        *,
        functions: Mapping[str, WordFunction],
        word_lists: Mapping[str, str | Path],
        clusters: str | Path | None = None,
        vectors: bool = False,
    ):
        self._component, self._nlp, self._functions = component, nlp, functions
        self._word_lists = read_added(functions, word_lists, nlp)
        examples = list(progress_bar("Reading", get_examples(), unit="docs"))
        self._check(examples)
        self.inputs = UpstreamAnnotations(nlp, component, examples)
        self._classes = read_classes(clusters, vectors, component.vocab, self.inputs.references)
        if taken := self._classes.keys() & {*functions, *word_lists}:
            raise SeqRulesError(
                f"The clusters or vectors make an attribute {min(taken)!r}. Rename your own."
            )
        self._has_spans = isinstance(component.target, SpanTarget)
        self.fingerprint: int | None = None  # of what `encode` coded

    @property
    def added_attributes(self) -> list[str]:
        return [*self._functions, *self._word_lists, *self._classes]

    @property
    def scope(self) -> Scope:
        recalled = TRAINING_LOOKUPS if self._has_spans else [USUAL_LABEL]
        custom = {*recalled, *self.added_attributes, *self.inputs.user_columns}
        return Scope(self._component.target.column, sorted(custom), self.inputs.layout)

    @property
    def tag(self) -> str | None:
        """The kind of tag that Docs will bring, other than the one to be predicted."""
        usable = (tag for tag in ("tag", "pos") if tag != self._component.target.column)
        return next(filter(self.inputs.will_have, usable), None)

    def atoms_for(self, miner: Miner) -> list[Atom]:
        atoms = miner.atoms(self.tag, self._component.target.column)
        for atom in atoms:
            self.scope.check(atom)
        return atoms

    def default_templates(self, preset: str) -> list[str]:
        """The named set for this task, with whichever kind of tag Docs will bring."""
        templates = PRESETS[preset]
        if tag := self.tag:
            with_tags = PRESETS.get(f"{preset}_with_tags", templates)
            templates = [template.replace("tag[", f"{tag}[") for template in with_tags]
        added = (f"{name}[{offset}]" for name in self.added_attributes for offset in (-1, 0, 1))
        return [*templates, *added]

    def encode(
        self,
        attributes: Sequence[str],
        *,
        inherit: Featurizer | None = None,
        are_given: bool = False,
    ) -> tuple[Featurizer, TokenTable, Labelling]:
        """Code the training corpus. Values that `inherit` knows keep their codes."""
        codebooks = deepcopy(inherit.codebooks) if inherit else {}
        # The weights of a model to go on from stand for its own clusters, so those are kept.
        functions = {**self._classes, **(inherit.functions if inherit else {}), **self._functions}
        word_lists = {**(inherit.word_lists if inherit else {}), **self._word_lists}
        if set(TRAINING_LOOKUPS) & set(
            attributes
        ):  # They are empty until the gold labels are read.
            attributes = list(dict.fromkeys([*attributes, WORD]))
            functions = functions_of(UsualLabels({})) | functions
            word_lists.setdefault(KNOWN_NAME, WordList([]))
        featurizer = Featurizer(
            self._component.vocab,
            [codebooks.get(name) or Codebook(name) for name in attributes],
            functions=functions,
            word_lists=word_lists,
            spelling=inherit.spelling if inherit else None,
            training_words=inherit.training_words if inherit else (),
        )
        for name in featurizer.inputs:
            if not self.inputs.will_have(name):
                self._check_gold_stands_in(name, quietly=are_given)
        batch = featurizer.fit(self.inputs.prepare(featurizer.inputs))
        gold = self._component.target.read_gold(batch, self.inputs.references)
        if (gold.ids == MISSING).all():
            raise self._unlabelled()
        if len(gold.names) > MAX_LABELS:
            raise SeqRulesError(
                f"There are {len(gold.names):,} labels, and {MAX_LABELS:,} is the most. "
                "Check that the right column is read as the labels, or merge the rare ones."
            )
        self.fingerprint = fingerprint(self.inputs.references, gold)
        featurizer = _with_recall(featurizer, batch.table, gold, has_spans=self._has_spans)
        return featurizer, look_up_out_of_fold(batch.table, gold, has_spans=self._has_spans), gold

    def read(self, reader: Reader) -> Iterable[Example]:
        if self._nlp is None:
            raise SeqRulesError("A corpus reader needs the pipeline. Pass `nlp` along with `dev`.")
        return reader(self._nlp)

    def encode_held_out(
        self, featurizer: Featurizer, examples: Iterable[Example]
    ) -> tuple[TokenTable, Labelling]:
        examples = list(examples)
        self._check(examples, "held-out")
        inputs = UpstreamAnnotations(self._nlp, self._component, examples)
        batch = featurizer.encode(inputs.prepare(featurizer.inputs))
        return batch.table, self._component.target.read_gold(batch, inputs.references)

    def adapt_tokenizer(self) -> None:
        if self._nlp is not None:
            words = [word for doc in self.inputs.references for word in to_strings(doc, ORTH)]
            adapt_tokenizer(self._nlp, words)

    def _check(self, examples: list[Example], purpose: str = "training") -> None:
        name = self._component.name
        if not all(isinstance(example, Example) for example in examples):
            raise SeqRulesError(f"{name!r} needs Example objects. Wrap each Doc in an Example.")
        if not any(len(example.reference) for example in examples):
            raise SeqRulesError(
                f"The {purpose} corpus of {name!r} is empty. Give it some sentences."
            )
        if not any(any(self._component.target.gold(each.reference) or ()) for each in examples):
            raise self._unlabelled(purpose)
        if len(examples) == _STREAMED_SAMPLE and purpose == "training" and self._is_streamed():
            raise SeqRulesError(
                f"{name!r} learns from the whole corpus at once, but max_epochs = -1 shows it only "
                f"{_STREAMED_SAMPLE} examples. Set training.max_epochs to 0 or more."
            )

    def _is_streamed(self) -> bool:
        training = self._nlp.config.interpolate()["training"] if self._nlp else {}
        return training.get("max_epochs") == -1

    def _unlabelled(self, purpose: str = "training") -> SeqRulesError:
        return SeqRulesError(
            f"The {purpose} corpus has no {self._component.target.column} labels, which "
            f"{self._component.name!r} is to learn. Use one that has them, or name its columns. "
            "With `spacy assemble`, source a component that is already trained."
        )

    def _check_gold_stands_in(self, attribute: str, *, quietly: bool) -> None:
        name = self._component.name
        if not any(has_attribute(doc, attribute) for doc in self.inputs.references):
            raise SeqRulesError(
                f"{name!r} reads the attribute {attribute!r}, but the corpus lacks it and no "
                "earlier component assigns it. Add one of those, or use templates without it."
            )
        if not quietly:
            warn(
                f"{name!r} reads the attribute {attribute!r}, which no earlier component assigns. "
                "It learns from the corpus's column, and Docs must bring it at run time."
            )


def _with_recall(
    featurizer: Featurizer, table: TokenTable, gold: Labelling, *, has_spans: bool
) -> Featurizer:
    """The featurizer, with this corpus added to what its look-ups in training corpora hold."""
    if isinstance(old := featurizer.functions.get(USUAL_LABEL), LookUp):
        assert isinstance(old.classes, UsualLabels)
        usual = old.classes.of_words | UsualLabels.learn(table, gold, has_spans=has_spans).of_words
        featurizer.functions |= functions_of(UsualLabels(usual))
        labels = (OUTSIDE, *gold.span_types) if has_spans else gold.names
        featurizer.codebooks[USUAL_LABEL].add([*labels, NEW])
    if names := featurizer.word_lists.get(KNOWN_NAME):
        featurizer.word_lists[KNOWN_NAME] = WordList([*names.entries, *names_in(table, gold)])
    return featurizer.with_codebooks(list(featurizer.codebooks.values()))
