import random
from copy import copy
from dataclasses import replace
from functools import cache

import pytest

from spacy_seqrules.corpus import spans_of
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.templates.conditions import (
    Comparison,
    Condition,
    Edge,
    Regex,
    ValueSet,
    make_condition,
)
from spacy_seqrules.features.templates.notation import Atom
from spacy_seqrules.rules.matcher import RuleMatcher
from spacy_seqrules.rules.rule import Rule, RuleFile
from spacy_seqrules.rules.voting import RuleSet
from tests.rules import oracle

LABELS = ("B-X", "I-X", "I-Y", "O")
VALUES = {"lower": "abc7", "tag": "NV", "guess": LABELS, "label": (*LABELS, "B-Y")}


def wider_condition(rng):
    name = rng.choice(list(VALUES))
    values = [*VALUES[name], *Edge]
    many = map(str, range(100, 400) if name == "lower" and rng.random() < 0.2 else ())
    test = rng.choice(
        [
            rng.choice(values),
            ValueSet((*rng.sample(values, 2), *many)),
            ValueSet(tuple(rng.sample(values, 3))),
            Regex(rng.choice(["[ab?]", r"\d+", "1.", "N|B-.", ".*X"])),
            Comparison(rng.choice(list(oracle.SIGNS)), rng.choice([7, 12])),
        ]
    )
    reach = rng.choice([0, 0, 1, 2])
    atom = Atom(name, rng.randint(-2, -1 if name == "label" else 2) - reach)
    return make_condition(atom, test, rng.random() < 0.3, reach)


def random_rule(rng, depth=0, *, is_wide=False):
    conditions = {}
    for _ in range(rng.choice([0, 1, 1, 2, 2, 3])):
        name = rng.choice(list(VALUES))
        atom = Atom(name, rng.choice([-2, -1] if name == "label" else [-2, -1, 0, 0, 1]))
        rare = [Edge.START, Edge.END, *(["unseen"] if name == "lower" else [])]
        conditions[atom] = rng.choice(rare if rng.random() < 0.2 else VALUES[name])
    exceptions = [
        random_rule(rng, depth + 1, is_wide=is_wide)
        for _ in range(rng.choice([0, 0, 1, 3]) * (depth < 3))
    ]
    wider = [wider_condition(rng) for _ in range(rng.choice([0, 1, 1, 2]) * is_wide)]
    return Rule(
        (*map(Condition._make, list(conditions.items())[len(wider) :]), *wider),
        rng.choice(LABELS),
        rng.choice([None, 1, 1, 2, 3]),
        tuple(exceptions),
    )


class Case:
    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        self.sentences = [
            [
                (rng.choice([*"abc?7", "12", "13", "99"]), rng.choice("NV"))
                for _ in range(rng.randint(1, 6))
            ]
            for _ in range(rng.choice([0, 1, 5, 5]))
        ]
        is_wide = seed >= 100
        self.rules = [
            random_rule(rng, is_wide=is_wide) for _ in range(rng.choice([0, 1, 4, 12, 30]))
        ]
        self.rules += map(replace, self.rules[:2])  # duplicates
        self.has_spans = seed % 3 > 0
        if is_wide and seed % 4:
            codebooks, encode = oracle.table_for(self.rules, self.sentences)
        else:
            unknown = "" if is_wide else "?"
            table = oracle.table_of(self.sentences, unknown=unknown, spare_values=seed % 2 * 2000)
            codebooks, encode = table.codebooks, lambda: table
        self.matcher = RuleMatcher(self.rules, codebooks, has_spans=self.has_spans, labels=LABELS)
        self.table = encode()  # Only now, as a codebook may grow after the rules are compiled.

    def random_labels(self):
        labels = [self.rng.choices([*LABELS, None], k=len(each)) for each in self.sentences]
        return labels, Labelling.from_strings(joined(labels))

    def rule_set(self, rules):
        return RuleSet(RuleFile(tuple(rules)), self.table.codebooks, has_spans=self.has_spans)


def joined(lists):
    return [item for each in lists for item in each]


built_case = cache(Case)


def case_for(seed):
    """A case is built once. Each test draws from its own copy of the random state."""
    case = copy(built_case(seed))
    case.rng = copy(case.rng)
    return case


@pytest.fixture
def cases():
    return map(case_for, range(260))


def test_matches(cases):
    for case in cases:
        (guesses, guess), (labels, decided) = case.random_labels(), case.random_labels()
        expected = [
            sorted([id(rule) for rule in chain] for chain in oracle.chains(case.rules, columns, i))
            for sentence, guessed, own in zip(case.sentences, guesses, labels)
            for columns in [oracle.columns_of(sentence, guess=guessed, label=own)]
            for i in range(len(sentence))
        ]
        found = [[] for _ in expected]
        for token, rule in zip(*case.matcher.matches(case.table, guess, decided)):
            found[token].append([id(case.matcher.rules[each]) for each in case.matcher.chain(rule)])
        # A duplicate shares its exceptions with the original, but has its own id.
        assert list(map(sorted, found)) == expected


def test_the_first_rule_decides_without_votes(cases):
    for case in cases:
        (guesses, guess), (defaults, default) = case.random_labels(), case.random_labels()
        expected = joined(
            oracle.label(
                case.rules,
                oracle.columns_of(sentence, guess=guessed),
                oracle.first,
                has_spans=case.has_spans,
                default=own,
            )
            for sentence, guessed, own in zip(case.sentences, guesses, defaults)
        )
        found = case.matcher.decide(case.table, guess=guess, default=default)
        assert found.labelling.to_strings() == expected


def test_votes_in_any_order_of_the_rules(cases):
    for case in cases:
        expected = []
        for sentence in case.sentences:
            columns, how = oracle.columns_of(sentence), {"has_spans": case.has_spans}
            guess = oracle.label(case.rules, columns, oracle.vote, reads_labels=False, **how)
            expected += oracle.label(case.rules, {**columns, "guess": guess}, oracle.vote, **how)
        one, other = map(case.rule_set, (case.rules, case.rules[::-1]))
        assert one.predict(case.table).to_strings() == expected
        assert other.predict(case.table).to_strings() == expected
        verdicts = [
            [(each.label, each.runner_up) for each in rule_set.explain(case.table)]
            for rule_set in (one, other)
        ]
        assert verdicts[0] == verdicts[1]
        assert [label for label, _ in verdicts[0]] == expected


def test_rules_about_spans_have_the_last_word():
    for case in map(case_for, range(100, 220)):
        rng, plain = case.rng, [replace(rule, exceptions=()) for rule in case.rules[:4]]
        of_spans = [
            Rule(conditions, rng.choice("XYZO"), forbids=rng.random() < 0.4, span=rng.randint(1, 3))
            for conditions in (
                (wider_condition(rng), wider_condition(rng))[: rng.randint(1, 2)] for _ in range(5)
            )
        ]
        codebooks, encode = oracle.table_for([*plain, *of_spans], case.sentences)
        rule_set = RuleSet(RuleFile((*of_spans, *plain)), codebooks, has_spans=True, labels=LABELS)
        table, start = encode(), 0
        found = rule_set.predict(table).to_strings()
        assert [verdict.label for verdict in rule_set.explain(table)] == found
        for sentence in case.sentences:
            columns = oracle.columns_of(sentence)
            columns["guess"] = oracle.label(
                plain, columns, oracle.vote, reads_labels=False, has_spans=True
            )
            voted = oracle.label(plain, columns, oracle.vote, has_spans=True)
            labels = [label or "O" for label in found[start : start + len(sentence)]]
            start += len(sentence)
            assert set(spans_of(labels)) == oracle.with_spans(
                of_spans, {**columns, "label": voted}, voted
            )


def test_a_long_table_is_labelled_like_its_sentences():
    sentence = [("a", "N"), ("b", "V"), ("b", "V")]
    table = oracle.table_of([sentence] * 3000)
    file = oracle.parse(
        'IF label[-1] = START THEN A\nIF guess[1] = "B" THEN C\nIF TRUE THEN B VOTES 1'
    )
    rule_set = RuleSet(file, table.codebooks, has_spans=False)
    assert rule_set.predict(table).to_strings() == ["A", "C", "B"] * 3000


def test_reasons_come_in_the_order_of_the_vote():
    table = oracle.table_of([[("a", "N")]])
    file = oracle.parse(
        "IF TRUE THEN C VOTES 1\nIF TRUE THEN B VOTES 3\nIF TRUE THEN A VOTES 2\n"
        'IF TRUE THEN D VOTES 2\n  EXCEPT IF tag[0] = "N" THEN A'
    )
    [verdict] = RuleSet(file, table.codebooks, has_spans=False).explain(table)
    assert (verdict.label, verdict.runner_up) == ("A", "B")
    assert [reason.line for reason in verdict.reasons] == [3, 4, 5, 2, 1]
    assert verdict.reasons[2].text == 'EXCEPT IF tag[0] = "N" THEN A'
