"""The corpora, and the models that several sections use. Each is made once, when first needed."""

import zipfile
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from spacy.tokens import Doc

from spacy_seqrules.corpus import Sentence, make_doc, make_examples, read_corpus
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.encoding.featurizer import Featurizer
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.table import TokenTable
from spacy_seqrules.features.templates.notation import Template, attributes_of
from spacy_seqrules.features.templates.presets import PRESETS

from .spacy_peer import NeuralModel, train_spacy_ner
from .timing import Process, run_python, timed

Coded = tuple[TokenTable, Labelling]
_CONLL2003_PARTS = ("train", "testa", "testb")
TAGGER_AND_CHUNKER: dict[str, Any] = {"crf_tagger": {}, "crf_chunker": {}}


@dataclass
class Fitted:
    nlp: Language
    seconds: float  # in `initialize`, with the examples made


@dataclass
class Workbench:
    corpora: Path
    scratch: Path
    cache: Path  # for what takes many minutes to make. It may outlast the run.
    writes_docs: bool = False

    @cached_property
    def conll2003(self) -> dict[str, list[Sentence]]:
        paths = {part: self.corpora / "conll2003" / f"eng.{part}" for part in _CONLL2003_PARTS}
        return {part: list(read_corpus(path)) for part, path in paths.items()}

    def conll2002(self, name: str) -> list[Sentence]:
        with zipfile.ZipFile(self.corpora / "conll2002.zip") as archive:
            return list(read_corpus(archive.extract(f"conll2002/{name}", self.scratch)))

    @cached_property
    def cooking(self) -> tuple[list[Sentence], list[Sentence], list[Sentence]]:
        """The texts to train on and to test on, and comments that are not among the latter."""
        tokenizer, folder = spacy.blank("en").tokenizer, self.corpora / "cooking"
        labelled, comments = (
            list(read_corpus(folder / f"{name}.jsonl.gz", tokenizer=tokenizer))
            for name in ("food_data", "reddit_r_cooking_sample")
        )
        unseen = {"".join(text.words) for text in labelled[-200:]}
        comments = [text for text in comments if "".join(text.words) not in unseen]
        return labelled[:749], labelled[-200:], comments

    @cached_property
    def recognizer(self) -> Fitted:
        """The default `crf_ner`, on CoNLL-2003."""
        return fit_pipeline(self.conll2003["train"], {"crf_ner": {}})

    @cached_property
    def spacy_ner(self) -> NeuralModel:
        return train_spacy_ner(self.cache / "ner", self.conll2003["train"], self.conll2003["testa"])

    @cached_property
    def conll2000(self) -> Path:
        with zipfile.ZipFile(self.corpora / "conll2000.zip") as archive:
            archive.extractall(self.scratch)
        return self.scratch / "conll2000"

    @cached_property
    def train(self) -> list[Sentence]:
        return list(read_corpus(self.conll2000 / "train.txt"))

    @cached_property
    def test(self) -> list[Sentence]:
        return list(read_corpus(self.conll2000 / "test.txt"))

    @cached_property
    def chunker(self) -> Fitted:
        """The default chunker, with tags given."""
        return fit_pipeline(self.train, {"crf_chunker": {}}, given=["tag"])

    @cached_property
    def tagger(self) -> Fitted:
        return fit_pipeline(self.train, {"crf_tagger": {}})

    @cached_property
    def pipeline(self) -> Fitted:
        """The default tagger and chunker, from words alone."""
        return fit_pipeline(self.train, TAGGER_AND_CHUNKER)

    @cached_property
    def saved_pipeline(self) -> Path:
        self.pipeline.nlp.to_disk(self.scratch / "pipeline")
        return self.scratch / "pipeline"

    @property
    def peer_model(self) -> Path:
        return self.scratch / "chunker.crfsuite"

    @cached_property
    def peer_training(self) -> Process:
        """python-crfsuite's run that makes `peer_model`."""
        train = self.conll2000 / "train.txt"
        return run_python("-m", "benchmarks.crfsuite_peer", train, self.peer_model)

    def test_docs(self, nlp: Language, given: Collection[str] = ("tag",)) -> list[Doc]:
        """A fresh Doc for each test sentence."""
        return [make_doc(nlp.vocab, [sentence], given) for sentence in self.test]

    def score(self, nlp: Language, key: str, given: Collection[str] = ()) -> float:
        return 100 * nlp.evaluate(list(make_examples(nlp.vocab, self.test, given=given)))[key]


def fit_pipeline(
    sentences: Sequence[Sentence],
    components: dict[str, Any],
    given: Collection[str] = (),
    lang: str = "en",
) -> Fitted:
    nlp = spacy.blank(lang)
    for name, config in components.items():
        nlp.add_pipe(name, config=config)
    examples = list(make_examples(nlp.vocab, sentences, given=given, sentences_per_doc=200))
    return Fitted(nlp, timed(lambda: nlp.initialize(lambda: examples))[0])


def preset(name: str) -> list[Template]:
    return [Template.parse(text) for text in PRESETS[name]]


def encode(templates: Sequence[Template], column: str, *corpora: Sequence[Sentence]) -> list[Coded]:
    """Corpora as learners see them. The first one makes the codebooks."""
    vocab = spacy.blank("xx").vocab
    featurizer = Featurizer(vocab, [Codebook(name) for name in attributes_of(templates)])
    coded = []
    for sentences in corpora:
        docs = [make_doc(vocab, sentences, featurizer.inputs)]
        table = (featurizer.encode(docs) if coded else featurizer.fit(docs)).table
        labels = [label for sentence in sentences for label in sentence.columns[column]]
        coded.append((table, Labelling.from_strings(labels)))
    return coded
