import random
from contextlib import suppress

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc

from spacy_seqrules.corpus import make_examples
from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.rules.rule import RuleFile
from tests.rules.oracle import holds

pytestmark = pytest.mark.usefixtures("few_special_cases")


@pytest.fixture
def corpus(example):
    return [
        example("to run `` fast", tags=["TO", "VB", "``", "RB"]),
        example("they run -LRB- a", tags=["PRP", "VB", "-LRB-", "NN"]),
    ] * 5


@pytest.fixture
def nlp(train, corpus):
    return train(corpus, rdr_tagger={"templates": ["text[0]", "text[-1] & text[0]"]})


@pytest.fixture
def tagger(nlp):
    return nlp.get_pipe("rdr_tagger")


def tags(doc):
    return [token.tag_ for token in doc]


@pytest.mark.parametrize("has_rules", [True, False])
def test_only_tokens_that_the_rule_matches_change(train, unseen, has_rules):
    nlp = train(rdr_tagger={"templates": ["lower[0]", "guess[-1]", "guess[0] & guess[1]"]})
    tagger, rng = nlp.get_pipe("rdr_tagger"), random.Random(0)
    if not has_rules:
        tagger.set_rules(RuleFile())
    plain = [[word for word in each.words if word.isalpha()] for each in unseen[:30]]
    docs = [Doc(nlp.vocab, words=words) for words in plain if words]
    guess = tagger.trained.model.initial.lexicon
    columns = [
        {"lower": [t.lower_ for t in doc], "guess": [guess(t.text) for t in doc], "tag": doc}
        for doc in docs
    ]
    cases = [(own, i) for own in columns for i in range(len(own["tag"]))]
    for _ in range(15):
        case, label = rng.randrange(len(cases)), rng.choice(tagger.labels)
        own, i = cases[case]
        condition = rng.choice([None, f'guess[0] = "{own["guess"][i]}"'])
        before = tagger.predict(docs).to_strings()
        rule = tagger.teach(own["tag"], i, label, condition=condition)
        after = tagger.predict(docs).to_strings()
        assert after[case] == label
        for each, old, new in zip(cases, before, after):
            assert old == new or (holds(rule, *each) and new == label)


def test_a_proposal_spares_the_corpus_and_survives_saving(nlp, tagger, corpus, tmp_path):
    (tmp_path / "rules").write_text("# mine\n" + 'IF guess[0] = "VB" THEN VB  # verbs\n')
    tagger.set_rules(tmp_path / "rules")
    rule = tagger.teach(nlp("a \n run"), 2, "NN", corpus=corpus)
    assert list(map(str, rule.conditions)) == ['text[-1] = "a"', 'text[0] = "run"']
    assert tagger.teach(nlp("a run"), 1, "NN") is None
    nlp.to_disk(tmp_path / "model")
    assert tags(spacy.load(tmp_path / "model")("a run to run")) == ["NN", "NN", "TO", "VB"]
    text = (tmp_path / "model" / "rdr_tagger" / "rules.txt").read_text()
    assert all(comment in text for comment in ("# mine", "# verbs", "# taught at"))


def test_a_proposal_spells_words_as_the_corpus_did(nlp, tagger):
    rule = tagger.teach(nlp('"run'), 1, "NN")
    assert rule.conditions[0].value == "``"
    assert tags(nlp('"run')) == ["``", "NN"]


@pytest.mark.parametrize(
    ("index", "label", "condition", "message"),
    [
        (1, "NN", 'text[0] = "run"', r'break 10 of(.|\n)*VB in "to \[run\] `` fast"'),
        (1, "NN", 'text[-1] = "to"', "does not hold"),
        (1, "NN", "text[0]", "condition"),
        (1, "NNN", None, "NNN is unknown.*such as NN,"),
        (2, "NN", None, "whitespace"),
        (3, "NN", None, "no token 3"),
    ],
)
def test_a_refusal_changes_nothing(nlp, tagger, corpus, index, label, condition, message):
    before = tagger.to_bytes()
    with pytest.raises(SeqRulesError, match=message):
        tagger.teach(nlp("a run\n"), index, label, condition=condition, corpus=corpus)
    assert tagger.to_bytes() == before


def test_a_rule_that_undoes_its_own_condition_is_refused(nlp, tagger):
    with pytest.raises(SeqRulesError, match="also change a label before"):
        tagger.teach(nlp("run run run"), 2, "NN", condition='label[-1] = "VB"')


@pytest.mark.parametrize("given", [(), ("tag",)])
def test_a_chunker_keeps_every_right_token_of_the_corpus(train, unseen, given):
    nlp = train(given=given, rdr_chunker={})
    chunker = nlp.get_pipe("rdr_chunker")
    examples = list(make_examples(nlp.vocab, unseen[:20], given=given))
    docs = [example.predicted for example in examples]
    gold = np.array([label for each in examples for label in chunker.target.gold(each.reference)])
    places = [(doc, i) for doc in docs for i in range(len(doc))]
    first = right = gold == chunker.predict(docs).to_strings()
    for case in np.flatnonzero(~first)[:8]:
        with suppress(SeqRulesError):
            chunker.teach(*places[case], str(gold[case]), corpus=examples)
        before, right = right, gold == chunker.predict(docs).to_strings()
        assert right[before].all()
    assert right.sum() > first.sum()
