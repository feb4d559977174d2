"""An untrained pipeline with its corpora: where training and tuning both start."""

import inspect
from collections.abc import Iterable, Sequence
from typing import Any

from spacy.language import Language
from spacy.training import Example

from ...corpus import LAYOUT_KEY, Sentence, make_examples
from ...errors import SeqRulesError, warn
from ...files.binary import StrPath, source_name
from ...pipeline.annotations.targets import TokenTarget
from ...rdr.initial import PREVIOUS
from ..common.building import light_vocab
from ..common.corpora import SENTENCES_PER_DOC, has_labels, needed_columns, read_for, unlabelled
from ..common.paths import check_one_stream
from .builder import PipelineBuilder


class TrainingRun:
    """All that can be wrong with the settings or the corpora shows here, before the long work."""

    def __init__(
        self,
        factories: Sequence[str],
        corpus: StrPath,
        *,
        lang: str | None,
        base: StrPath | None = None,
        word_list: StrPath | None = None,
        given: Sequence[str],
        dev: StrPath | None,
        settings: Iterable[str],
        columns: Sequence[str] | None,
        encoding: str | None,
    ):
        check_one_stream(corpus, dev, "--dev")
        self.builder = PipelineBuilder(
            factories, settings, lang=lang, base=base, word_list=word_list
        )
        self.nlp = self.builder.nlp
        self._vocab = self.nlp.vocab if self.builder.inherited else light_vocab(self.nlp)
        self._given = given = list(dict.fromkeys([*given, *needed_columns(self.nlp)]))
        reading: dict[str, Any] = {"given": given, "columns": columns, "encoding": encoding}
        self.examples = self._examples_of(read_for(self.nlp, corpus, **reading))
        self._fall_back_on_pos()
        self._check_targets()
        self._check_labels(self.examples, corpus)
        self.layout = self.examples[0].reference.user_data.get(LAYOUT_KEY, ())
        reading["likely_columns"] = self.layout
        self.dev_sentences = [] if dev is None else list(read_for(self.nlp, dev, **reading))
        self._dev_examples = self._examples_of(self.dev_sentences)
        if dev is not None:
            self._check_labels(self._dev_examples, dev)

    def run(self, step: Any) -> Any:
        """Call a component's `initialize`, or a method like it, with the corpora that it takes."""
        keywords: dict[str, Any] = {"nlp": self.nlp}
        if self._dev_examples and "dev" in inspect.signature(step).parameters:
            keywords["dev"] = self._read_dev
        # Disabled, as spaCy has them when sourced, they count as trained: however poor their
        # labels, gold never stands in for them.
        with self.nlp.select_pipes(disable=self.builder.inherited):
            return step(lambda: self.examples, **keywords)

    def _read_dev(self, nlp: Language) -> list[Example]:
        return self._dev_examples

    def _examples_of(self, sentences: Iterable[Sentence]) -> list[Example]:
        # A Doc that is both sides of an Example would offer gold chunks as the ones to correct.
        corrects = any(
            config.get("initial") == PREVIOUS for config in self.builder.configs.values()
        )
        return list(
            make_examples(
                self._vocab,
                sentences,
                given=self._given,
                sentences_per_doc=SENTENCES_PER_DOC,
                only_to_fit=not (self.builder.inherited or corrects),
            )
        )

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

    def _check_labels(self, examples: Sequence[Example], path: StrPath) -> None:
        for name, component in self.builder.new_components.items():
            if not has_labels(examples, component.target):
                raise unlabelled(
                    source_name(path), [component.target.column], f"for {name} to learn"
                )
