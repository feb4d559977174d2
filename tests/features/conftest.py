import pytest
import spacy
from spacy.tokens import Doc

from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.encoding.featurizer import Featurizer


@pytest.fixture(scope="session")
def nlp():
    return spacy.blank("en")


@pytest.fixture
def doc_of(nlp):
    """A Doc of the words between the single spaces of a text."""
    return lambda text, **columns: Doc(nlp.vocab, words=text.split(" "), **columns)


@pytest.fixture
def fitted(nlp):
    def fit(attributes, docs, **options):
        featurizer = Featurizer(
            nlp.vocab, [Codebook(name) for name in attributes.split()], **options
        )
        featurizer.fit(docs)
        return featurizer

    return fit


@pytest.fixture
def values():
    """What a featurizer reads for each token of some Docs; None where it knows no such value."""

    def read(featurizer, attribute, *docs):
        known = [None, None, None, *featurizer.codebooks[attribute].values]
        return [known[code] for code in featurizer.encode(docs).table.column(attribute)]

    return read
