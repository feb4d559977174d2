"""The CRF components and their trainers.

scheme: how the model spells spans inside: "bioes" or "iob2".
recall_bias: above 0, more spans are found, with less precision. It needs no new training.
clusters: the path of a file of word clusters, such as Brown's.
vectors: whether clusters of the pipeline's word vectors are attributes.
embeddings: static vectors: "auto", a Hugging Face model, a word2vec text file, or "vectors".
transformer: a frozen encoder: "auto", a Hugging Face model, or "tensor" for `doc.tensor`.
dense_c2: the L2 penalty of the weights on those two. None suits the size of the corpus.
mentions: whether a word's other mentions in its Doc are features. None asks the corpus.
feature_function: in place of templates, a registered function from tokens to their features.
c1: the L1 penalty, which sets weights to zero.
c2: the L2 penalty, which keeps weights small.
order: 1 weighs pairs of neighbouring labels, 2 also triples, and 0 neither.
min_count: features that fire fewer times than this are dropped.
trainer: a registered trainer, such as spacy_seqrules.LBFGS.v1.
threads: how many train at once. None is one for each core, up to 8.
associations: a spacy_seqrules.AssociationFeatures.v1 block, to mine more features.
corrections: the path of a rule file that overrides the model.
warm_start: the path of a saved pipeline or component whose weights training goes on from.
confidence: whether tokens and spans get their probabilities as extension attributes.
max_iterations: the most iterations to run.
tolerance: stop when five iterations lower the loss by less than this share of it.
memory: how many steps L-BFGS remembers.
patience: with held-out data, stop after this many scores without a gain.
epochs: the most passes over the corpus.
seed: decides the order of the sentences.
algorithm: CRFsuite's: "lbfgs", "l2sgd", "ap", "pa" or "arow".
params: CRFsuite's parameters, by its names.
"""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.util import registry

from ...errors import SeqRulesError
from .shared import describes, make_target, span_scores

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
@describes()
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
    """A CRF that writes tags."""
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
@describes()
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
    """A CRF that writes chunks, whose noun phrases serve `doc.noun_chunks`."""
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
@describes()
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
    """A CRF that writes entities."""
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
    **settings: Any,
) -> Any:
    from ...crf.scheme import BIOES, IOB2
    from ...crf.training.fit import CRFSettings
    from ..components.crf import CRFLabeller
    from ..training.crf import InputSettings

    if task != "tagger" and scheme not in (BIOES, IOB2):
        raise SeqRulesError(f"There is no scheme {scheme!r}. Choose {BIOES} or {IOB2}.")
    inputs = InputSettings(
        task, *(settings.pop(name, None) for name in list(InputSettings.__dataclass_fields__)[1:])
    )
    return CRFLabeller(
        vocab=nlp.vocab,
        target=make_target(task, target, spans_key),
        settings=CRFSettings(
            (), scheme, trainer, order, c1, c2, min_count, threads, dense_c2=dense_c2
        ),
        inputs=inputs,
        **settings,
    )


@registry.misc("spacy_seqrules.LBFGS.v1")
@describes()
def make_lbfgs_trainer(
    max_iterations: int = 500, tolerance: float = 5e-4, memory: int = 6, patience: int = 4
) -> Callable[..., Any]:
    """Maximum likelihood by L-BFGS, on several threads."""
    from ...crf.training.lbfgs import LBFGSTrainer

    return LBFGSTrainer(max_iterations, tolerance, memory, patience)


@registry.misc("spacy_seqrules.Perceptron.v1")
@describes()
def make_perceptron_trainer(
    epochs: int = 8, seed: int = 0, patience: int = 2
) -> Callable[..., Any]:
    """The averaged perceptron: quick, but its scores are not probabilities."""
    from ...crf.training.perceptron import PerceptronTrainer

    return PerceptronTrainer(epochs, seed, patience)


@registry.misc("spacy_seqrules.CRFsuite.v1")
@describes()
def make_crfsuite_trainer(
    algorithm: str = "lbfgs", params: dict[str, Any] | None = None
) -> Callable[..., Any]:
    """Training by python-crfsuite."""
    from ...crf.training.crfsuite import CRFsuiteTrainer

    return CRFsuiteTrainer(algorithm, params or {})
