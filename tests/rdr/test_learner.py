import random

import pytest

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.templates.notation import Template
from spacy_seqrules.rdr.learner import Thresholds, learn_tree
from spacy_seqrules.rules.rule import walk
from tests.rules.oracle import columns_of, holds, read, table_of

TEMPLATES = ["lower[0]", "lower[-1]", "tag[1]", "guess[-1]", "label[-1]", "lower[0] & tag[0]"]


def noisy_corpus(seed):
    """Sentences, each with its columns. Some gold labels follow rules, and some are missing."""
    rng, corpus = random.Random(seed), []
    for _ in range(120):
        words = [(rng.choice("abcde"), rng.choice("xyz")) for _ in range(rng.randint(1, 7))]
        guess = [rng.choice("PQ") for _ in words]
        gold = [
            rng.choice(["P", "Q", "R", None])
            if rng.random() < 0.1
            else "R"
            if word in "ab" and words[i - 1][0] != "c"
            else "P"
            if (word, tag) == ("d", "x")
            else guess[i]
            for i, (word, tag) in enumerate(words)
        ]
        corpus.append((words, columns_of(words, guess=guess, label=gold)))
    return corpus


def learn(corpus, templates, thresholds):
    guess, gold = (
        Labelling.from_strings([label for _, columns in corpus for label in columns[name]])
        for name in ("guess", "label")
    )
    table = table_of([words for words, _ in corpus])
    return learn_tree(table, guess, gold, templates, Thresholds.of(thresholds))


def recount(cases, label, templates, spare_right):
    """Every candidate's a - b, counted from nothing."""
    scores = {}
    for template in templates:
        groups = {}
        for columns, i in cases:
            test = frozenset((atom, read(columns, atom, i)) for atom in template.atoms)
            if all(value is not None for _, value in test):
                groups.setdefault(test, []).append(columns["label"][i])
        for test, gold in groups.items():
            if not (spare_right and label in gold):
                for new in set(gold) - {label}:
                    scores[test, new] = gold.count(new) - gold.count(label)
    return scores


def check_node(rule, cases, templates, thresholds, depth):
    right = sum(columns["label"][i] == rule.label for columns, i in cases)
    assert rule.measures == {"right": right, "wrong": len(cases) - right}
    threshold = thresholds[depth > 0]
    for exception in rule.exceptions:
        scores = recount(cases, rule.label, templates, depth > 0)
        own = scores[frozenset(exception.conditions), exception.label]
        assert own == max(scores.values()) >= threshold
        taken = [case for case in cases if holds(exception, *case)]
        cases = [case for case in cases if not holds(exception, *case)]
        check_node(exception, taken, templates, thresholds, depth + 1)
    assert max(recount(cases, rule.label, templates, depth > 0).values(), default=0) < threshold


@pytest.mark.parametrize(("seed", "thresholds"), [(0, [3, 2]), (1, [1, 1]), (2, [6, 3])])
def test_each_rule_is_the_best_by_a_full_recount(seed, thresholds):
    corpus, templates = noisy_corpus(seed), list(map(Template.parse, TEMPLATES))
    rules = learn(corpus, templates, thresholds)
    cases = [(each, i) for _, each in corpus for i, gold in enumerate(each["label"]) if gold]
    assert [rule.label for rule in rules] == ["P", "Q"]
    assert max(depth for depth, _ in walk(rules)) >= 2
    for rule in rules:
        check_node(rule, [case for case in cases if holds(rule, *case)], templates, thresholds, 0)


def test_a_template_without_atoms():
    words = [("a", "x")] * 4
    corpus = [(words, columns_of(words, guess=["P"] * 4, label=["Q"] * 4))]
    (rule,) = learn(corpus, [Template(())], [3, 2])
    assert [(each.conditions, each.label) for each in rule.exceptions] == [((), "Q")]


@pytest.mark.parametrize("setting", [[3], [0, 2], [3, 2, 1]])
def test_bad_thresholds(setting):
    with pytest.raises(SeqRulesError, match="Give two of 1 or more"):
        Thresholds.of(setting)
