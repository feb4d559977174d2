"""Slow, obvious versions of matching and voting. A sentence is a list of (lower, tag) pairs."""

import operator
import re
from collections import Counter
from itertools import accumulate

from spacy_seqrules.arrays import ints
from spacy_seqrules.corpus import spans_of
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.table import TokenTable
from spacy_seqrules.features.templates.conditions import (
    Comparison,
    Edge,
    Predicate,
    Regex,
    ValueSet,
)
from spacy_seqrules.rules.matcher import codebooks_for
from spacy_seqrules.rules.text_format import parse_rules

FIRM = 10**12
SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def parse(text):
    return parse_rules(text.splitlines(), "my.rules")


def table_for(rules, sentences):
    """As a component makes it: the codebooks know only what the rules ask."""
    codebooks = {name: Codebook(name) for name in ("lower", "tag")}
    codebooks |= {codebook.attribute: codebook for codebook in codebooks_for(rules)}

    def encode():
        columns = columns_of([token for sentence in sentences for token in sentence])
        codes = [codebook.encode(columns[name])[0] for name, codebook in codebooks.items()]
        starts = ints(list(accumulate(map(len, sentences), initial=0)))
        return TokenTable(codebooks, ints(codes), {}, starts)

    return codebooks, encode


def table_of(sentences, *, unknown=(), spare_values=0):
    """Many `spare_values` make the matcher hash its inner branches."""
    tokens, codebooks, codes = [token for each in sentences for token in each], {}, []
    for number, name in enumerate(("lower", "tag")):
        values = sorted({token[number] for token in tokens}.difference(unknown))
        codebooks[name] = Codebook(name, [*values, *map(str, range(spare_values))])
        codes.append([codebooks[name].code(token[number]) for token in tokens])
    starts = ints(list(accumulate(map(len, sentences), initial=0)))
    return TokenTable(codebooks, ints(codes), {}, starts)


def columns_of(sentence, **predictions):
    return {"lower": [w for w, _ in sentence], "tag": [t for _, t in sentence], **predictions}


def read(columns, atom, i):
    if atom.attribute not in columns:
        return None
    i += atom.offset
    if i < 0:
        return Edge.START
    return Edge.END if i >= len(columns["tag"]) else columns[atom.attribute][i]


def passes(test, value):
    if isinstance(test, ValueSet):
        return value in test.values
    if isinstance(test, Regex):
        return isinstance(value, str) and bool(re.fullmatch(test.pattern, value))
    if isinstance(test, Comparison):
        return (
            isinstance(value, str) and value.isdigit() and SIGNS[test.sign](int(value), test.bound)
        )
    return value == test


def meets(condition, columns, i):
    atom, value = condition
    if not isinstance(value, Predicate):
        return read(columns, atom, i) == value
    found = any(passes(value.test, read(columns, atom, i + n)) for n in range(value.reach + 1))
    return atom.attribute in columns and found != value.negated


def holds(rule, columns, i):
    return all(meets(condition, columns, i) for condition in rule.conditions)


def chains(rules, columns, i):
    """Each rule that holds, followed by the exceptions that replace it."""
    return [
        [rule, *next(iter(chains(rule.exceptions, columns, i)), [])]
        for rule in rules
        if holds(rule, columns, i)
    ]


def first(fired):
    return fired[0][-1].label


def vote(fired):
    votes, size = Counter(), Counter()
    for chain in fired:
        label = chain[-1].label
        votes[label] += next((rule.votes for rule in reversed(chain) if rule.votes), FIRM)
        size[label] = max(size[label], sum(len(rule.conditions) for rule in chain))
    return min(votes, key=lambda label: (-votes[label], -size[label], label))


def label(rules, columns, settle, *, has_spans, default=None, reads_labels=True):
    decided = []
    if reads_labels:
        columns = {**columns, "label": decided}
    for i in range(len(columns["tag"])):
        fired = chains(rules, columns, i)
        own = settle(fired) if fired else default and default[i]
        previous = decided[-1] if decided else None
        if has_spans and own and own[0] == "I" and previous not in (own, "B" + own[1:]):
            own = "B" + own[1:]
        decided.append(own)
    return decided


def with_spans(rules, columns, labels):
    """One sentence's labels after the rules about whole spans."""
    n, before = len(labels), set(spans_of([label or "O" for label in labels]))
    found = [
        (i, i + rule.span, rule)
        for rule in rules
        for i in range(n - rule.span + 1)
        if holds(rule, columns, i)
    ]
    denied = {(a, b, rule.label) for a, b, rule in found if rule.forbids}
    given = [(a, b, rule) for a, b, rule in found if (a, b, rule.label) not in denied]
    given.sort(key=lambda one: (one[0] - one[1], one[0], -len(one[2].conditions), one[2].label))
    taken, after = set(), set()
    for a, b, rule in given:
        if taken.isdisjoint(range(a, b)):
            taken.update(range(a, b))
            after.add((a, b, rule.label))
    after |= {(a, b, name) for a, b, name in before - denied if taken.isdisjoint(range(a, b))}
    return {span for span in after if span[2] != "O"}
