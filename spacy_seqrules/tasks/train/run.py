"""An untrained pipeline with its corpora: where training and tuning both start."""

import inspect
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

from spacy.language import Language
from spacy.training import Example

from ...corpus import LAYOUT_KEY, Sentence, make_examples
from ...corpus.formats.source import Needs
from ...errors import SeqRulesError, warn
from ...files.atomic import is_stream
from ...files.binary import StrPath, source_name
from ...pipeline.annotations.targets import TokenTarget
from ...pipeline.training import streaming
from ...pipeline.training.data import GetExamples
from ...rdr.initial import PREVIOUS
from ..common.building import light_vocab
from ..common.corpora import SENTENCES_PER_DOC, has_labels, needed_columns, read_for, unlabelled
from ..common.languages import check_language
from ..common.paths import check_one_stream
from ..inspect import Census
from .builder import PipelineBuilder
from .examples import StoredCorpus


@dataclass(frozen=True)
class Corpora:
    """Where the training and held-out sentences are, and how they are to be read."""

    train: StrPath
    dev: StrPath | None = None
    given: Sequence[str] = ()
    columns: Sequence[str] | None = None
    encoding: str | None = None
    labels: Sequence[str] | None = None

    def __post_init__(self) -> None:
        check_one_stream(self.train, self.dev, "--dev")

    def read(
        self, nlp: Language, path: StrPath, layout: Sequence[str] = (), **options: Any
    ) -> Iterator[Sentence]:
        return read_for(
            nlp,
            path,
            given=[*self.given, *needed_columns(nlp)],
            columns=self.columns,
            encoding=self.encoding,
            labels=self.labels,
            needs=Needs(layout=layout, fits_tokenizer=True),
            **options,
        )


class TrainingRun:
    """All that can be wrong with the settings or the corpora shows here, before the long work."""

    def __init__(
        self,
        builder: PipelineBuilder,
        corpora: Corpora,
        sentences: Iterable[Sentence] | None = None,
        *,
        keeps_sentences: bool = False,
    ):
        """`sentences`, such as those of a fold, stand in for the training corpus."""
        self.builder, self.nlp, self.corpora = builder, builder.nlp, corpora
        self._vocab = self.nlp.vocab if builder.inherited else light_vocab(self.nlp)
        self._given = list(dict.fromkeys([*corpora.given, *needed_columns(self.nlp)]))
        # A Doc that is both sides of an Example would offer gold chunks as the ones to correct.
        corrects = any(config.get("initial") == PREVIOUS for config in builder.configs.values())
        self._make_examples = partial(
            make_examples,
            self._vocab,
            given=self._given,
            sentences_per_doc=SENTENCES_PER_DOC,
            only_to_fit=not (builder.inherited or corrects),
        )
        self.census = Census()
        can_reread = sentences is None and not keeps_sentences and _is_stored(corpora.train)
        if sentences is None:
            read = corpora.read(self.nlp, corpora.train, formats_seen=self.census.formats)
            sentences = self.census.counting(read)
        stream = iter(sentences)
        self.sentences, n_tokens = [], 0
        for sentence in stream:
            self.sentences.append(sentence)
            if (n_tokens := n_tokens + len(sentence)) > streaming.START_TOKENS:
                break
        self.is_raw = any(sentence.origin for sentence in self.sentences[:1])
        self.examples = list(self._make_examples(self.sentences))  # all, or else the first
        self._get_examples: GetExamples = lambda: self.examples
        if n_tokens > streaming.START_TOKENS and can_reread:
            sizes = Counter(sentence.source for sentence in chain(self.sentences, stream))
            self._get_examples = StoredCorpus(
                sizes, partial(corpora.read, self.nlp), self._make_examples
            )
        elif n_tokens > streaming.START_TOKENS:
            self.sentences += stream
            self._get_examples = partial(self._make_examples, self.sentences)
        if can_reread and not self.is_raw:
            self.sentences = []
        self._fall_back_on_pos()
        self._check_targets()
        self._check_labels(self._get_examples, corpora.train)
        check_language(self.nlp.lang or "xx", self.census.words)
        self.layout = self.examples[0].reference.user_data.get(LAYOUT_KEY, ())
        dev = corpora.dev
        self.dev_sentences = [] if dev is None else list(corpora.read(self.nlp, dev, self.layout))
        self._dev_examples = list(self._make_examples(self.dev_sentences))
        if dev is not None:
            self._check_labels(lambda: self._dev_examples, dev)

    def train(self) -> Language:
        for component in self.builder.learners:
            self.run(component.initialize)
        return self.nlp

    def run(self, step: Any) -> Any:
        """Call a component's `initialize`, or a method like it, with the corpora that it takes."""
        keywords: dict[str, Any] = {"nlp": self.nlp}
        if self._dev_examples and "dev" in inspect.signature(step).parameters:
            keywords["dev"] = self._read_dev
        # Disabled, as spaCy has them when sourced, they count as trained: however poor their
        # labels, gold never stands in for them.
        with self.nlp.select_pipes(disable=self.builder.inherited):
            return step(self._get_examples, **keywords)

    def _read_dev(self, nlp: Language) -> list[Example]:
        return self._dev_examples

    def _fall_back_on_pos(self) -> None:
        for name, component in self.builder.new_components.items():
            if (
                component.assigns == ["tag"]
                and "target" not in self.builder.configs[name]
                and not has_labels(self.examples, component.target)
                and has_labels(self.examples, TokenTarget("pos"))
            ):
                warn(f"The corpus has pos but no tag, so {name} learns pos.")
                self.builder.configure(name, target="pos")

    def _check_targets(self) -> None:
        for name, component in self.builder.new_components.items():
            if (column := component.target.column) in self._given:
                raise SeqRulesError(
                    f"{name} is to predict {column}, so that column cannot be given. "
                    f"Leave out either {name} or --given {column}."
                )

    def _check_labels(self, get_examples: GetExamples, path: StrPath) -> None:
        for name, component in self.builder.new_components.items():
            if not has_labels(get_examples(), component.target):
                raise unlabelled(
                    source_name(path), [component.target.column], f"for {name} to learn"
                )


def _is_stored(path: StrPath) -> bool:
    return os.path.isdir(path) or (os.path.isfile(path) and not is_stream(path))
