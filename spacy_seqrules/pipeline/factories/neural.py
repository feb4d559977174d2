"""The neural CRF components, and their Thinc layer and loss."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.util import registry
from thinc.api import Model

from .shared import check_scheme, make_target, span_scores

# The default of spaCy's own tok2vec, tagger and recognizer.
_TOK2VEC = {
    "@architectures": "spacy.HashEmbedCNN.v2",
    "pretrained_vectors": None,
    "width": 96,
    "depth": 4,
    "embed_size": 2000,
    "window_size": 1,
    "maxout_pieces": 3,
    "subword_features": True,
}
_SETTINGS: dict[str, Any] = {
    "model": {"@architectures": "spacy_seqrules.NeuralCRF.v1", "tok2vec": _TOK2VEC},
    "sentences": None,
    "corrections": None,
    "confidence": False,
    "scorer": None,
}


@Language.factory(
    "neural_crf_tagger",
    assigns=["token.tag"],
    default_config={**_SETTINGS, "target": "tag", "overwrite": False},
    default_score_weights={"tag_acc": 1.0},
)
def make_neural_crf_tagger(
    nlp: Language,
    name: str,
    model: Model,
    target: str,
    sentences: str | None,
    corrections: str | None,
    confidence: bool,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A CRF on a neural network that writes tags.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    model: the network, such as a spacy_seqrules.NeuralCRF.v1 block.
    target: what a tagger writes: "tag", "pos" or "morph".
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    corrections: the path of a rule file that overrides the model.
    confidence: whether tokens and spans get their probabilities as extension attributes.
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    return _make_neural_crf("tagger", **locals())


@Language.factory(
    "neural_crf_chunker",
    assigns=["doc.spans"],
    default_config={
        **_SETTINGS,
        "spans_key": "chunks",
        "scheme": "bioes",
        "recall_bias": 0.0,
        "overwrite": True,
    },
    default_score_weights=span_scores("spans_chunks"),
)
def make_neural_crf_chunker(
    nlp: Language,
    name: str,
    model: Model,
    spans_key: str | None,
    scheme: str,
    recall_bias: float,
    sentences: str | None,
    corrections: str | None,
    confidence: bool,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A CRF on a neural network that writes chunks.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    model: the network, such as a spacy_seqrules.NeuralCRF.v1 block.
    spans_key: where a chunker writes: a key of `doc.spans`, or None for `doc.ents`.
    scheme: the model's internal encoding of spans: "bioes" or "iob2".
    recall_bias: above 0, more spans are found, with less precision. It needs no new training.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    corrections: the path of a rule file that overrides the model.
    confidence: whether tokens and spans get their probabilities as extension attributes.
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    return _make_neural_crf("chunker", **locals())


@Language.factory(
    "neural_crf_ner",
    assigns=["doc.ents", "token.ent_iob", "token.ent_type"],
    default_config={**_SETTINGS, "scheme": "bioes", "recall_bias": 0.0, "overwrite": False},
    default_score_weights=span_scores("ents"),
)
def make_neural_crf_ner(
    nlp: Language,
    name: str,
    model: Model,
    scheme: str,
    recall_bias: float,
    sentences: str | None,
    corrections: str | None,
    confidence: bool,
    overwrite: bool,
    scorer: Callable | None,
) -> Any:
    """A CRF on a neural network that writes entities.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    model: the network, such as a spacy_seqrules.NeuralCRF.v1 block.
    scheme: the model's internal encoding of spans: "bioes" or "iob2".
    recall_bias: above 0, more spans are found, with less precision. It needs no new training.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    corrections: the path of a rule file that overrides the model.
    confidence: whether tokens and spans get their probabilities as extension attributes.
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """
    return _make_neural_crf("ner", **locals())


def _make_neural_crf(
    task: str,
    *,
    nlp: Language,
    target: str = "tag",
    spans_key: str | None = None,
    scheme: str = "plain",
    **settings: Any,
) -> Any:
    """Make the component from a factory's arguments. Those not named here go to it as they are."""
    from ..components.neural_crf import NeuralCRFLabeller

    check_scheme(task, scheme)
    return NeuralCRFLabeller(
        vocab=nlp.vocab, target=make_target(task, target, spans_key), scheme=scheme, **settings
    )


@registry.architectures("spacy_seqrules.NeuralCRF.v1")
def make_neural_crf_model(tok2vec: Model, gain: float = 1.0) -> Model:
    """A neural CRF component's model: a CRF layer on token vectors.

    tok2vec: what gives each token a vector: a tok2vec, a transformer, or a listener to either.
    gain: how many times as fast as the encoder the CRF layer learns. A transformer needs about 30.
    """
    from ...crf.neural.layer import NeuralCRF

    return NeuralCRF(tok2vec, gain)


@registry.architectures("spacy_seqrules.CRFLayer.v1")
def make_crf_layer(nO: int | None = None, nI: int | None = None) -> Model:
    """The last layer of a network of your own: from a list of arrays to what the loss takes.

    nO: the number of outputs, which is the loss's `n_outputs`.
    nI: the width of a token's vector. None infers it.
    """
    from ...crf.neural.layer import CRFLayer

    return CRFLayer(nO, nI)


@registry.losses("spacy_seqrules.CRFLoss.v1")
def make_crf_loss(labels: list[str], scheme: str = "plain") -> Any:
    """The negative log-likelihood of a CRF layer's output. Its `decode` gives the best labels.

    labels: the tags, or the types of span.
    scheme: "plain" for tags. With "bioes" or "iob2", truths are IOB2 and paths are well formed.
    """
    from ...crf.neural.loss import CRFLoss, scheme_of

    return CRFLoss(scheme_of(scheme, labels))
