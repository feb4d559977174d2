"""Finding out what annotation a feature function reads. Unlike templates, it declares none."""

from collections.abc import Iterable

from spacy.vocab import Vocab

from ...corpus import Sentence, make_doc
from ...errors import SeqRulesError
from ...features.encoding.crfsuite_features import FeatureFunction
from .data import TrainingData

_SAMPLE = {
    "tag": ["NNS", "VBD"],
    "pos": ["NOUN", "VERB"],
    "lemma": ["dog", "bark"],
    "morph": ["Number=Plur", "Tense=Past"],
    "dep": ["nsubj", "ROOT"],
    "chunk": ["B-NP", "B-VP"],
    "ent": ["B-MISC", "O"],
}


def inputs_of(function: FeatureFunction, data: TrainingData) -> list[str]:
    """The annotation that training Docs must have for the `function`.

    Any tags that Docs will have are included, since `columns_read` can miss a rare use of them.
    """
    read, column = columns_read(function), data.target.column
    if column in read:
        raise SeqRulesError(
            f"The feature function reads {column}, which {data.name!r} is to predict. "
            "Leave that out of the features."
        )
    return [*read, *data.tags]


def columns_read(function: FeatureFunction) -> list[str]:
    """The columns that the function reads: removing one changes its output on a sample sentence.

    Catching errors would not do, since spaCy gives an empty string for a missing attribute.
    """
    vocab, sentence = Vocab(), Sentence({"word": ["Dogs", "barked"], **_SAMPLE})

    def features_of(columns: Iterable[str]) -> object:
        try:
            return list(function(list(make_doc(vocab, [sentence], list(columns)))))
        except Exception:  # It needs something that this Doc lacks.
            return None

    with_all = features_of(_SAMPLE)
    return [name for name in _SAMPLE if features_of(_SAMPLE.keys() - {name}) != with_all]
