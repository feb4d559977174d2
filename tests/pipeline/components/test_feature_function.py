"""Training the CRF components on what a feature function gives."""

import numpy as np
import pycrfsuite
import pytest
import spacy

from spacy_seqrules import SeqRulesError
from spacy_seqrules.corpus import make_examples

pytestmark = pytest.mark.usefixtures("few_special_cases")


def describe(words):
    return [
        {"word": word.lower(), "size": len(word) / 8, "near": words[max(i - 1, 0) : i]}
        for i, word in enumerate(words)
    ]


FUNCTIONS = {
    "words": lambda tokens: describe([token.text for token in tokens]),
    "tags": lambda tokens: [{"tag": token.tag_, "title": token.is_title} for token in tokens],
    "short": lambda tokens: [[]],
    "failing": lambda tokens: [int(token.text) for token in tokens],
}
spacy.registry.misc.register("tests.feature_function.v1", func=lambda name: FUNCTIONS[name])


def using(name, **settings):
    return {"feature_function": {"@misc": "tests.feature_function.v1", "name": name}, **settings}


def test_the_model_is_the_one_that_crfsuite_finds(train, sentences, tmp_path):
    trainer = pycrfsuite.Trainer(verbose=False, params={"c2": 0.5})
    for sentence in sentences[:30]:
        trainer.append(describe(sentence.words), sentence.column("tag"))
    trainer.train(str(tmp_path / "model"))
    nlp, oracle = spacy.blank("en"), pycrfsuite.Tagger()
    examples = list(make_examples(nlp.vocab, sentences[:30]))
    exact = {"@misc": "spacy_seqrules.LBFGS.v1", "tolerance": 1e-7}
    train(examples, nlp=nlp, crf_tagger=using("words", c2=0.5, trainer=exact)).to_disk(tmp_path)
    tagger = spacy.load(tmp_path).get_pipe("crf_tagger")
    with oracle.open(str(tmp_path / "model")):
        for example in examples[:10]:
            oracle.set(describe([token.text for token in example.predicted]))
            places = range(len(example))
            wanted = [[oracle.marginal(y, i) for y in tagger.token_labels] for i in places]
            np.testing.assert_allclose(tagger.marginals(example.predicted), wanted, atol=5e-3)


def test_a_chunker_reads_the_tags_of_an_earlier_component(train, unseen):
    nlp = train(crf_tagger=using("words"), crf_chunker=using("tags", c1=0.1, order=2))
    assert nlp.get_pipe("crf_chunker").inputs == ["tag"]
    assert nlp.evaluate(list(make_examples(nlp.vocab, unseen)))["spans_chunks_f"] > 0.45


def test_entities_are_learnt_explained_and_tuned(train, entity_examples):
    nlp = train(entity_examples, crf_ner=using("words", min_count=10))
    ner, doc = nlp.get_pipe("crf_ner"), nlp("Bob Lee left Oslo .")
    assert [(span.text, span.label_) for span in doc.ents] == [("Bob Lee", "PER"), ("Oslo", "LOC")]
    reasons = {reason.text for token in ner.explain(doc) for reason in token.reasons}
    assert '"word:oslo"' in reasons
    assert '"word:bob"' not in reasons  # It fires 9 times.
    trials = ner.tune(lambda: entity_examples, nlp=nlp, dev=lambda nlp: entity_examples[::-7])
    assert trials[0].score == 1


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (using("words", templates=["bias"]), "takes the place of templates"),
        (using("tags"), "reads tag, which 'crf_tagger' is to predict"),
        (using("short"), "gave 1 items"),
    ],
)
def test_bad_settings(train, config, cause):
    with pytest.raises(SeqRulesError, match=cause):
        train(crf_tagger=config)


def test_the_functions_own_error_is_not_disguised(train):
    with pytest.raises(ValueError, match=r"^invalid literal"):
        train(crf_tagger=using("failing"))
