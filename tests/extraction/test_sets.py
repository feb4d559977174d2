import pytest

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.extraction.augmentation import augmented
from spacy_seqrules.extraction.faithful import FaithfulMethod
from spacy_seqrules.extraction.method import extract
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.templates.conditions import values_of
from spacy_seqrules.rules.voting import RuleSet


@pytest.fixture(scope="module")
def trained(train, sentences):
    labels = ["X" if word in "abc" else "Y" for sentence in sentences for word, _ in sentence]
    return train(sentences, labels, ["bias", "lower[0]", "tag[0]"])


def fidelity(file, table, predicted):
    return RuleSet(file, table.codebooks, has_spans=False).predict(table).accuracy(predicted)


def test_two_rules_with_sets_do_what_plain_ones_cannot(trained):
    plain, sets = (extract(FaithfulMethod(2, sets), *trained) for sets in (False, True))
    assert fidelity(plain, *trained[1:]) < fidelity(sets, *trained[1:]) == 1
    assert len(sets.rules) <= 2 and " IN {" in str(sets)


@pytest.mark.parametrize(("max_rules", "max_values"), [(1, 3), (4, 12), (10, 35)])
def test_the_budget_of_values_holds(train, sentences, max_rules, max_values):
    labels = [
        "XYZ"[(ord(word) + ord(before)) % 3]
        for sentence in sentences
        for (before, _), (word, _) in zip([("z", ""), *sentence], sentence)
    ]
    trained = train(sentences, labels, ["tag[0]", "lower[-1] & lower[0]"])
    rules = FaithfulMethod(max_rules, True, max_values)(*trained)
    assert 0 < len(rules) <= max_rules
    assert sum(len(values_of(test)) for r in rules for _, test in r.conditions) <= max_values


def test_a_budget_needs_sets():
    with pytest.raises(SeqRulesError, match="Turn sets on"):
        FaithfulMethod(10, max_values=50)


def test_swapped_words_keep_the_tags_and_get_the_crfs_labels(trained):
    model, table, predicted = trained
    both, labels = augmented(*trained)
    tags, words = (both.column(name).reshape(2, -1) for name in ("tag", "lower"))
    assert (tags[0] == tags[1]).all() and 0.1 < (words[0] != words[1]).mean() < 0.3
    assert labels.accuracy(model.predict(both)) == 1
    other = Labelling(predicted.names, 1 - predicted.ids)
    assert augmented(model, table, other)[0] is table
