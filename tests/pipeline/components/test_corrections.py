import pickle
import random

import pytest
import spacy
from spacy.tokens import Doc

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.rules.text_format import parse_rules

pytestmark = pytest.mark.usefixtures("few_special_cases")

SETTINGS = {"templates": ["bias", "lower[0]"], "confidence": True}
TEXT = "Bob Lee visited Oslo ."
RULE = '# Mine\nIF lower[0]="lee"   THEN I-LOC\n'
PLAIN, CORRECTED = [("Bob Lee", "PER"), ("Oslo", "LOC")], [("Bob Lee", "LOC"), ("Oslo", "LOC")]


def entities(doc):
    return [(span.text, span.label_) for span in doc.ents]


def correct(nlp, text, name="crf_ner"):
    nlp.get_pipe(name).set_corrections(parse_rules(text.splitlines()))


@pytest.fixture(params=["iob2", "bioes"])
def ner(request, train, entity_examples):
    return train(entity_examples, crf_ner={**SETTINGS, "scheme": request.param})


def test_corrections_override_and_the_neighbours_adapt(ner):
    assert entities(ner(TEXT)) == PLAIN
    correct(ner, RULE)
    doc, component = ner(TEXT), ner.get_pipe("crf_ner")
    assert entities(doc) == CORRECTED
    assert entities(ner("Lee")) == [("Lee", "LOC")]
    assert doc[1]._.ent_confidence == pytest.approx(1)
    assert component.marginals(doc)[1, component.token_labels.index("I-LOC")] == pytest.approx(1)
    assert {labels[1] for labels, _ in component.nbest(doc, 3)[0][1]} == {"I-LOC"}
    explanation = component.explain(doc)[1]
    assert explanation.label == "I-LOC"
    assert explanation.reasons[0].text == 'IF lower[0] = "lee" THEN I-LOC'

    correct(ner, 'IF guess[0] = "B-LOC" AND label[-1] = "O" THEN O')
    assert [label for _, label in entities(ner(TEXT))] == ["PER"]
    with pytest.raises(SeqRulesError, match=r"B-ORG is unknown.*was trained on"):
        correct(ner, "IF TRUE THEN B-ORG")
    assert [label for _, label in entities(ner(TEXT))] == ["PER"]


def test_an_i_that_cannot_continue_opens_a_span(ner):
    correct(ner, f'{RULE}IF lower[0] = "bob" THEN O')
    assert entities(ner(TEXT)) == [("Lee", "LOC"), ("Oslo", "LOC")]
    correct(ner, RULE)
    doc = Doc(ner.vocab, words=TEXT.split(), ents=["B-PER", "O", "O", "O", "O"])
    assert entities(ner(doc)) == [("Bob", "PER"), ("Lee", "LOC"), ("Oslo", "LOC")]


def test_any_conflict_gives_whole_spans_and_leaves_kept_ones(ner):
    rng, component, words = random.Random(0), ner.get_pipe("crf_ner"), TEXT.split()
    for _ in range(30):
        rules = [
            f'IF text[0] = "{rng.choice(words)}" THEN {rng.choice(component.token_labels)}'
            for _ in range(6)
        ]
        correct(ner, "\n".join(rules))
        place, label = rng.randrange(len(words)), rng.choice(["PER", "ORG"])
        ents = [f"B-{label}" if i == place else "O" for i in range(len(words))]
        doc = ner(Doc(ner.vocab, words=words, ents=ents))
        assert (words[place], label) in entities(doc)
        labels = component.predict([doc]).to_strings()
        for before, own in zip(["O", *labels], labels):
            assert own[0] != "I" or before[1:] == own[1:]
        assert component.marginals(doc).sum(axis=1) == pytest.approx(1, abs=1e-4)


def test_corrections_survive_saving_editing_and_retraining(train, entity_examples, tmp_path):
    (source := tmp_path / "mine.rules").write_text(RULE)
    nlp = train(entity_examples, crf_ner={**SETTINGS, "corrections": str(source)})
    assert entities(pickle.loads(pickle.dumps(nlp))(TEXT)) == CORRECTED
    nlp.to_disk(tmp_path / "saved")
    source.unlink()
    path = tmp_path / "saved/crf_ner/corrections.txt"
    path.write_text(edited := path.read_text() + 'IF lower[0] = "oslo" THEN O\n', "utf-16")
    nlp = spacy.load(tmp_path / "saved")
    assert entities(nlp(TEXT)) == CORRECTED[:1]
    nlp.initialize(lambda: entity_examples)
    assert entities(nlp(TEXT)) == CORRECTED[:1]
    nlp.to_disk(tmp_path / "saved")
    assert path.read_text() == edited


def test_a_later_component_learns_from_corrected_tags(train, example, tmp_path):
    (source := tmp_path / "mine.rules").write_text('IF lower[0] = "b" THEN A')
    lessons = [example("a b c", tags=list("ABC"), entities=["O", "O", "U-X"])] * 8
    nlp = train(
        lessons,
        crf_tagger={"templates": ["lower[0]"], "corrections": str(source)},
        crf_ner={"templates": ["tag[0]"]},
    )
    assert nlp.get_pipe("crf_ner").trained.featurizer.codebooks["tag"].values == ["A", "C"]


def test_corrections_are_spelt_like_the_corpus(train, example):
    nlp = train([example("it 's", tags=["A", "B"])], crf_tagger={"templates": ["lower[0]"]})
    correct(nlp, 'IF lower[0] = "’s" THEN A', "crf_tagger")
    assert [nlp(text)[1].tag_ for text in ("it's", "it’s")] == ["A", "A"]
