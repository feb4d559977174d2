"""What training chooses is shown, saved, open to a setting, and can be given again."""

import copy
import json
import random
import warnings

import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example

import spacy_seqrules as seqrules
from spacy_seqrules import SeqRulesError, SeqRulesWarning
from spacy_seqrules.corpus import Sentence, make_examples, read_corpus
from spacy_seqrules.pipeline.training import crf, streaming
from spacy_seqrules.pipeline.training.corpus import Corpus

pytestmark = pytest.mark.filterwarnings("error::spacy_seqrules.errors.SeqRulesWarning")

PLAIN = [(f"Tobin waited {i} days. Then he left.", [(0, 5, "PER")]) for i in range(100)]
ODD = [(f"She joined Yippee! Brindle in {i}.", [(11, 26, "ORG")]) for i in range(20)]
DOSES = [(f"Give {n}mL daily.", [(5, 7, "QTY"), (7, 9, "UNIT")]) for n in range(10, 30)]


def choices(nlp, name="crf_ner"):
    return nlp.meta["seqrules"]["plan"][name]["choices"]


def documents(n, *, helpful):
    """Headlines, which end without a stop. If `helpful`, only a first mention shows a type."""
    rng = random.Random(0)
    for _ in range(n):
        name = "".join(rng.choices("abcdefghijk", k=6)).title()
        cue, kind = rng.choice([("mister", "PER"), ("in", "LOC")])
        later = [["they", "love"], ["all", "know"]] if helpful else [["we", "were", cue]] * 2
        for i, words in enumerate([["we", "were", cue], *later]):
            labels = ["O"] * len(words) + [f"B-{kind}"]
            yield Sentence({"word": [*words, name], "ent": labels}, starts_document=not i)
        yield Sentence({"word": ["so", "on"] * 45, "ent": ["O"] * 90})


def test_train_and_inspect_print_the_saved_plan(shell, records, save, tmp_path):
    options = ("-o", tmp_path, "--set", "crf_ner.sentences=lines")
    said = shell("train", "crf_ner", save(records[:30], "food.jsonl"), *options).stderr
    shown = shell("inspect", tmp_path).stdout
    nlp = spacy.load(tmp_path)
    assert set(choices(nlp)) == {
        *("tokenizer", "layout", "templates", "sentences", "mentions", "penalties")
    }
    for name, choice in choices(nlp).items():
        row = " ".join([name, choice["summary"], choice["reason"], choice["setting"]]).split()
        assert row in map(str.split, said.splitlines())
        assert row in map(str.split, shown.splitlines())
        assert set(choice["setting"].split(", ")) <= set(nlp.get_pipe_config("crf_ner"))
    assert choices(nlp)["sentences"]["reason"] == "the setting says so"
    assert "FOOD, TIME, TOOL" in shown and "food.jsonl" in shown and " MB" in shown
    found = json.loads(shell("inspect", tmp_path, "--json").stdout)
    assert found == seqrules.inspect_model(tmp_path)
    assert found["components"]["crf_ner"]["plan"] == nlp.meta["seqrules"]["plan"]["crf_ner"]


def test_a_pipeline_without_a_plan_is_inspected(recognizer):
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_ner", source=recognizer)
    assert "none was saved" in str(seqrules.inspect_model(nlp))
    with pytest.raises(SeqRulesError, match="no training plan"):
        seqrules.train("crf_ner", PLAIN, plan=nlp)


@pytest.mark.parametrize("factory", ["crf_ner", "rdr_ner"])
def test_a_plan_keeps_the_tokens_whatever_the_new_data(factory):
    with pytest.warns(SeqRulesWarning, match="now cuts text between a digit and a letter"):
        first = seqrules.train(factory, DOSES, lang="de")
    rooms = [(f"Raum{n} ist frei.", [(4, 6, "ROOM")]) for n in range(10, 30)]
    with pytest.warns(SeqRulesWarning, match="20 of 22 spans .* the earlier plan says so"):
        again = seqrules.train(factory, rooms + DOSES[:1], plan=first)
    assert again.lang == "de"
    assert again.tokenizer.to_bytes(exclude=["vocab"]) == first.tokenizer.to_bytes(
        exclude=["vocab"]
    )
    assert [token.text for token in again("Raum12 75mL")] == ["Raum12", "75", "mL"]


def test_a_plan_repeats_no_trial(shell, tmp_path, monkeypatch):
    corpus = list(documents(120, helpful=True))
    first = seqrules.train("crf_ner", corpus, output=tmp_path / "first")
    assert choices(first)["mentions"]["value"] and "trial" in choices(first)["mentions"]["reason"]
    monkeypatch.setattr(crf, "scores_with_and_without", None)
    again = seqrules.train("crf_ner", corpus, plan=first.meta["seqrules"]["plan"])
    assert again.get_pipe("crf_ner").to_bytes() == first.get_pipe("crf_ner").to_bytes()

    options = ("--plan", tmp_path / "first", "-o", tmp_path / "few")
    shell("train", "crf_ner", "-", *options, input="Ann B-PER\nleft O\n")
    assert spacy.load(tmp_path / "few").get_pipe("crf_ner").trained.featurizer.mentions
    without = seqrules.train(
        "crf_ner", corpus[:8], plan=first, settings={"crf_ner.mentions": False}
    )
    assert not without.get_pipe("crf_ner").trained.featurizer.mentions


@pytest.mark.parametrize("helpful", [False, True])
def test_a_trial_leaves_the_model_that_its_setting_gives(helpful, monkeypatch):
    corpus = list(documents(120, helpful=helpful))
    tried = seqrules.train("crf_ner", corpus)
    assert choices(tried)["mentions"]["value"] == helpful
    chosen = seqrules.train("crf_ner", corpus, settings={"crf_ner.mentions": helpful})
    monkeypatch.setattr(streaming, "START_TOKENS", 8000)
    streamed = seqrules.train("crf_ner", corpus)
    assert streamed.meta["seqrules"]["plan"]["crf_ner"]["basis"].startswith("the first 8,0")
    assert len({nlp.get_pipe("crf_ner").to_bytes() for nlp in (tried, chosen, streamed)}) == 1


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda plan: plan.update(version=2), "format version 2.*Upgrade"),
        (lambda plan: plan.update(lang="de"), "in the language de"),
        (lambda plan: plan["choices"].pop("tokenizer"), "damaged"),
        (lambda plan: plan["choices"]["sentences"]["value"].update(unit="line"), "damaged"),
        (lambda plan: plan["choices"]["tokenizer"]["value"].update(cuts={"(": ""}), "damaged"),
    ],
)
def test_a_plan_that_does_not_fit_is_refused(recognizer, change, message):
    plans = copy.deepcopy(recognizer.meta["seqrules"]["plan"])
    change(plans["crf_ner"])
    with pytest.raises(SeqRulesError, match=message):
        seqrules.train("crf_ner", PLAIN, plan=plans, lang="en")


def test_a_plan_is_for_its_own_components(recognizer):
    with pytest.raises(SeqRulesError, match="The plan is for crf_ner"):
        seqrules.train("rdr_ner", PLAIN, plan=recognizer)


@pytest.mark.parametrize("first", [[], ["A"]])
def test_a_short_first_doc_does_not_make_it_a_corpus_of_characters(first):
    nlp = spacy.blank("xx")
    nlp.add_pipe("crf_tagger")

    def example(words):
        spaces, starts = [False] * len(words), [word == "Dogs" for word in words]
        gold = Doc(nlp.vocab, words, spaces, tags=words, sent_starts=starts)
        return Example(Doc(nlp.vocab, words, spaces), gold)

    nlp.initialize(lambda: [example(first), example(["Dogs", "bark", "."] * 9)])
    assert choices(nlp, "crf_tagger")["layout"]["value"] == []


def test_one_odd_span_is_an_exception_and_many_change_the_unit():
    nlp = seqrules.train("crf_ner", PLAIN + ODD[:1])
    ner = nlp.get_pipe("crf_ner")
    assert len(ner.nbest(nlp.make_doc("Tobin waited. Then he left. Tobin came back."), 1)) == 3
    assert [span.text for span in nlp(ODD[0][0]).ents] == ["Yippee! Brindle"]
    assert choices(nlp)["sentences"]["reason"] == "1 of 101 spans cross a guessed end"
    assert choices(seqrules.train("crf_ner", PLAIN + ODD))["sentences"]["value"]["unit"] == "lines"


def test_spans_that_the_start_of_a_stream_did_not_foresee_are_counted(monkeypatch):
    monkeypatch.setattr(streaming, "START_TOKENS", 500)
    with pytest.warns(SeqRulesWarning) as caught:
        seqrules.train("crf_ner", PLAIN + ODD + DOSES)
    inside, across = (str(warning.message) for warning in caught)
    assert inside.startswith("40 of 160 spans start or end inside a token, first '10' on line 121")
    assert across.startswith("20 of 160 spans cross the end of a sentence, first 'Yippee! Brindle'")
    assert "made from the first 504 tokens" in inside and '"crf_ner.sentences"' in across


def test_a_large_corpus_is_read_again_whole(example_of, monkeypatch):
    monkeypatch.setattr(streaming, "START_TOKENS", 20)
    examples = [example_of(text, spans) for text, spans in PLAIN[:10]]
    corpus = Corpus.open(lambda: examples)
    assert len(corpus.sample) == 3 and list(corpus()) == list(corpus()) == examples
    stream = iter(examples)
    assert Corpus.open(lambda: stream).in_memory().sample == examples


@pytest.fixture(scope="module")
def example_of(recognizer):
    return lambda text, gold: Example.from_dict(recognizer.make_doc(text), {"entities": gold})


def test_a_negated_span_is_unlabelled(example_of):
    nlp = spacy.blank("en")
    ner = nlp.add_pipe("crf_ner")
    with pytest.warns(SeqRulesWarning, match="'!LOC' only say what they are not"):
        nlp.initialize(lambda: [example_of("Tobin left Quarrow", ["U-!LOC", "O", "U-LOC"])])
    assert ner.labels == ("LOC",)


def test_examples_that_have_lost_all_their_spans_are_pointed_out(example_of):
    with pytest.warns(UserWarning, match="W030"):
        examples = [example_of(text, spans) for text, spans in DOSES]
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_ner")
    with pytest.warns(SeqRulesWarning, match="no spans.*Example.from_dict.*seqrules.train"):
        nlp.initialize(lambda: examples)


def test_reading_does_not_give_up_on_spans_that_training_can_mend(save):
    path, nlp = save(DOSES), spacy.blank("en")
    nlp.add_pipe("crf_ner")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        examples = list(make_examples(nlp.vocab, read_corpus(path)))
        nlp.initialize(lambda: examples)
    reading, training = (str(warning.message) for warning in caught)
    assert "Training adapts the tokenizer" in reading and "now cuts" in training
    assert [span.text for span in nlp("Give 75mL daily.").ents] == ["75", "mL"]


def test_rules_need_no_labelled_corpus(shell, tmp_path):
    (rules := tmp_path / "drugs.rules").write_text('IF lower = "zorbin" THEN SPAN DRUG\n')
    options = ("-o", tmp_path / "model", "--set", f"rule_ner.rules={rules}")
    shell("train", "rule_ner", "-", *options, input="Zorbin\nhelps\n.\n\nIt\nis\nnew\n.\n")
    assert spacy.load(tmp_path / "model")("Try Zorbin.").ents[0].label_ == "DRUG"
