import pickle

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

from spacy_seqrules.corpus import make_doc, make_examples, span_labels
from spacy_seqrules.errors import SeqRulesError, SeqRulesWarning

pytestmark = pytest.mark.usefixtures("few_special_cases")

TEXT = "The company plans to open new stores in Canada."
PLAIN = ["B-NP", "I-NP", "B-VP", "I-VP", "I-VP", "B-NP", "I-NP", "B-PP", "B-NP", "O"]


@pytest.fixture
def constrained(saved, tmp_path):
    """The shared pipeline, with these rules before the CRF for `target`."""

    def make(*rules, target="chunk"):
        nlp, path = spacy.load(saved), tmp_path / "my.rules"
        path.write_text("\n".join(rules), "utf-8")
        config = {"rules": str(path), "target": target}
        before = "crf_chunker" if target == "chunk" else "crf_tagger"
        nlp.add_pipe("association_constraints", before=before, config=config)
        return nlp

    return make


def chunks(doc):
    return span_labels(doc, "chunks")


def test_a_forced_label_spreads_to_its_neighbours(nlp, constrained):
    assert chunks(nlp(TEXT)) == PLAIN
    labels = chunks(constrained('IF lower[0] = "in" THEN I-NP')(TEXT))
    assert labels[6:8] == ["I-NP", "I-NP"]
    labels = chunks(constrained('IF lower[0] = "company" THEN I-VP')(TEXT))
    assert labels[:2] == ["B-VP", "I-VP"]


@pytest.mark.parametrize(
    "conclusion, factor",
    [
        ("B-NP", None),
        ("NOT B-NP", 0.0),
        ("B-NP WEIGHT 2.5", np.exp(2.5)),
        ("NOT B-NP WEIGHT 0.5", np.exp(-0.5)),
    ],
)
def test_a_constraint_scales_the_odds_of_its_label(nlp, constrained, conclusion, factor):
    crf = nlp.get_pipe("crf_chunker")
    column, expected = crf.token_labels.index("B-NP"), crf.marginals(nlp(TEXT))[6]
    if factor is None:
        expected = np.eye(len(expected))[column]
    else:
        expected[column] *= factor
    doc = constrained(f'IF lower[0] = "stores" THEN {conclusion}')(TEXT)
    assert crf.marginals(doc)[6] == pytest.approx(expected / expected.sum(), abs=1e-4)


@pytest.mark.parametrize(
    "rules, label",
    [
        (["IF * THEN O", 'IF * AND lower[1] = "canada" THEN B-PRT'], "B-PRT"),
        (["IF * THEN O", "IF * THEN B-PRT"], "O"),
        (["IF * THEN NOT O", "IF * THEN O", "IF * THEN B-PRT"], "B-PRT"),
        (["IF * THEN O", "IF * THEN NOT O"], "O"),
        (["IF * THEN B-PRT WEIGHT 1000", "IF * THEN O"], "O"),
        (["IF * THEN B-PRT WEIGHT 50"], "B-PRT"),
        (["IF * THEN B-PRT WEIGHT 0.01"], "B-PP"),
        (["IF * THEN O", '  EXCEPT IF lower[1] = "canada" THEN B-PRT'], "B-PRT"),
    ],
)
def test_the_longest_rule_wins_and_then_the_first(constrained, rules, label):
    nlp = constrained(*(rule.replace("*", 'lower[0] = "in"') for rule in rules))
    assert chunks(nlp(TEXT))[7] == label


def test_forbidding_every_label_leaves_the_last(nlp, constrained):
    labels = sorted(nlp.get_pipe("crf_chunker").token_labels)
    nlp = constrained(*(f'IF lower[0] = "in" THEN NOT {label}' for label in labels))
    assert chunks(nlp(TEXT))[7] == labels[-1]


def test_as_few_constraints_are_broken_as_well_formed_spans_need(constrained):
    assert chunks(constrained('IF lower[0] = "the" THEN I-NP')(TEXT)) == PLAIN
    wanted = {"new": "O", "stores": "I-VP", "in": "I-NP", "canada": "I-NP"}
    nlp = constrained(*(f'IF lower[0] = "{word}" THEN {label}' for word, label in wanted.items()))
    assert chunks(nlp(TEXT))[5:9] == ["O", "B-NP", "I-NP", "I-NP"]


@pytest.mark.parametrize(
    "correction, constraint, place, label",
    [
        ('"stores" THEN O', '"stores" THEN I-NP', 6, "O"),
        ('"new" THEN B-PRT', '"stores" THEN I-NP', 5, "B-PRT"),
        ('"in" THEN I-VP', '"stores" THEN I-NP', 7, "I-VP"),
    ],
)
def test_corrections_come_first(constrained, tmp_path, correction, constraint, place, label):
    nlp = constrained(f"IF lower[0] = {constraint}")
    (tmp_path / "fixes").write_text(f"IF lower[0] = {correction}")
    nlp.get_pipe("crf_chunker").set_corrections(tmp_path / "fixes")
    assert chunks(nlp(TEXT))[place] == label


def test_tags_can_be_constrained_among_whitespace(constrained):
    nlp = constrained('IF lower[-1] = "new" THEN VBZ', target="tag")
    docs = list(nlp.pipe(["", " ", "\n\nnew  stores", "stores"]))
    assert docs[2][-1].tag_ == "VBZ" != docs[3][0].tag_


def test_an_unknown_label_is_dropped_with_a_warning(constrained):
    with pytest.warns(UserWarning, match="no label 'B-XP'.*line 1 of"):
        assert chunks(constrained('IF lower[0] = "in" THEN B-XP')(TEXT)) == PLAIN


def test_explanations_say_which_constraints_were_obeyed(constrained):
    nlp = constrained('IF lower[0] = "in" THEN O', 'IF lower[0] = "in" THEN B-PRT')
    doc = nlp(TEXT)
    own = nlp.get_pipe("association_constraints").explain(doc)
    assert [each.label for each in own] == [None] * 7 + ["O", None, None]
    assert [reason.line for reason in own[7].reasons] == [1, 2]
    reasons = nlp.get_pipe("crf_chunker").explain(doc)[7].reasons
    assert [(each.text, each.line, each.overridden) for each in reasons if each.line] == [
        ('IF lower[0] = "in" THEN O', 1, False),
        ('IF lower[0] = "in" THEN B-PRT', 2, True),
    ]


def test_constraints_survive_bytes_processes_and_saving(constrained, tmp_path):
    nlp = constrained('IF lower[0] = "in" THEN O', 'IF lower[0] = "new" THEN B-ADJP WEIGHT 50')
    expected = chunks(nlp(TEXT))
    assert (expected[5], expected[7]) == ("B-ADJP", "O")
    halfway = Doc(nlp.vocab).from_bytes(nlp(TEXT, disable=["crf_chunker"]).to_bytes())
    assert chunks(nlp.get_pipe("crf_chunker")(halfway)) == expected
    assert list(map(chunks, nlp.pipe([TEXT] * 4, n_process=2, batch_size=1))) == [expected] * 4
    nlp.to_disk(tmp_path / "model")
    (tmp_path / "my.rules").unlink()
    assert chunks(spacy.load(tmp_path / "model")(TEXT)) == expected
    assert chunks(pickle.loads(pickle.dumps(nlp))(TEXT)) == expected


def test_stale_constraints_bind_nothing(constrained):
    nlp = constrained('IF lower[0] = "in" THEN O')
    merged, again = nlp(TEXT), nlp(TEXT)
    with merged.retokenize() as retokenizer:
        retokenizer.merge(merged[:2])
    assert "O" not in chunks(nlp.get_pipe("crf_chunker")(merged))[:-1]
    component = nlp.get_pipe("association_constraints")
    component.set_rules(component.rules.with_rules([]))
    assert chunks(nlp(again)) == PLAIN


@pytest.mark.parametrize(
    "rule, message",
    [
        ("IF TRUE THEN O VOTES 2", "write WEIGHT"),
        ('IF label[-1] = "O" THEN O', "before any label"),
        ('IF chunk[0] = "O" THEN O', "column to be predicted"),
    ],
)
def test_refusals_give_the_line(constrained, rule, message):
    with pytest.raises(SeqRulesError, match=f"my.rules.*2.*{message}"):
        constrained("# mine", rule)(TEXT)


def test_mined_constraints_put_a_weak_crf_right(train, sentences):
    settings = {"miner": {"lsupp": 3, "folds": 2}}
    nlp = train(
        given=["tag"], association_constraints=settings, crf_chunker={"templates": ["tag[0]"]}
    )
    component, n_forced = nlp.get_pipe("association_constraints"), 0
    for sentence in sentences:
        doc = nlp(make_doc(nlp.vocab, [sentence], ["tag"]))
        for each, label, gold in zip(component.explain(doc), chunks(doc), sentence.column("chunk")):
            assert each.label is None or each.label == label == gold
            n_forced += each.label is not None
    assert n_forced > 20
    scores = nlp.evaluate(list(make_examples(nlp.vocab, sentences, given=["tag"])))
    with nlp.select_pipes(disable="association_constraints"):
        plain = nlp.evaluate(list(make_examples(nlp.vocab, sentences, given=["tag"])))
    assert scores["spans_chunks_f"] > plain["spans_chunks_f"]


def test_a_target_that_no_crf_has_is_refused(train):
    with pytest.raises(SeqRulesError, match='Set its target to "tag"'):
        train(association_constraints={}, crf_tagger={})


def test_a_mistyped_label_is_reported_before_any_text(constrained, tmp_path):
    nlp = constrained('IF lower[0] = "in" THEN B-PP', 'IF lower[0] IN {"a", "an"} THEN B-NPP')
    expected = r"line 2: the CRF has no label 'B-NPP'.*Did you mean"
    with pytest.warns(SeqRulesWarning, match=expected):
        nlp.get_pipe("association_constraints").initialize(list, nlp=nlp)
    nlp.to_disk(tmp_path / "model")
    with pytest.warns(SeqRulesWarning, match=f"rules.txt, {expected}"):
        spacy.load(tmp_path / "model")


def test_constraints_take_the_wider_tests(constrained):
    labels = chunks(
        constrained('IF lower[0] MATCHES /i./ AND lower[-3..-1] = "open" THEN I-NP')(TEXT)
    )
    assert labels[7] == "I-NP"
    with pytest.raises(SeqRulesError, match=r"line 1: .*corrections"):
        constrained('IF text = "new stores" THEN SPAN NP')(TEXT)
