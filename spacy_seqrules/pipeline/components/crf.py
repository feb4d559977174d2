"""The component behind `crf_tagger`, `crf_chunker` and `crf_ner`."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ...crf.crfsuite_file import import_model
from ...crf.mentions import with_first_pass
from ...crf.model import CRF
from ...crf.training.fit import CRFSettings, fit, solve
from ...crf.training.jackknife import jackknife
from ...crf.training.tuning import Trial, tune
from ...errors import SeqRulesError, SeqRulesWarning
from ...features.encoding.batch import Batch
from ...features.encoding.crfsuite_features import NamedFeatures
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.lexicons.training_lookups import look_up_out_of_fold
from ...features.pretrained.sources import source_from_data, with_dense_inputs
from ...storage import pack, unpack
from ..base.chain_labeller import MODEL_FILE, ChainLabeller
from ..base.compiled_rules import CompiledRules
from ..base.component import Trained
from ..factories.shared import describes
from ..training.crf_inputs import CRFInputs, InputSettings, can_stream, prepare_crf_inputs
from ..training.data import GetExamples, Reader, TrainingData, check_examples
from ..training.on_cluster import held_out_for, parts_for_cluster, pose_on_cluster, suits_workers
from ..training.own_tokens import Tokenization
from ..training.streaming import chunks_of, take_start
from ..training.upstream import UpstreamAnnotations

_FORMAT, _VERSION = "CRF model", 2


@describes("make_crf_tagger", "make_crf_chunker", "make_crf_ner")
class CRFLabeller(ChainLabeller):
    """A conditional random field that writes tags, chunks or entities.

    It follows Lafferty, McCallum and Pereira (2001), and learns in `nlp.initialize`:

        ner = nlp.add_pipe("crf_ner", config={"c2": 0.5})
        nlp.initialize(lambda: examples)
        print(ner.explain(nlp("Ines left Riga.")))

    Its factories are `crf_tagger`, `crf_chunker` and `crf_ner`. Their arguments:
    """

    def __init__(
        self,
        *,
        settings: CRFSettings,
        inputs: InputSettings,
        warm_start: str | None,
        **shared: Any,
    ):
        super().__init__(**shared)
        self._settings, self._input_settings = settings, inputs
        self._warm_start = warm_start
        self.reads_tokens = inputs.feature_function is not None

    def initialize(
        self, get_examples: GetExamples, *, nlp: Language | None = None, dev: Reader | None = None
    ) -> None:
        """Train. A failure keeps the earlier model.

        get_examples: gives all the training Examples.
        nlp: the pipeline, whose earlier components annotate them first.
        dev: a corpus reader, on whose Examples training stops early.
        """
        stream, old = iter(get_examples()), self._load_start()
        data, rest = self._start_of(stream, nlp, old and old[1])
        parts = None
        if rest is not None and not old and data.upstream.is_first:
            parts = parts_for_cluster(get_examples, self._settings, self._input_settings)
        # Workers read the whole corpus by themselves, so its start then only decides the settings.
        inputs = self._inputs(data if parts else replace(data, rest=rest), nlp, dev, old)
        if parts and not suits_workers(inputs):
            parts, inputs = None, self._inputs(replace(data, rest=rest), nlp, dev, old)
        settings, (featurizer, table, gold, fingerprint), held_out, start = inputs
        corrections = self._corrections_to_keep()
        if corrections:  # A slip in them should not have to wait for the training.
            CompiledRules(*corrections, self.column, featurizer, self.has_spans)
        if parts:
            featurizer, features, problem, fingerprint = pose_on_cluster(parts, data, inputs)
            held_out = held_out and held_out_for(
                featurizer, self._held_out(data, nlp, dev), settings
            )
            model = solve(settings, features, problem, held_out, self.name)
        else:
            model = fit(settings, table, gold, held_out=held_out, start=start, name=self.name)
        self._adapt_tokenizer(nlp, data)
        trained = Trained(featurizer, model, fingerprint)
        self._install(self._corrected(trained, *corrections) if corrections else trained)

    def tune(
        self, get_examples: GetExamples, *, nlp: Language | None = None, dev: Reader | None = None
    ) -> list[Trial]:
        """Try values of `c1` and `c2`, and return the trials, best first. Nothing is changed.

        `get_examples` and `nlp` are as for `initialize`. The trials are scored on the Examples of
        the corpus reader `dev`, or else on the end of the training corpus.
        """
        data = self._training_data(get_examples, nlp)
        settings, encoded, held_out, start = self._inputs(data, nlp, dev, self._load_start())
        return tune(
            settings,
            (encoded.table, encoded.gold),
            held_out,
            start=start,
            recall_bias=self.recall_bias,
        )

    def predict_out_of_fold(self, docs: Sequence[Doc], labels: Labelling) -> Labelling:
        """As `predict`, for training text: no look-up recalls the passage that it is made for."""
        batch, has_spans = self._encode(docs), self.trained.model.scheme.has_spans
        table = look_up_out_of_fold(batch.table, labels, has_spans=has_spans)
        return self._predict(replace(batch, table=table), None)

    def import_crfsuite(self, path: str | Path) -> None:
        """Take over the CRFsuite model at `path`. `feature_function` must give its features."""
        model = import_model(path, as_spans=self.has_spans)
        self._install(Trained(Featurizer(self.vocab, []), model))

    def _encode(self, docs: Sequence[Doc]) -> Batch:
        model = self.trained.model
        batch, features = with_dense_inputs(super()._encode(docs), model.sources), model.features
        if batch.mentions:
            batch = replace(batch, table=with_first_pass(model, batch.table, batch.mentions))
        if not isinstance(features, NamedFeatures):
            return batch
        if self._input_settings.feature_function is None:
            raise SeqRulesError(
                f"{self.name!r} has a model with named features, but no function to give them. "
                "Name one in the component's `feature_function` setting."
            )
        return features.apply(self._input_settings.feature_function, batch)

    def _predict_held_out(self, batch: Batch, kept: Labelling | None, gold: Labelling) -> Labelling:
        if self._warm_start is not None:  # Without its first corpus, a fold would be far too weak.
            return self._predict(batch, kept)
        model, allowed = self.trained.model, self._decoder.allowed(batch, kept)
        return jackknife(model, self._settings, batch.table, gold, allowed, name=self.name)

    def _start_of(
        self, stream: Iterator[Example], nlp: Language | None, old: CRF | None
    ) -> tuple[TrainingData, Iterator[UpstreamAnnotations] | None]:
        """The start of a large corpus and its further chunks, or else all of the corpus."""
        start, more = take_start(stream), list(islice(stream, 1))
        if more and any(any(self.target.gold(example.reference) or ()) for example in start):
            data = self._training_data(lambda: start, nlp)
            if can_stream(data, self._settings, self._input_settings, old):
                chunks = chunks_of(chain(more, stream))
                aligned = (
                    data.tokenization.aligned(part, self.target, self.name) for part in chunks
                )
                return data, (UpstreamAnnotations(nlp, self, part) for part in aligned)
        return self._training_data(lambda: chain(start, more, stream), nlp), None

    def _inputs(
        self,
        data: TrainingData,
        nlp: Language | None,
        dev: Reader | None,
        start: tuple[Featurizer, CRF] | None,
    ) -> CRFInputs:
        held_out = self._held_out(data, nlp, dev) if dev else None
        return prepare_crf_inputs(
            data, self._settings, self._input_settings, start=start, dev=held_out
        )

    def _held_out(
        self, data: TrainingData, nlp: Language | None, dev: Reader | None
    ) -> TrainingData:
        if nlp is None or dev is None:
            raise SeqRulesError("A corpus reader needs the pipeline. Pass `nlp` along with `dev`.")
        examples = check_examples(dev(nlp), self.name, self.target, "held-out")
        with warnings.catch_warnings():  # Scoring counts the spans that are lost here.
            warnings.simplefilter("ignore", SeqRulesWarning)
            examples = data.tokenization.aligned(examples, self.target, self.name)
        return replace(data, upstream=UpstreamAnnotations(nlp, self, examples), rest=None)

    def _plan_tokenization(self, nlp: Language | None, examples: list[Example]) -> Tokenization:
        folder = Path(self._warm_start or "")
        places = (folder, folder.parent) if self._warm_start else ()
        saved = next(filter(Path.is_file, (place / "tokenizer" for place in places)), None)
        return Tokenization.plan(nlp, examples, self.target, self._adapts_tokenizer, saved)

    def _load_start(self) -> tuple[Featurizer, CRF] | None:
        if self._warm_start is None:
            return None
        folder = Path(self._warm_start)
        folder = folder / self.name if (folder / self.name).is_dir() else folder
        if not (folder / MODEL_FILE).is_file():
            raise SeqRulesError(
                f"There is no model to start from in {folder}. Set warm_start to a saved pipeline "
                f"that has a component {self.name!r}, or to a CRF component's folder."
            )
        start = self._from_files(self._read_files(folder), str(folder))
        if start is None:
            raise SeqRulesError(f"The model in {folder} is not trained. Start from one that is.")
        return start.featurizer, start.model

    def _to_files(self) -> dict[str, bytes]:
        data: dict[str, Any] = {}
        if self._trained:
            data = {
                "encoder": self._trained.featurizer.to_data(),
                "crf": self._trained.model.to_data(),
                "fingerprint": self._trained.fingerprint,
            }
        return self._files_with(pack(_FORMAT, _VERSION, data))

    def _from_files(self, files: Mapping[str, bytes], folder: str) -> Trained[CRF] | None:
        def read(data: dict[str, Any]) -> Trained[CRF] | None:
            if not data:
                return None
            featurizer = self._attributes.restore(data["encoder"], self.vocab)
            sources = [
                source_from_data(part, self.vocab) for part in data["crf"].get("sources", ())
            ]
            model = CRF.from_data(data["crf"], featurizer.codebooks, sources)
            if model.scheme.has_spans != self.has_spans:
                kind = "spans" if model.scheme.has_spans else "tags"
                raise SeqRulesError(f"The model in {folder} predicts {kind}, unlike {self.name!r}.")
            return Trained(featurizer, model, data["fingerprint"])

        source = os.path.join(folder, MODEL_FILE)
        trained = unpack(files[MODEL_FILE], _FORMAT, _VERSION, read, source=source)
        return self._with_stored_corrections(trained, files, folder)
