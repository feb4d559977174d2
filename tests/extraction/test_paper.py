import random
from collections import Counter, defaultdict

import pytest

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.extraction.method import extract
from spacy_seqrules.extraction.paper import PaperMethod, without_subsumed
from spacy_seqrules.features.templates.conditions import Condition, Edge
from spacy_seqrules.features.templates.notation import Atom
from spacy_seqrules.rules.rule import Rule
from tests.rules import oracle


@pytest.fixture(scope="module", params=[("iob2", 1), ("bioes", 1), ("bioes", 2)], ids=str)
def trained(request, train, sentences):
    rng, by_tag = random.Random(1), {"D": "B-NP", "N": "I-NP", "V": "O"}
    labels = [
        "B-VP" if rng.random() < 0.1 or (word, tag) == ("a", "V") else by_tag[tag]
        for sentence in sentences
        for word, tag in sentence
    ]
    templates = ["tag[0]", "tag[-1]", "lower[0] & tag[0]", "label[-1] & tag[0]"]
    return train(sentences, labels, templates, *request.param)


def weighted_rules(model):
    """Each weight, as the conditions and the IOB2 label that it speaks for."""
    weights, n = model.weights, len(model.scheme)
    names = [*(model.labels[each] for each in model.scheme.to_outer), Edge.START]
    for feature in range(len(model.index)):
        for at in range(weights.rows[feature], weights.rows[feature + 1]):
            output, conditions = weights.outputs[at], model.index.conditions(feature)
            if output >= n:
                conditions.append(Condition(Atom("guess", -1), names[(output - n) // n]))
            yield frozenset(conditions), names[output % n], weights.values[at]
    for gram, value in zip([*weights.transitions, *weights.triples], weights.of_labels.values):
        for place, label in enumerate(gram):
            others = [(i - place, names[other]) for i, other in enumerate(gram) if i != place]
            if label < n:
                conditions = (Condition(Atom("guess", offset), name) for offset, name in others)
                yield frozenset(conditions), names[label], value


@pytest.mark.parametrize(
    ("theta", "alpha", "min_count"), [(0.9, 0.1, 5), (0.3, 0, 0), (0.6, 1, 20)]
)
def test_equation_3(trained, sentences, theta, alpha, min_count):
    model, _, predicted = trained
    weights = defaultdict(Counter)
    for conditions, label, value in weighted_rules(model):
        if value > 0 and value >= alpha:
            weights[conditions][label] += float(value)
    labels = iter(predicted.to_strings())
    text = [oracle.columns_of(each, guess=[next(labels) for _ in each]) for each in sentences]

    def count(rule):
        return sum(
            label == rule.label and oracle.holds(rule, columns, i)
            for columns in text
            for i, label in enumerate(columns["guess"])
        )

    expected = {
        (conditions, label): value / own.total()
        for conditions, own in weights.items()
        for label, value in own.items()
        if value / own.total() > theta and count(Rule(conditions, label)) >= min_count
    }
    rules = PaperMethod(theta, alpha, min_count)(*trained)
    found = {(frozenset(rule.conditions), rule.label): rule.measures["score"] for rule in rules}
    assert len(rules) == len(expected) > 0
    assert found == pytest.approx(expected)


def test_a_limit_keeps_the_most_frequent_rules(trained):
    def support(method):
        return sorted(rule.measures["support"] for rule in extract(method, *trained).rules)

    assert PaperMethod(max_rules=3)(*trained) == PaperMethod()(*trained)[:3]
    assert support(PaperMethod(max_rules=3))[-1] >= support(PaperMethod())[-4]


def test_subsumed_rules_go_on_request(trained):
    rules = PaperMethod(0.5)(*trained)
    expected = [
        rule
        for rule in rules
        if not any(
            other.label == rule.label and set(other.conditions) < set(rule.conditions)
            for other in rules
        )
    ]
    assert len(expected) < len(rules)
    assert PaperMethod(0.5, drop_subsumed=True)(*trained) == without_subsumed(rules) == expected


@pytest.mark.parametrize(
    "setting", [{"theta": 1}, {"alpha": -1}, {"min_count": -1}, {"max_rules": 0}]
)
def test_settings_out_of_range_are_refused(setting):
    with pytest.raises(SeqRulesError, match=next(iter(setting))):
        PaperMethod(**setting)
