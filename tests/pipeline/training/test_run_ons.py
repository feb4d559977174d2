import spacy

from spacy_seqrules.corpus import Sentence, make_doc
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.encoding.featurizer import Featurizer
from spacy_seqrules.pipeline.training.run_ons import with_run_ons


def test_only_ends_without_a_stop_and_within_a_doc_are_joined():
    vocab = spacy.blank("en").vocab
    texts = ("A headline", "It rained .", "A signature")
    docs = [make_doc(vocab, [Sentence({"word": text.split()}) for text in texts])] * 100
    batch = Featurizer(vocab, [Codebook("position")]).fit(docs)
    table = with_run_ons(batch.table, batch)
    gone = set(batch.table.starts.tolist()) - set(table.starts.tolist())
    assert {start % 7 for start in gone} == {2} and 15 < len(gone) < 45
    is_first = table.column("position") == table.codebooks["position"].code("first")
    assert is_first.nonzero()[0].tolist() == table.starts[:-1].tolist()
