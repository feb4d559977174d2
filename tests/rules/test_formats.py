import json
import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from spacy_seqrules.errors import SeqRulesError, SeqRulesWarning
from spacy_seqrules.features.templates.conditions import Condition, Edge
from spacy_seqrules.features.templates.notation import Atom
from spacy_seqrules.features.templates.scope import Scope
from spacy_seqrules.files.text import decode_lines
from spacy_seqrules.rules.checks import check_rules
from spacy_seqrules.rules.json_format import format_json_rules, parse_json_rules
from spacy_seqrules.rules.rule import MAX_DEPTH, Rule, RuleFile, format_rules
from spacy_seqrules.rules.text_format import parse_rules
from tests.rules.oracle import parse

AWKWARD = ['"', "\\", "#", "a#b", " ", "\n", "\r", "\u2028", "\ufeff", "\xa0", "\U000e0001", "人名"]
WORDS = ["START", "END", "TRUE", "true", "THEN", "AND", "NOT", "VOTES", "votes", "=", "-LRB-"]
texts = st.text(min_size=1, max_size=4) | st.sampled_from(AWKWARD + WORDS)
atoms = st.builds(Atom, st.sampled_from(["text", "true", "AND", "größe"]), st.integers(-100, 100))
conditions = st.dictionaries(atoms, texts | st.sampled_from([*Edge, ""]), max_size=3).map(
    lambda values: tuple(map(Condition._make, values.items()))
)


def tuples(items):
    return st.lists(items, max_size=2).map(tuple)


def rules(exceptions):
    return st.builds(Rule, conditions, texts, st.none() | st.integers(1, 10**6), exceptions)


files = st.builds(
    RuleFile,
    tuples(rules(tuples(rules(tuples(rules(st.just(()))))))),
    st.none() | st.lists(texts, unique=True, max_size=3).map(tuple),
)

COMMENTED = """\
# seqrules rules, format 1
# About the file
LABELS A B "#"

# About the rule
IF tag[0] = "#" THEN "#" VOTES 2  # support=3 confidence=0.750 conviction=inf  checked # twice
  # About the exception
  EXCEPT IF tag[1] = END THEN A  # rare
    EXCEPT IF TRUE THEN B
  EXCEPT IF label[-1] = "A" THEN B
# The end
"""
RICH = r"""# seqrules rules, format 2
LIST states "AK" "AL" START
LIST unused "x"
IF text[-1] IN states AND text[0] MATCHES /\d{5}(\/#")?/ THEN SPAN[0] ZIP  # a remark
IF tag[-3..-1] != "DT" AND tag[1] NOT IN {"NN", END} AND text[0] NOT MATCHES /a/ THEN O
  EXCEPT IF text[0] >= -0.5 AND text[0] < 2100 AND text[1..2] NOT > 1e-05 THEN B-X
IF lower = "port halden" AND lower[-1] = "in" THEN NOT SPAN "Weight"
IF guess[0..1] IN {"O"} THEN SPAN[0..2] O
"""


@settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(files)
def test_any_token_and_label_survive_both_formats(file):
    for write, read in ((format_rules, parse_rules), (format_json_rules, parse_json_rules)):
        assert read(decode_lines(iter(["".join(write(file)).encode()]), "rules")) == file


def test_comments_and_measures_survive_both_formats():
    file = parse(COMMENTED)
    [rule] = file.rules
    assert rule.measures == {"support": 3, "confidence": 0.75, "conviction": math.inf}
    assert (rule.remark, rule.line) == ("checked # twice", 6)
    assert [len(each.exceptions) for each in rule.exceptions] == [1, 0]
    assert "".join(format_rules(file)) == COMMENTED
    assert "".join(format_rules(parse_json_rules(format_json_rules(file)))) == COMMENTED


def test_case_and_spacing_are_free():
    loose = 'if  is_title[ +1 ]=True and tag[0]="N"\tthen A votes 2 \n\texcept if true then B'
    neat = 'IF is_title[1] = "true" AND tag[0] = "N" THEN A VOTES 2\n EXCEPT IF TRUE THEN B'
    assert parse(loose) == parse(neat)


@pytest.mark.parametrize(
    ("line", "column", "cause"),
    [
        ('tag[0] = "N" THEN A', 1, "expected IF"),
        ('IF tag = "N" THEN A', 4, "an attribute and an offset"),
        ('IF tag[0] ~ "N" THEN A', 11, "=, !=, IN, MATCHES"),
        ('IF tag[0] IN {"N" "V"} THEN A', 19, "a comma"),
        ("IF tag[0] IN {} THEN A", 15, "a value"),
        ("IF tag[0] IN nouns THEN A", 14, "no list nouns"),
        ('IF tag[0] MATCHES "N" THEN A', 19, "in slashes"),
        ("IF tag[0] MATCHES /(N/ THEN A", 19, "no regular expression"),
        (r"IF tag[0] MATCHES /(N)\1/ THEN A", 19, "back references"),
        ("IF tag[0] MATCHES /(N{99}){99}/ THEN A", 19, "at most"),
        ('IF text[0] > "1" THEN A', 14, "a number"),
        ('IF tag[1..-1] = "N" THEN A', 4, "run upwards"),
        ('IF label[-2..0] = "A" THEN A', 4, "not decided yet"),
        ('IF text = "a b" THEN A', 22, "SPAN and a type"),
        ('IF text = " " THEN SPAN A', 4, "a phrase must"),
        ('IF text = "a" THEN SPAN[0] A', 20, "needs one phrase"),
        ("IF TRUE THEN SPAN[1..2] A", 14, "from offset 0"),
        ("IF TRUE THEN SPAN[0] A VOTES 2", 24, "no VOTES"),
        (" EXCEPT IF TRUE THEN SPAN[0] A", 1, "nor is an exception"),
        ("IF tag[0] = N THEN A", 13, "double quotes"),
        ("IF tag[0] = “N” THEN A", 13, "double quotes"),
        ('IF tag[0] = "N THEN A', 13, "never closed"),
        ('IF tag[0] = "\\q" THEN A', 13, "bad escape"),
        ('IF tag[0] = "\\ud800" THEN A', 13, "bad escape"),
        ('IF tag[0] = "N" OR tag[0] = "V" THEN A', 17, "AND or THEN"),
        ('IF tag[0] = "N" AND tag[0] = "V" THEN A', 21, "two values"),
        ('IF tag[101] = "N" THEN A', 4, "too far"),
        ('IF label[0] = "A" THEN A', 4, "not decided yet"),
        ("IF TRUE THEN #", 14, "a label"),
        ('IF TRUE THEN ""', 14, "empty"),
        ("IF TRUE THEN A B", 16, "end of the line"),
        ("IF TRUE THEN A VOTES 0", 22, "whole number"),
        ("EXCEPT IF TRUE THEN A", 1, "needs a rule above"),
        ("  IF TRUE THEN A", 3, "must start with EXCEPT"),
    ],
)
def test_a_parse_error_names_its_place(line, column, cause):
    with pytest.raises(SeqRulesError, match=f"^my.rules, line 2, column {column}: .*{cause}"):
        parse(f"IF TRUE THEN A\n{line}")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"label": 3}, "not a rule"),
        ({"votes": 0}, "whole number"),
        ({"conditions": [{"attribute": "tag", "offset": "0", "value": "N"}]}, "wrong type"),
        ({"conditions": [{"attribute": "tag", "offset": 0}]}, "'value'"),
        ({"exception": []}, "'exception' is no known key"),
        ({"measures": {"support": "many"}}, "not a number"),
        ({"remark": "a\nIF TRUE THEN B"}, "line break"),
        ({"remark": "\ud800"}, "surrogates"),
        ({"comments": ["IF TRUE THEN B"]}, "start with #"),
        ({"format": "seqrules rules", "version": 3}, "Upgrade"),
    ],
)
def test_bad_json_rules_are_refused(change, cause):
    with pytest.raises(SeqRulesError, match=f"^my.jsonl, line 2: .*{cause}"):
        parse_json_rules(["", json.dumps({"conditions": [], "label": "A", **change})], "my.jsonl")


def test_broken_json_is_refused():
    with pytest.raises(SeqRulesError, match="line 1, column 10: this is not JSON"):
        parse_json_rules(['{"label":}'])


def test_a_newer_format_is_refused():
    with pytest.raises(SeqRulesError, match=r"line 1: .*format 3.*Upgrade"):
        parse("# seqrules rules, format 3\nWHENEVER")


def test_exceptions_nest_to_a_limit():
    lines = [" " * depth + "EXCEPT " * bool(depth) + "IF TRUE THEN A" for depth in range(200)]
    deepest = parse_rules(lines[: MAX_DEPTH + 1])
    assert parse_json_rules(format_json_rules(deepest)) == deepest
    with pytest.raises(SeqRulesError, match=f"line {MAX_DEPTH + 2}, .*nest {MAX_DEPTH} deep"):
        parse_rules(lines)


def test_rule_text_is_never_evaluated(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r},'w')"
    [rule] = parse(f"IF text[0] = {json.dumps(code)} THEN {json.dumps(code)}").rules
    assert rule.conditions[0].value == rule.label == code
    for line in (f"IF {code} THEN A", f"IF text[0] = {code} THEN A", f'IF text[0] = "a" + {code}'):
        with pytest.raises(SeqRulesError, match="expected"):
            parse(line)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('IF lowr[0] = "a" THEN O', "line 1: there is no attribute 'lowr'. Did you mean 'lower'"),
        ('IF TRUE THEN O\n EXCEPT IF chunk[-1] = "O" THEN O', "line 2: .*column to be predicted"),
        ("IF TRUE THEN NP", "line 1: NP is no span label"),
        ("LABELS O NP", "in LABELS, NP is no span label"),
        ('LABELS O B-NP\nIF guess[1] = "B-NQ" THEN O', "line 2: .*unknown. Did you mean B-NP"),
    ],
)
def test_rules_that_cannot_work_are_refused(text, message):
    with pytest.raises(SeqRulesError, match=f"^my.rules.*{message}"):
        check_rules(parse(text), Scope("chunk"), has_spans=True)


@pytest.mark.parametrize(
    ("conditions", "cause"),
    [
        ('lower[0] = "The"', "lower case, so this rule never holds"),
        ('lower[0] IN {"a", "The"}', '"The" never matches'),
        ('text[0] = "Port Halden"', 'one word, so this rule never holds.*IF text = "Port Halden"'),
        ('suffix2[0] = "ing"', "2 characters at most"),
        ('is_title[0] = "yes"', "true, false"),
        ('position[0] = "start"', "first"),
        ("text[1] = START", "cannot be START"),
        ('text[-1] = START AND text[-2] = "a"', "exclude each other"),
        ('text[1] = END AND shape[1] = "x"', "exclude each other"),
        ('text[0] IN {"a", "b"} AND text[0] MATCHES /[0-9]/', "exclude each other"),
        ("text[0] > 5 AND text[0] <= 5", "exclude each other"),
        ('text[0] = "a" THEN A\n EXCEPT IF text[0] != "a"', "exclude each other"),
    ],
)
def test_a_rule_that_cannot_hold_gets_a_warning(conditions, cause):
    with pytest.warns(SeqRulesWarning, match=f"my.rules, line .: .*{cause}"):
        check_rules(parse(f"IF {conditions} THEN DT"), Scope("tag"), has_spans=False)


def test_new_tests_survive_both_formats():
    file = parse(RICH)
    assert "".join(format_rules(file)) == RICH
    assert "".join(format_rules(parse_json_rules(format_json_rules(file)))) == RICH
    assert json.loads(next(format_json_rules(file)))["version"] == 2


@pytest.mark.parametrize("line", ["SPAN", "SPAN VOTES 2", "SPAN[0] votes 2", "NOT SPAN  # a label"])
def test_span_alone_is_still_a_label(line):
    [rule] = parse(f"IF TRUE THEN {line}").rules
    assert (rule.label[:4], rule.span) == ("SPAN", None)


def test_a_list_takes_many_lines_until_it_is_used():
    [rule] = parse('LIST a "x"\nLIST a "y" END\nIF text[1] IN a THEN A').rules
    assert rule.conditions[0].value.test.values == ("x", "y", Edge.END)
    with pytest.raises(SeqRulesError, match=r"line 3, .*a rule above uses a"):
        parse('LIST a "x"\nIF text[1] IN a THEN A\nLIST a "y"')


def test_rules_print_in_their_notation():
    lines = ['IF tag[0] = "NN" THEN I-NP VOTES 2', "  EXCEPT IF lower[-1] = START THEN B-NP"]
    file = parse_rules(lines)
    assert str(file.rules[0]).split("\n") == lines
    assert str(file).split("\n") == ["# seqrules rules, format 1", *lines]
