"""The component behind `crf_tagger`, `crf_chunker` and `crf_ner`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc

from ...crf.crfsuite_file import import_model
from ...crf.mentions import with_first_pass
from ...crf.model import CRF
from ...crf.training.fit import CRFSettings
from ...crf.training.jackknife import jackknife
from ...crf.training.tuning import Trial, tune
from ...errors import SeqRulesError
from ...features.encoding.batch import Batch
from ...features.encoding.crfsuite_features import NamedFeatures
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.lexicons.training_lookups import look_up_out_of_fold
from ...features.pretrained.sources import source_from_data, with_dense_inputs
from ...storage import pack, unpack
from ..base.arguments import check_training_arguments
from ..base.chain_labeller import MODEL_FILE, ChainLabeller
from ..base.component import Trained
from ..training.corpus import GetExamples, Reader
from ..training.crf import CRFTraining, InputSettings, contextual_models
from ..training.upstream import earlier_components, learns_in_initialize

_FORMAT, _VERSION = "CRF model", 2


class CRFLabeller(ChainLabeller):
    """A conditional random field that writes tags, chunks or entities.

    It follows Lafferty, McCallum and Pereira (2001), and learns in `nlp.initialize`:

        ner = nlp.add_pipe("crf_ner", config={"c2": 0.5})
        nlp.initialize(lambda: examples)
        print(ner.explain(nlp("Ines left Riga.")))

    Its factories are `crf_tagger`, `crf_chunker` and `crf_ner`. Their settings:

    target: what a tagger writes: "tag", "pos" or "morph".
    templates: what the model sees: a list such as ["lower[-1] & tag[0]"], a named set, or a file.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    clusters: the path of a file of word clusters, such as Brown's.
    vectors: whether clusters of the pipeline's word vectors are attributes.
    embeddings: static vectors: "auto", a Hugging Face model, a word2vec text file, or "vectors".
    transformer: a frozen encoder: "auto", a Hugging Face model, or "tensor" for `doc.tensor`.
    dense_c2: the L2 penalty on embedding and transformer weights. None suits it to the corpus.
    feature_function: in place of templates, a registered function from tokens to their features.
    c1: the L1 penalty, which sets weights to zero.
    c2: the L2 penalty, which keeps weights small.
    order: 1 weighs pairs of neighbouring labels, 2 also triples, and 0 neither.
    min_count: features that fire fewer times than this are dropped.
    trainer: a registered trainer, such as spacy_seqrules.LBFGS.v1.
    threads: how many threads train. None is one for each core, up to 8.
    associations: a spacy_seqrules.AssociationFeatures.v1 block, to mine more features.
    corrections: the path of a rule file that overrides the model.
    warm_start: the path of a saved pipeline or component whose weights training goes on from.
    adapt_tokenizer: whether training may adjust the tokenizer, or how: "characters" or "spaces".
    confidence: whether tokens and spans get their probabilities as extension attributes.
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    spans_key: where a chunker writes: a key of `doc.spans`, or None for `doc.ents`.
    scheme: the model's internal encoding of spans: "bioes" or "iob2".
    recall_bias: above 0, more spans are found, with less precision. It needs no new training.
    mentions: whether a word's other mentions in its Doc are features. None lets training decide.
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
        self,
        get_examples: GetExamples,
        *,
        nlp: Language | None = None,
        dev: Reader | None = None,
        plan: dict[str, Any] | None = None,
    ) -> None:
        """Train. A failure keeps the earlier model.

        get_examples: gives all the training Examples.
        nlp: the pipeline, whose earlier components annotate them first. It keeps the plan.
        dev: a corpus reader, on whose Examples training stops early.
        plan: this component's part of an earlier `nlp.meta["seqrules"]["plan"]`, to keep to.
        """
        training = self.open_training(get_examples, nlp, plan)
        planned = training.plan()
        encoded = training.encode(planned, may_use_cluster=True)
        self._check_corrections(encoded.featurizer)
        model, planned = training.fit(planned, encoded, dev)

        trained = Trained(encoded.featurizer, model, encoded.counts.fingerprint)
        self._install(self._with_kept_corrections(trained))
        training.data.adopt(planned)

    def tune(
        self, get_examples: GetExamples, *, nlp: Language | None = None, dev: Reader | None = None
    ) -> list[Trial]:
        """Try values of `c1` and `c2`, and return the trials, best first. Nothing is changed.

        `get_examples` and `nlp` are as for `initialize`. The trials are scored on the Examples of
        the corpus reader `dev`, or else on the end of the training corpus.
        """
        training = self.open_training(get_examples, nlp)
        plan = training.plan()
        encoded = training.encode(plan)
        return tune(
            encoded.settings,
            (encoded.table, encoded.gold),
            training.held_out(plan, encoded, dev) if dev else None,
            start=training.start,
            recall_bias=self.recall_bias,
        )

    def open_training(
        self, get_examples: GetExamples, nlp: Language | None, plan: Any = None
    ) -> CRFTraining:
        """Read the start of the corpus, or all of it if training will need all its Docs at once."""
        check_training_arguments(get_examples, nlp)
        inputs, (inherit, start) = self._input_settings, self._load_start()
        needs_docs = (
            inputs.feature_function
            or inputs.transformer
            or contextual_models(start)
            or any(learns_in_initialize(step) for _, step in earlier_components(nlp, self))
        )
        folders = [Path(path), Path(path).parent] if (path := self._warm_start) else []
        saved = next(filter(Path.is_file, (folder / "tokenizer" for folder in folders)), None)
        data = self._training_data(
            get_examples, nlp, plan, streams=not needs_docs, saved_tokenizer=saved
        )
        return CRFTraining(replace(data, inherit=inherit), self._settings, inputs, start)

    def predict_out_of_fold(self, docs: Sequence[Doc], labels: Labelling) -> Labelling:
        """As `predict`, for training text: look-ups of `labels` use only the other folds."""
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
        if self._warm_start is not None:  # Folds would lack the earlier corpus, and be too weak.
            return self._predict(batch, kept)
        model, allowed = self.trained.model, self._decoder.allowed(batch, kept)
        return jackknife(model, self._settings, batch.table, gold, allowed, name=self.name)

    def _load_start(self) -> tuple[Featurizer | None, CRF | None]:
        """The featurizer and the model that the setting `warm_start` names, if it is set."""
        if self._warm_start is None:
            return None, None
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
