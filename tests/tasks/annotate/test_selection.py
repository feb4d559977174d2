import pytest
import spacy

from spacy_seqrules.corpus import Sentence
from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.tasks.annotate.selection import least_sure
from spacy_seqrules.tasks.common.sources import text_records

TEXTS = ["Kim met Ada Byron .", "Zork blips Quux", "Zork blips Quux", "Oslo left Kim ."]


@pytest.mark.parametrize(
    "sentences", [list(text_records(TEXTS)), [Sentence({"word": text.split()}) for text in TEXTS]]
)
def test_the_least_sure_text_comes_first_and_once(trained, sentences):
    nlp = spacy.load(trained("crf_ner"))
    chosen = least_sure(nlp, sentences, 4)
    assert chosen[0].text == TEXTS[1]
    assert sorted(sentence.text for sentence in chosen) == sorted(set(TEXTS))
    assert all(list(each.columns) == ["word", "ent", "ent_confidence"] for each in chosen)
    assert least_sure(nlp, sentences, 1) == chosen[:1]


def test_a_pipeline_without_a_crf_is_refused():
    with pytest.raises(SeqRulesError, match="Only a CRF gives probabilities"):
        least_sure(spacy.blank("en"), text_records(TEXTS), 1)
