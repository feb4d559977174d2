import json

import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.matcher import Matcher
from spacy.tokens import Doc

from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.encoding.attributes import BUILT_IN, LAYOUT, MENTIONS
from spacy_seqrules.features.encoding.featurizer import Featurizer
from spacy_seqrules.features.templates.conditions import (
    Condition,
    Edge,
    Regex,
    ValueSet,
    make_condition,
)
from spacy_seqrules.features.templates.notation import Atom
from spacy_seqrules.rules.matcher import RuleMatcher
from spacy_seqrules.rules.rule import Rule, RuleFile
from spacy_seqrules.rules.spacy_export import matcher_patterns
from spacy_seqrules.rules.text_format import parse_rules

VOCAB = spacy.blank("en").vocab
WORDS = [
    "a",
    "A",
    "the",
    "They",
    "aa",
    "a.",
    ".",
    "(",
    "a\n",
    "x-1",
    "m²",
    "İt",
    "$",
    "7",
    "b" * 100,
]
ATTRIBUTES = [
    *(name for name in BUILT_IN if name not in ("chunk", *LAYOUT, *MENTIONS)),
    "prefix2",
    "suffix2",
    "suffix3",
]
TOKENS = st.tuples(
    st.sampled_from(WORDS), st.sampled_from(["X", "NOUN"]), st.booleans(), st.booleans()
)


def make_doc(tokens):
    words, tags, starts, in_entity = map(list, zip(*tokens))
    doc = Doc(
        VOCAB,
        words=words,
        tags=tags,
        pos=tags,
        lemmas=words,
        deps=tags,
        morphs=[f"Kind={tag}" for tag in tags],
        ents=[f"B-{tag}" if inside else "O" for tag, inside in zip(tags, in_entity)],
    )
    marks = doc.to_array(["SENT_START"])
    marks[:] = [1 if start else 2**64 - 1 for start in [True, *starts[1:]]]
    return doc.from_array(["SENT_START"], marks)


def rules_about(table, random):
    """Rules that mostly hold somewhere, at times with a value that belongs elsewhere."""
    for _ in range(60):
        token, conditions = random.randrange(len(table)), {}
        for _ in range(random.randrange(4)):
            name = random.choice(ATTRIBUTES if random.random() < 0.6 else ATTRIBUTES[:8])
            atom = Atom(name, random.choice([-3, -2, -1, -1, 0, 0, 0, 0, 1, 2]))
            code = table.windows([atom])[0, token]
            value = Condition.decode(atom, code, table.codebooks[name]).value
            if random.random() < 0.15:
                value = random.choice([Edge.START, "", "a", "xx", "the", "true", "first", "."])
            conditions[atom] = value
        yield Rule(tuple(widened(*test, random) for test in conditions.items()), "L")


def widened(atom, value, random):
    if random.random() < 0.5:
        return Condition(atom, value)
    tests = [value, ValueSet((value, random.choice([Edge.START, "a", "X", "x", "O", "false"])))]
    if atom.attribute in ("text", "lower", "shape", "tag"):
        tests.append(Regex(random.choice(["(?i)a.?", "x|.", r"\w+"])))
    return make_condition(
        atom, random.choice(tests), random.random() < 0.3, random.choice([0, 0, 2])
    )


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(TOKENS, min_size=1, max_size=12), st.randoms(use_true_random=True))
def test_the_matcher_finds_exactly_what_the_rules_do(tokens, random):
    doc = make_doc(tokens)
    table = Featurizer(VOCAB, list(map(Codebook, ATTRIBUTES))).fit([doc]).table
    rules = list(dict.fromkeys(rules_about(table, random)))
    matches = RuleMatcher(rules, table.codebooks, has_spans=False).matches(table)
    patterns, omissions = matcher_patterns(RuleFile(tuple(rules)))

    matcher = Matcher(VOCAB, validate=True)
    for number, each in enumerate(patterns):
        matcher.add(f"#{number}", [json.loads(json.dumps(each.pattern))])
    found = []
    for key, start, _ in matcher(doc):
        pattern = patterns[int(VOCAB.strings[key][1:])]
        found.append((start + pattern.token, rules.index(pattern.rule)))

    # A rule that is said never to hold stays in the comparison.
    excused = {rules.index(rule) for rule, reason in omissions if "never" not in reason}
    assert len(excused) <= 0.75 * len(rules)
    expected = zip(matches.tokens.tolist(), matches.rules.tolist())
    assert sorted(found) == sorted(each for each in expected if each[1] not in excused)


def test_a_pattern_spans_the_gaps_and_stays_inside_a_sentence():
    file = parse_rules(['IF lower[-2] = "in" AND is_title[0] = TRUE THEN B-NP'])
    (pattern,), omissions = matcher_patterns(file)
    inside = {"IS_SENT_START": False}
    assert pattern[:3] == ("B-NP", [{"LOWER": "in"}, inside, {"IS_TITLE": True, **inside}], 2)
    assert omissions == []


def test_sets_and_phrases_become_the_matchers_own():
    file = parse_rules(['IF lower = "a b" AND tag[0] NOT IN {"X", "Y"} THEN SPAN ORG'])
    ((label, pattern, token, _, span),), _ = matcher_patterns(file)
    first = {"LOWER": "a", "TAG": {"NOT_IN": ["X", "Y"]}}
    assert pattern == [first, {"LOWER": "b", "IS_SENT_START": False}]
    assert (label, token, span) == ("ORG", 0, 2)


def test_start_gives_a_pattern_for_each_distance():
    patterns, _ = matcher_patterns(parse_rules(["IF tag[-2] = START THEN O"]))
    assert [(each.pattern, each.token) for each in patterns] == [
        ([{"IS_SENT_START": True}], 0),
        ([{"IS_SENT_START": True}, {"IS_SENT_START": False}], 1),
    ]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('IF label[-1] = "O" THEN O', "predictions"),
        ('IF guess[1] = "O" THEN O', "predictions"),
        ('IF TRUE THEN O\n  EXCEPT IF tag[0] = "NN" THEN B-NP', "exceptions"),
        ("IF tag[1] = END THEN O", "end of a sentence"),
        ('IF position[0] = "last" THEN O', "end of a sentence"),
        ('IF cities[0] = "B" THEN O', "cannot read cities"),
        ('IF chunk[0] = "B-NP" THEN O', "cannot read chunks"),
        ('IF tag[1] != "NN" THEN O', "end of a sentence"),
        ("IF text[0] > 5 THEN O", "compare the number"),
        ('IF suffix2[0] = "ing" THEN O', "never hold"),
    ],
)
def test_other_rules_get_a_reason(text, reason):
    patterns, (omission,) = matcher_patterns(parse_rules(text.split("\n")))
    assert (patterns, omission.rule.line) == ([], 1)
    assert reason in omission.reason
