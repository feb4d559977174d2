from itertools import product

import pytest
import spacy

from spacy_seqrules.errors import SeqRulesError

pytestmark = pytest.mark.usefixtures("few_special_cases")

FEATURES = {"@misc": "spacy_seqrules.AssociationFeatures.v1", "attributes": ["lower"]}
SINGLES = ["bias", "lower[-1]", "lower[0]", "lower[1]"]


@pytest.fixture(scope="module")
def examples(example):
    """No weights on single words can tell that the x of `a x a` and of `b x b` is the same."""
    return [
        example(f"{left} x {right}", tags=["W", "SAME" if left == right else "OTHER", "W"])
        for left, right in product("ab", "ab")
        for _ in range(3 if left == right else 8)
    ]


def middles(nlp):
    return [nlp(f"{left} x {right}")[1].tag_ for left, right in product("ab", "ab")]


def test_associations_tell_what_single_words_cannot(train, examples, tmp_path):
    expected = ["SAME", "OTHER", "OTHER", "SAME"]
    assert middles(train(examples, crf_tagger={"templates": SINGLES})) != expected
    nlp = train(examples, crf_tagger={"templates": SINGLES, "associations": FEATURES})
    nlp.to_disk(tmp_path)
    loaded = spacy.load(tmp_path)
    assert middles(nlp) == middles(loaded) == expected
    reasons = loaded.get_pipe("crf_tagger").explain(loaded("b x b"))[1].reasons
    assert all(part in reasons[0].text for part in ('lower[-1] = "b"', 'lower[1] = "b"'))
    assert reasons[0].weight > 0


@pytest.mark.parametrize("usupp, value", [(3, 2), (7, 6)])
def test_a_weighted_feature_has_the_value_of_the_paper(train, examples, usupp, value):
    associations = {**FEATURES, "lengths": [2], "window": 1, "weighted": True, "usupp": usupp}
    nlp = train(examples, crf_tagger={"templates": SINGLES, "associations": associations})
    crf, doc = nlp.get_pipe("crf_tagger"), nlp("a x a")
    before = crf.marginals(doc)
    trained = crf.from_bytes(crf.to_bytes()).trained
    assert crf.marginals(doc) == pytest.approx(before)
    factors = trained.model.index.fire(trained.featurizer.encode([doc]).table).factors
    assert factors.max() == value


def test_finding_none_leaves_the_plain_model(train, examples):
    plain, mined = (
        train(examples, crf_tagger={"templates": SINGLES, "associations": each})
        for each in (None, {**FEATURES, "lsupp": 1000})
    )
    marginals = [nlp.get_pipe("crf_tagger").marginals(nlp("a x a")) for nlp in (plain, mined)]
    assert marginals[0] == pytest.approx(marginals[1])


def test_no_association_reads_the_label(train, examples):
    with pytest.raises(SeqRulesError, match="column to be predicted"):
        train(examples, crf_tagger={"associations": {**FEATURES, "attributes": ["lower", "tag"]}})
    with pytest.raises(SeqRulesError, match="label"):
        train(examples, crf_tagger={"associations": {**FEATURES, "attributes": ["label"]}})
