import random

import pytest

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.templates.conditions import Condition
from spacy_seqrules.features.templates.notation import Atom
from spacy_seqrules.rdr.tree import Tree
from spacy_seqrules.rules.rule import Rule, RuleFile
from tests.rules.oracle import columns_of, holds, parse, table_of

PAPER = """IF TRUE THEN NN
  EXCEPT IF guess[0] = "VB" THEN VB
    EXCEPT IF guess[-1] = "NNS" THEN VBP
      EXCEPT IF guess[-2] = "MD" THEN VB
      EXCEPT IF lower[1] = "of" THEN NN
    EXCEPT IF guess[-1] = "DT" THEN NN
  EXCEPT IF guess[0] = "DT" THEN DT
"""


def test_the_papers_example():
    tags = ["IN", "NNS", "VB", "DT", "NN"]
    table = table_of([list(zip(["as", "investors", "anticipate", "a", "recovery"], tags))])
    tree = Tree(parse(PAPER), table.codebooks, has_spans=False, labels=tags)
    verdict = list(tree.explain(table, Labelling.from_strings(tags)))[2]
    assert (verdict.label, verdict.runner_up) == ("VBP", "VB")
    path = [(reason.line, reason.holds) for reason in verdict.reasons]
    assert path == [(1, True), (2, True), (3, True), (4, False), (5, False)]
    assert verdict.reasons[2].text == 'EXCEPT IF guess[-1] = "NNS" THEN VBP'


def random_rules(rng, depth):
    def condition():
        name, values = rng.choice([("lower", "abc"), ("tag", "xy"), ("guess", "PQ")])
        return Condition(Atom(name, rng.randint(-1, 1)), rng.choice(values))

    return tuple(
        Rule((condition(),), rng.choice("PQR"), exceptions=random_rules(rng, depth - 1))
        for _ in range(rng.randint(1, 3) if depth else 0)
    )


def binary(rules):
    """(rule, except child, if-not child)"""
    return (rules[0], binary(rules[0].exceptions), binary(rules[1:])) if rules else None


def ripple(node, columns, i):
    label, path = columns["guess"][i], []
    while node:
        rule, if_so, if_not = node
        path.append(holds(rule, columns, i))
        label, node = (rule.label, if_so) if path[-1] else (label, if_not)
    return label, path


@pytest.mark.parametrize("seed", range(10))
def test_evaluation_is_the_binary_walk(seed):
    rng = random.Random(seed)
    rules = random_rules(rng, 4)
    words = [(rng.choice("abc"), rng.choice("xy")) for _ in range(60)]
    guess = rng.choices(["P", "Q", "never seen"], k=60)
    table, columns = table_of([words]), columns_of(words, guess=guess)
    tree = Tree(RuleFile(rules), table.codebooks, has_spans=False)
    verdicts = tree.explain(table, Labelling.from_strings(guess))
    found = [(each.label, [reason.holds for reason in each.reasons]) for each in verdicts]
    assert found == [ripple(binary(rules), columns, i) for i in range(60)]


def test_votes_are_refused():
    with pytest.raises(SeqRulesError, match="Remove VOTES"):
        Tree(RuleFile((Rule((), "P", votes=2),)), {}, has_spans=False)
