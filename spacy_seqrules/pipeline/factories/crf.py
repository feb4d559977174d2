"""The CRF components and their trainers."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.util import registry

from .shared import check_scheme, make_target, span_scores

_SETTINGS: dict[str, Any] = {
    "templates": None,
    "attributes": {},
    "word_lists": {},
    "sentences": None,
    "clusters": None,
    "vectors": False,
    "embeddings": None,
    "transformer": None,
    "dense_c2": None,
    "feature_function": None,
    "c1": 0.0,
    "order": 1,
    "min_count": 1,
    "trainer": {"@misc": "spacy_seqrules.LBFGS.v1"},
    "threads": None,
    "associations": None,
    "corrections": None,
    "warm_start": None,
    "adapt_tokenizer": True,
    "confidence": False,
    "scorer": None,
}


@Language.factory(
    "crf_tagger",
    assigns=["token.tag"],
    default_config={**_SETTINGS, "target": "tag", "c2": 0.1, "overwrite": False},
    default_score_weights={"tag_acc": 1.0},
)
def make_crf_tagger(
    nlp: Language,
    name: str,
    target: str,
    templates: str | list[str] | None,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    clusters: str | None,
    vectors: bool,
    embeddings: str | None,
    transformer: str | None,
    dense_c2: float | None,
    feature_function: Callable | None,
    c1: float,
    c2: float,
    order: int,
    min_count: int,
    trainer: Callable,
    threads: int | None,
    associations: Any,
    corrections: str | None,
    warm_start: str | None,
    adapt_tokenizer: bool | str,
    confidence: bool,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A CRF that writes tags.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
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
    """
    return _make_crf("tagger", **locals())


@Language.factory(
    "crf_chunker",
    assigns=["doc.spans"],
    default_config={
        **_SETTINGS,
        "spans_key": "chunks",
        "scheme": "bioes",
        "recall_bias": 0.0,
        "c2": 0.3,
        "overwrite": True,
    },
    default_score_weights=span_scores("spans_chunks"),
)
def make_crf_chunker(
    nlp: Language,
    name: str,
    spans_key: str | None,
    scheme: str,
    recall_bias: float,
    templates: str | list[str] | None,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    clusters: str | None,
    vectors: bool,
    embeddings: str | None,
    transformer: str | None,
    dense_c2: float | None,
    feature_function: Callable | None,
    c1: float,
    c2: float,
    order: int,
    min_count: int,
    trainer: Callable,
    threads: int | None,
    associations: Any,
    corrections: str | None,
    warm_start: str | None,
    adapt_tokenizer: bool | str,
    confidence: bool,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A CRF that writes chunks, whose noun phrases serve `doc.noun_chunks`.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    spans_key: where a chunker writes: a key of `doc.spans`, or None for `doc.ents`.
    scheme: the model's internal encoding of spans: "bioes" or "iob2".
    recall_bias: above 0, more spans are found, with less precision. It needs no new training.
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
    """
    return _make_crf("chunker", **locals())


@Language.factory(
    "crf_ner",
    assigns=["doc.ents", "token.ent_iob", "token.ent_type"],
    default_config={
        **_SETTINGS,
        "scheme": "bioes",
        "recall_bias": 0.0,
        "mentions": None,
        "c2": 0.3,
        "overwrite": False,
    },
    default_score_weights=span_scores("ents"),
)
def make_crf_ner(
    nlp: Language,
    name: str,
    mentions: bool | None,
    scheme: str,
    recall_bias: float,
    templates: str | list[str] | None,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
    clusters: str | None,
    vectors: bool,
    embeddings: str | None,
    transformer: str | None,
    dense_c2: float | None,
    feature_function: Callable | None,
    c1: float,
    c2: float,
    order: int,
    min_count: int,
    trainer: Callable,
    threads: int | None,
    associations: Any,
    corrections: str | None,
    warm_start: str | None,
    adapt_tokenizer: bool | str,
    confidence: bool,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A CRF that writes entities.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    mentions: whether a word's other mentions in its Doc are features. None lets training decide.
    scheme: the model's internal encoding of spans: "bioes" or "iob2".
    recall_bias: above 0, more spans are found, with less precision. It needs no new training.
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
    """
    return _make_crf("ner", **locals())


def _make_crf(
    task: str,
    *,
    nlp: Language,
    target: str = "tag",
    spans_key: str | None = None,
    scheme: str = "plain",
    trainer: Callable,
    order: int,
    c1: float,
    c2: float,
    min_count: int,
    threads: int | None,
    dense_c2: float | None,
    templates: str | list[str] | None,
    feature_function: Callable | None,
    associations: Any,
    embeddings: str | None,
    transformer: str | None,
    mentions: bool | None = None,
    **settings: Any,
) -> Any:
    """Make the component from a factory's arguments. Those not named here go to it as they are."""
    from ...crf.training.fit import CRFSettings
    from ..components.crf import CRFLabeller
    from ..training.crf import InputSettings

    check_scheme(task, scheme)
    inputs = InputSettings(
        preset=task,
        templates=templates,
        feature_function=feature_function,
        associations=associations,
        embeddings=embeddings,
        transformer=transformer,
        mentions=mentions,
    )
    return CRFLabeller(
        vocab=nlp.vocab,
        target=make_target(task, target, spans_key),
        settings=CRFSettings(
            templates=(),  # Training chooses them, from `inputs` and the corpus.
            scheme=scheme,
            trainer=trainer,
            order=order,
            c1=c1,
            c2=c2,
            min_count=min_count,
            threads=threads,
            dense_c2=dense_c2,
        ),
        inputs=inputs,
        **settings,
    )


@registry.misc("spacy_seqrules.LBFGS.v1")
def make_lbfgs_trainer(
    max_iterations: int = 500, tolerance: float = 5e-4, memory: int = 6, patience: int = 4
) -> Callable[..., Any]:
    """Maximum likelihood by L-BFGS, on several threads.

    max_iterations: the most iterations to run.
    tolerance: stop when five iterations lower the loss by less than this share of it.
    memory: how many steps L-BFGS remembers.
    patience: with held-out data, stop after this many scores without a gain.
    """
    from ...crf.training.lbfgs import LBFGSTrainer

    return LBFGSTrainer(max_iterations, tolerance, memory, patience)


@registry.misc("spacy_seqrules.Perceptron.v1")
def make_perceptron_trainer(
    epochs: int = 8, seed: int = 0, patience: int = 2
) -> Callable[..., Any]:
    """The averaged perceptron: quick, but its scores are not probabilities.

    epochs: the most passes over the corpus.
    seed: decides the order of the sentences.
    patience: with held-out data, stop after this many scores without a gain.
    """
    from ...crf.training.perceptron import PerceptronTrainer

    return PerceptronTrainer(epochs, seed, patience)


@registry.misc("spacy_seqrules.CRFsuite.v1")
def make_crfsuite_trainer(
    algorithm: str = "lbfgs", params: dict[str, Any] | None = None
) -> Callable[..., Any]:
    """Training by python-crfsuite.

    algorithm: CRFsuite's: "lbfgs", "l2sgd", "ap", "pa" or "arow".
    params: CRFsuite's parameters, by its names.
    """
    from ...crf.training.crfsuite import CRFsuiteTrainer

    return CRFsuiteTrainer(algorithm, params or {})
