import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_seqrules.corpus import make_examples


@pytest.mark.parametrize("factory", ["crf_tagger", "rdr_tagger"])
def test_known_and_unknown_words_apart(train, sentences, unseen, factory):
    nlp = train(**{factory: {"templates": ["lower[0]", "suffix2[0]"]}})
    nlp = spacy.util.load_model_from_config(nlp.config).from_bytes(nlp.to_bytes())
    known = {word for sentence in sentences for word in sentence.words}
    plain = [each for each in unseen if all(w.isalnum() or w in ".," for w in each.words)]
    examples, right = list(make_examples(nlp.vocab, plain)), {True: [], False: []}
    for example in examples:
        for token, gold in zip(nlp(example.predicted.copy()), example.reference):
            right[gold.text in known].append(token.tag == gold.tag)
    scores = nlp.evaluate(examples)
    assert scores["tag_acc_known"] == sum(right[True]) / len(right[True])
    assert scores["tag_acc_unknown"] == sum(right[False]) / len(right[False])


def test_spelling_whitespace_gaps_and_other_tokens(train, example):
    nlp = train([example("-LRB- `` a", pos=["PUNCT"] * 3)], rdr_tagger={"target": "pos"})
    words = ["(", '"', "\n", "gap", "b", "c", "d"]
    gold = Doc(nlp.vocab, words=words, pos=["PUNCT", "X", "SPACE", "", "X", "X", "X"])
    predicted = Doc(nlp.vocab, words=[*words[:4], "b c", "d"], pos=["PUNCT"] * 4 + ["X"] * 2)
    scores = nlp.get_pipe("rdr_tagger").score(iter([Example(predicted, gold)]))
    assert (scores["pos_acc_known"], scores["pos_acc_unknown"]) == (1 / 2, 1 / 3)


def test_none_without_such_words_or_without_training(train, example, tmp_path):
    examples = [example("a b", tags=["A", "A"])]
    scores = train(examples, rdr_tagger={}).evaluate(examples)
    assert (scores["tag_acc_known"], scores["tag_acc_unknown"]) == (1, None)
    (tmp_path / "rules").write_text('IF text[0] = "a" THEN A\n')
    scores = train(examples, rule_tagger={"rules": str(tmp_path / "rules")}).evaluate(examples)
    assert (scores["tag_acc_known"], scores["tag_acc_unknown"]) == (None, None)
