"""Slow, obvious versions of matching and voting. A sentence is a list of (lower, tag) pairs."""

from collections import Counter
from itertools import accumulate

from spacy_seqrules.arrays import ints
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.table import TokenTable
from spacy_seqrules.features.templates.conditions import Edge
from spacy_seqrules.rules.text_format import parse_rules

FIRM = 10**12


def parse(text):
    return parse_rules(text.splitlines(), "my.rules")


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


def holds(rule, columns, i):
    return all(read(columns, atom, i) == value for atom, value in rule.conditions)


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
