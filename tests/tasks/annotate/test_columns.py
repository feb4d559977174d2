import random

import pytest
import spacy

from spacy_seqrules.tasks.annotate.annotator import TextAnnotator
from spacy_seqrules.tasks.annotate.columns import ColumnAnnotator
from spacy_seqrules.tasks.annotate.output import Writer

PIECES = [
    *("Ada Byron", "Kim", "Oslo", "New York", "New\tYork", "Ada  Byron", "Acme Inc.", "York"),
    *("met", "left", "likes", "We saw", "Stop! Go Home", "Who? Not Me", "don't", "3.5", "naïve"),
    *(".", ".", "!", "?", "...", ",", '"', "'", "“", "”", "(", ")", "😀", "👩‍👩‍👧", "語。"),
    *("#", "_", "|", "\\", "/", "O", "B-PER", "-DOCSTART-", "\u200b", "\ufeff", "\x1b"),
]
GAPS = [*" " * 12, "", "", "  ", "\t", " \t ", "\xa0", "\u2003", "\u2028", "\x0c", "\n", "\n\n"]
TIED = '#_\t👩\u200d👩\u200d👧"'  # Its two best labellings have the same score.


def random_text(rng):
    """It may be blank, and may start or end with whitespace."""
    pieces = rng.choices(PIECES, k=rng.choice([0, 1, 2, 5, 12, 30]))
    return rng.choice(["", "", *GAPS]) + "".join(piece + rng.choice(GAPS) for piece in pieces)


@pytest.mark.parametrize(
    ("factories", "corpus", "label"),
    [
        ("crf_ner", "columns", "I-PER"),
        ("crf_ner", "texts", "I-FILM"),
        ("crf_tagger,crf_chunker,crf_ner", "columns", "I-PER"),
        ("crf_ner,rdr_tagger", "columns", "I-PER"),
    ],
)
def test_the_array_writer_equals_the_general_one(trained, tmp_path, factories, corpus, label):
    rng = random.Random(0)
    owned, nlp = (spacy.load(trained(factories, corpus)) for _ in range(2))
    assert ColumnAnnotator.suits(owned)
    fast, general = ColumnAnnotator(owned, owns_pipeline=True), TextAnnotator(nlp)
    from_arrays, from_sentences = Writer(tmp_path / "a", "conll"), Writer(tmp_path / "b", "conll")
    n_entities = 0
    batches = [[random_text(rng) for _ in range(rng.choice([1, 2, 10]))] for _ in range(60)]
    for texts in [[TIED], [TIED, TIED], *batches]:
        from_arrays.write_conll(iter([fast.annotate(texts)]), fast.columns)
        from_sentences.write([general.annotate(texts)], general.assigned)
        expected = from_sentences.path.read_bytes()
        assert from_arrays.path.read_bytes() == expected, texts
        n_entities += expected.count(label.encode())
    assert n_entities > 20
