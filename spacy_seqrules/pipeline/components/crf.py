"""The component behind `crf_tagger`, `crf_chunker` and `crf_ner`."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.vocab import Vocab

from ...arrays import Bools, Doubles
from ...associations.features import AssociationFeatures
from ...crf.crfsuite_file import import_model
from ...crf.explain import explain
from ...crf.masks import span_mask, tag_mask
from ...crf.model import CRF, Mask
from ...crf.training.fit import CRFSettings, fit
from ...crf.training.jackknife import jackknife
from ...crf.training.tuning import Trial, tune
from ...errors import SeqRulesError
from ...explanation import Verdict
from ...features.encoding.attributes import WordFunction
from ...features.encoding.batch import Batch
from ...features.encoding.crfsuite_features import FeatureFunction, NamedFeatures
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.lexicons.training_lookups import look_up_out_of_fold
from ...rules.rule import RuleFile
from ...storage import pack, unpack
from ..annotations.confidence import register_extensions, write_confidence
from ..annotations.corrections import (
    CORRECTIONS_FILE,
    NO_CORRECTIONS,
    corrected_mask,
    with_corrections,
)
from ..annotations.doc_constraints import Constraints
from ..annotations.targets import SpanTarget, Target
from ..base.compiled_rules import CompiledRules, RuleSource, content_of, stored_lines
from ..base.labeller import Labeller, Scorer, Trained
from ..training.crf_inputs import CRFInputs, plan_course
from ..training.data import Reader, TrainingData

_FORMAT, _VERSION = "CRF model", 1
_MODEL_FILE = "model"


class CRFLabeller(Labeller[CRF]):
    files, optional_files = (_MODEL_FILE,), (CORRECTIONS_FILE,)

    def __init__(
        self,
        vocab: Vocab,
        name: str,
        *,
        target: Target,
        settings: CRFSettings,
        preset: str,
        templates: str | Sequence[str] | None,
        attributes: Mapping[str, WordFunction],
        word_lists: Mapping[str, str],
        clusters: str | None,
        vectors: bool,
        feature_function: FeatureFunction | None,
        associations: AssociationFeatures | None,
        corrections: str | None,
        warm_start: str | None,
        adapt_tokenizer: bool,
        confidence: bool,
        overwrite: bool,
        scorer: Scorer | None,
    ):
        """Made by the factories. docs/components.md describes the settings."""
        super().__init__(vocab, name, target=target, overwrite=overwrite, scorer=scorer)
        self.confidence = confidence
        self._settings, self._preset, self._templates = settings, preset, templates
        self._attributes, self._word_lists = attributes, word_lists
        self._clusters, self._vectors = clusters, vectors
        self._feature_function, self._corrections = feature_function, corrections
        self._associations = associations
        self._warm_start, self._adapt_tokenizer = warm_start, adapt_tokenizer

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        dev: Reader | None = None,
    ) -> None:
        """Train on all the examples. With `dev`, a corpus reader, stop early on its examples."""
        lessons = self._lessons(get_examples, nlp)
        course = self._plan(lessons, dev)
        corrections = self._corrections_to_keep()
        if corrections:  # A slip in them should not have to wait for the training.
            CompiledRules(*corrections, target=self.target, like=course.featurizer)
        model = fit(
            course.settings,
            course.table,
            course.gold,
            held_out=course.held_out,
            start=course.start,
            name=self.name,
        )
        if self._adapt_tokenizer:
            lessons.adapt_tokenizer()
        trained = Trained(course.featurizer, model, lessons.fingerprint)
        self._install(self._corrected(trained, *corrections) if corrections else trained)

    def tune(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        dev: Reader | None = None,
    ) -> list[Trial]:
        """Try values of `c1` and `c2`, and return the trials, best first. Nothing is changed."""
        course = self._plan(self._lessons(get_examples, nlp), dev)
        return tune(
            course.settings, (course.table, course.gold), course.held_out, start=course.start
        )

    def set_corrections(self, rules: RuleSource) -> None:
        """Let the rules in a file override the model, in place of any earlier corrections."""
        self._install(self._corrected(self.trained, *content_of(rules)))
        self._corrections = None

    @property
    def token_labels(self) -> tuple[str, ...]:
        """The labels of tokens, IOB2 for spans: the columns of `marginals`."""
        return self.trained.model.labels

    def marginals(self, doc: Doc) -> Doubles:
        """[token, label]: each label's probability. A whitespace token's row is zero."""
        model, batch = self.trained.model, self._encode([doc])
        marginals = np.zeros((len(doc), len(model.labels)))
        marginals[batch.tokens] = model.scheme.outer_marginals(
            model.posteriors(batch.table, self._mask(batch, None)).marginals
        )
        return marginals

    def nbest(self, doc: Doc, n: int) -> list[tuple[Span, list[tuple[list[str | None], float]]]]:
        """Each sentence with its `n` best labellings and their probabilities.

        A labelling has one label for each token of the sentence, and None for whitespace.
        """
        model, batch = self.trained.model, self._encode([doc])
        names, results = np.array(model.labels, dtype=object), []
        sentences = np.split(batch.tokens, batch.table.starts[1:-1])
        for tokens, (paths, probabilities) in zip(
            sentences, model.nbest(batch.table, n, self._mask(batch, None))
        ):
            sentence = doc[tokens[0] : tokens[-1] + 1]
            labels = np.full((len(paths), len(sentence)), None, dtype=object)
            labels[:, tokens - tokens[0]] = names[paths]
            results.append((sentence, list(zip(labels.tolist(), probabilities.tolist()))))
        return results

    def predict_out_of_fold(self, docs: Sequence[Doc], labels: Labelling) -> Labelling:
        """As `predict`, for training text: no look-up recalls the passage that it is made for."""
        batch, has_spans = self._encode(docs), self.trained.model.scheme.has_spans
        table = look_up_out_of_fold(batch.table, labels, has_spans=has_spans)
        return self._predict(replace(batch, table=table), None)

    def import_crfsuite(self, path: str | Path) -> None:
        """Take over a CRFsuite model. The `feature_function` setting must give its features."""
        model = import_model(path, as_spans=isinstance(self.target, SpanTarget))
        self._install(Trained(Featurizer(self.vocab, []), model))

    def _install(self, trained: Trained[CRF] | None) -> None:
        super()._install(trained)
        if self.confidence:  # Not only on first use: that may be in a worker process.
            register_extensions(self.target)

    def _encode(self, docs: Sequence[Doc]) -> Batch:
        batch, features = super()._encode(docs), self.trained.model.features
        if not isinstance(features, NamedFeatures):
            return batch
        if self._feature_function is None:
            raise SeqRulesError(
                f"{self.name!r} holds a model from CRFsuite, but no function to give its features. "
                "Name one in the component's `feature_function` setting."
            )
        return features.apply(self._feature_function, batch)

    def _predict(self, batch: Batch, kept: Labelling | None) -> Labelling:
        return self.trained.model.predict(batch.table, self._mask(batch, kept))

    def _predict_held_out(self, batch: Batch, kept: Labelling | None, gold: Labelling) -> Labelling:
        if self._warm_start is not None:  # Without its first corpus, a fold would be far too weak.
            return self._predict(batch, kept)
        model, allowed = self.trained.model, self._own_mask(batch, kept)
        return jackknife(model, self._settings, batch.table, gold, allowed, name=self.name)

    def _label(self, batch: Batch, kept: Labelling | None) -> None:
        if not self.confidence:
            return super()._label(batch, kept)
        scheme = self.trained.model.scheme
        posteriors = self.trained.model.posteriors(batch.table, self._mask(batch, kept))
        labelling = scheme.outer(posteriors.path)
        self.target.write(batch, labelling, kept)
        marginals = scheme.outer_marginals(posteriors.marginals)
        of_tokens = marginals[np.arange(len(marginals)), labelling.ids]
        return write_confidence(batch, self.target, labelling, kept, of_tokens, posteriors.spans)

    def _mask(self, batch: Batch, kept: Labelling | None) -> Mask | None:
        """What is kept comes first, then the corrections, then any constraints on the Docs."""
        allowed, labels = self._own_mask(batch, kept), self.trained.model.labels
        if (constraints := Constraints.read(batch, self.target.column)) is None:
            return allowed
        if allowed is None:
            allowed = np.ones((len(batch.table), len(labels)), dtype=bool)
        return constraints.narrow(allowed, labels, self.name)

    def _own_mask(self, batch: Batch, kept: Labelling | None) -> Bools | None:
        """[token, label]: what the model may choose, given what is kept and the corrections."""
        narrow = span_mask if isinstance(self.target, SpanTarget) else tag_mask
        allowed = None if kept is None else narrow(kept, self.trained.model.labels)
        compiled = self.trained.compiled_rules
        if compiled is None or not compiled.file.rules:
            return allowed
        return corrected_mask(
            compiled, batch, self.trained.model.predict(batch.table, allowed), allowed
        )

    def _verdicts(self, batch: Batch) -> Iterable[Verdict]:
        model, compiled = self.trained.model, self.trained.compiled_rules
        verdicts = explain(model, batch.table, self._mask(batch, None))
        if constraints := Constraints.read(batch, self.target.column):
            verdicts = constraints.before(verdicts)
        return (
            with_corrections(verdicts, compiled, batch, model.predict(batch.table))
            if compiled
            else verdicts
        )

    def _corrected(
        self, trained: Trained[CRF], lines: list[str] | RuleFile, source: str
    ) -> Trained[CRF]:
        compiled = CompiledRules(
            lines, source, target=self.target, like=trained.featurizer, labels=trained.model.labels
        )
        return replace(trained, compiled_rules=compiled)

    def _corrections_to_keep(self) -> tuple[list[str] | RuleFile, str] | None:
        """Those that were loaded or set come before the file that the settings name."""
        compiled = self._trained.compiled_rules if self._trained else None
        if (
            compiled
            and compiled.text != NO_CORRECTIONS
            and compiled.file.source != self._corrections
        ):
            return compiled.lines, compiled.file.source
        return None if self._corrections is None else content_of(self._corrections)

    def _lessons(
        self, get_examples: Callable[[], Iterable[Example]], nlp: Language | None
    ) -> TrainingData:
        return TrainingData(
            self,
            get_examples,
            nlp,
            functions=self._attributes,
            word_lists=self._word_lists,
            clusters=self._clusters,
            vectors=self._vectors,
        )

    def _plan(self, lessons: TrainingData, dev: Reader | None) -> CRFInputs:
        if self._feature_function is not None:
            raise SeqRulesError(
                "A feature_function only serves a model imported from CRFsuite. To train, remove "
                "it and use `templates` and `attributes`."
            )
        return plan_course(
            lessons,
            self._settings,
            templates=self._templates,
            preset=self._preset,
            associations=self._associations,
            start=self._load_start(),
            dev=dev,
        )

    def _load_start(self) -> Trained[CRF] | None:
        if self._warm_start is None:
            return None
        folder = Path(self._warm_start)
        folder = folder / self.name if (folder / self.name).is_dir() else folder
        if not (folder / _MODEL_FILE).is_file():
            raise SeqRulesError(
                f"There is no model to start from in {folder}. Set warm_start to a saved pipeline "
                f"that has a component {self.name!r}, or to a CRF component's folder."
            )
        start = self._from_files(self._read_files(folder), str(folder))
        if start is None:
            raise SeqRulesError(f"The model in {folder} is not trained. Start from one that is.")
        return start

    def _to_files(self) -> dict[str, bytes]:
        data: dict[str, Any] = {}
        if self._trained:
            data = {
                "encoder": self._trained.featurizer.to_data(),
                "crf": self._trained.model.to_data(),
                "fingerprint": self._trained.fingerprint,
            }
        compiled = self._trained.compiled_rules if self._trained else None
        corrections = compiled.text if compiled else NO_CORRECTIONS
        return {_MODEL_FILE: pack(_FORMAT, _VERSION, data), CORRECTIONS_FILE: corrections.encode()}

    def _from_files(self, files: Mapping[str, bytes], folder: str) -> Trained[CRF] | None:
        def read(data: dict[str, Any]) -> Trained[CRF] | None:
            if not data:
                return None
            featurizer = Featurizer.from_data(data["encoder"], self.vocab, self._attributes)
            model = CRF.from_data(data["crf"], featurizer.codebooks)
            if model.scheme.has_spans != isinstance(self.target, SpanTarget):
                kind = "spans" if model.scheme.has_spans else "tags"
                raise SeqRulesError(f"The model in {folder} predicts {kind}, unlike {self.name!r}.")
            return Trained(featurizer, model, data["fingerprint"])

        source = os.path.join(folder, _MODEL_FILE)
        trained = unpack(files[_MODEL_FILE], _FORMAT, _VERSION, read, source=source)
        corrections = stored_lines(
            files.get(CORRECTIONS_FILE, NO_CORRECTIONS.encode()),
            os.path.join(folder, CORRECTIONS_FILE),
        )
        return trained and self._corrected(trained, *corrections)
