import math
from html.parser import HTMLParser

import pytest
from spacy.tokens import Doc

from spacy_seqrules.explanation import ExplainedLabel, Explanations, Reason
from spacy_seqrules.report.digest import digest, margin, outcome
from spacy_seqrules.report.text import as_text
from spacy_seqrules.rules.text_format import parse_rules

pytestmark = pytest.mark.usefixtures("few_special_cases")

TEXT = "The bank plans to cut rates that nobody likes."


class Markup(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def story(explanation):
    return [(outcome(each), each.line) for each in explanation.reasons if each.line]


@pytest.mark.parametrize("name", ["crf_tagger", "crf_chunker"])
def test_the_weights_give_the_odds_between_two_labellings(crfs, name):
    """Corrections force the second-best path. The decoder's probabilities are the check."""
    component, doc = crfs.get_pipe(name), crfs(TEXT)
    [(_, [(_, p_best), (second, p_second)])] = component.nbest(doc, 2)

    def score():
        reasons = [reason for each in component.explain(doc) for reason in each.reasons]
        return sum(reason.weight or 0 for reason in reasons)

    best = score()
    lines = [f'IF text[0] = "{token}" THEN {label}' for token, label in zip(doc, second)]
    try:
        component.set_corrections(parse_rules(lines))
        assert [each.label for each in component.explain(doc)] == second
        assert best - score() == pytest.approx(math.log(p_best / p_second), abs=1e-3)
    finally:
        component.set_corrections(parse_rules([]))


def test_a_digest_keeps_the_strongest_features_and_the_sum(crfs):
    for each in crfs.get_pipe("crf_chunker").explain(crfs(TEXT)):
        shown = digest(each, 4)
        strengths = sorted((abs(margin(reason)) for reason in each.reasons), reverse=True)
        assert sorted(map(abs, map(margin, shown.features)), reverse=True) == strengths[:4]
        hidden = [reason for reason in each.reasons if reason not in shown.features]
        assert shown.others.weight == pytest.approx(sum(reason.weight for reason in hidden))
        assert shown.n_other_features == len(hidden)


def test_a_digest_keeps_an_exception_with_its_rule():
    chain = [Reason("IF a", overridden=True), Reason("EXCEPT IF b")]
    lost = [Reason(f"IF {number}", overridden=True) for number in range(3)]
    shown = digest(ExplainedLabel("X", (*chain, Reason("IF c"), *lost)), 1)
    assert shown.rules == [*chain, lost[0]]
    assert shown.notes == ["3 more rules fired."]


def test_a_vote_shows_what_fired_and_what_it_overrode(with_rules):
    nlp = with_rules(
        "rule_tagger",
        "IF TRUE THEN NN VOTES 1",
        'IF suffix1[0] = "s" THEN NNS VOTES 5',
        '  EXCEPT IF lower[1] = "to" THEN VBZ',
    )
    plans = nlp.get_pipe("rule_tagger").explain(nlp.make_doc(TEXT))[2]
    assert story(plans) == [("overridden", 2), ("fired", 3), ("overridden", 1)]
    assert str(plans).splitlines()[:3] == [
        "2   plans  VBZ, over NN",
        '    overridden  line 2  IF suffix1[0] = "s" THEN NNS VOTES 5',
        '    fired       line 3  EXCEPT IF lower[1] = "to" THEN VBZ',
    ]


def test_a_chunk_overrides_that_of_another_type(with_rules):
    nlp = with_rules("allis_chunker", 'IF lower[0] = "bank" THEN I-VP', "IF TRUE THEN I-NP")
    bank = nlp.get_pipe("allis_chunker").explain(nlp.make_doc(TEXT))[1]
    assert (bank.label, story(bank)) == ("I-NP", [("fired", 2), ("overridden", 1)])


def test_constraints_are_named_in_the_explanation_of_their_crf(with_rules, crfs):
    nlp = with_rules(
        "association_constraints",
        'IF lower[0] = "plans" THEN B-PP',
        'IF lower[0] = "plans" AND lower[1] = "to" THEN B-NP',
    )
    own = nlp.get_pipe("association_constraints").explain(nlp.make_doc(TEXT))[2]
    doc = nlp.get_pipe("association_constraints")(crfs(TEXT))
    obeying = crfs.get_pipe("crf_chunker").explain(doc)[2]
    assert own.label == obeying.label == "B-NP"
    assert story(own) == [("fired", 2), ("overridden", 1)]
    assert story(obeying) == [("fired", 2), ("overridden", 1)]
    assert "association_constraints line 2" in str(obeying)


def test_a_tree_has_one_rule_that_fires_and_true_lines(train, sentences):
    nlp = train("rdr_tagger")
    tagger, n_overridden = nlp.get_pipe("rdr_tagger"), 0
    doc = Doc(nlp.vocab, [word for each in sentences[:60] for word in each.words])
    for each in tagger.explain(doc):
        outcomes = [outcome(reason) for reason in each.reasons if reason.holds]
        assert outcomes in ([], ["overridden"] * (len(outcomes) - 1) + ["fired"])
        assert all(
            reason.text in tagger.compiled_rules.lines[reason.line - 1] for reason in each.reasons
        )
        n_overridden += outcomes.count("overridden")
    assert n_overridden
    assert "passed over" not in str(each)
    assert "passed over" in as_text([each], None)


def test_explanations_are_a_list_that_displays(crfs):
    explanations = crfs.get_pipe("crf_chunker").explain(crfs(TEXT))
    assert isinstance(explanations[1:3], Explanations)
    assert str(explanations[1:3]) == f"{explanations[1]}\n\n{explanations[2]}"
    markup = Markup(explanations._repr_html_())
    assert markup.tags.count("details") == len(explanations)
    assert all(each.reasons[0].text in markup.text for each in explanations)
    assert "100 more tokens" in Explanations(explanations * 60)._repr_html_()
    assert str(Explanations()) == ""


def test_tokens_stay_text(with_rules, hostile):
    nlp = with_rules("rule_tagger", 'IF text[0] = "</script><b>" THEN "<i>"')
    explanations = nlp.get_pipe("rule_tagger").explain(Doc(nlp.vocab, [*hostile, "a\nb"]))
    markup = Markup(explanations._repr_html_())
    assert {"img", "i", "script"}.isdisjoint(markup.tags)
    assert markup.tags.count("b") == len(explanations)
    for shown in (markup.text, str(explanations)):
        assert all(line.isprintable() for line in shown.split("\n"))
        for text in (*hostile[:3], r"\x1b[2J\x9b31m", r"\u202eabc", r"a\nb", "<i>"):
            assert text in shown
