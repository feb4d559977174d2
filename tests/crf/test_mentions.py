import random

import pytest
import spacy

from spacy_seqrules.corpus import Sentence, make_examples


def documents(n):
    """Only its first mention tells what a name is, and no name is in two documents."""
    rng = random.Random(0)
    for _ in range(n):
        name = "".join(rng.choices("abcdefghijk", k=6)).title()
        cue, kind = rng.choice([("mister", "PER"), ("in", "LOC")])
        for i, words in enumerate([["We", "were", cue], ["They", "love"], ["All", "know"]]):
            labels = ["O"] * len(words) + [f"B-{kind}", "O"]
            yield Sentence({"word": [*words, name, "."], "ent": labels}, starts_document=not i)
        yield Sentence({"word": ["so", "on"] * 50, "ent": ["O"] * 100})  # Documents are long.


def trained(sentences, **config):
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_ner", config=config)
    examples = list(make_examples(nlp.vocab, sentences, sentences_per_doc=200))
    nlp.initialize(lambda: examples)
    return nlp


def later_labels(nlp):
    texts = [f"We were {cue} Zork. They love Zork." for cue in ("mister", "in")]
    one_by_one = [nlp(text).ents[-1].label_ for text in texts]
    assert one_by_one == [doc.ents[-1].label_ for doc in nlp.pipe(texts)]  # Docs stay apart.
    return one_by_one


@pytest.mark.parametrize("setting", [None, True])
def test_a_later_mention_follows_the_first(setting, tmp_path):
    trained(documents(150), mentions=setting).to_disk(tmp_path)
    assert later_labels(spacy.load(tmp_path)) == ["PER", "LOC"]


def test_without_mentions_a_sentence_stands_alone():
    assert len(set(later_labels(trained(documents(150), mentions=False)))) == 1
