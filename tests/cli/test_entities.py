"""Every method on entities."""

import json
import random

import pytest
import spacy

from spacy_seqrules import audit
from spacy_seqrules.corpus import make_examples, read_corpus

SYLLABLES = [consonant + vowel for consonant in "bdklmnrst" for vowel in "aeiou"]
CONTEXTS = {"PER": ("Mr", "said"), "LOC": ("in", "today"), "ORG": ("at", "shares")}


def invent(seed, n_sentences):
    """Sentences of (word, label). Half of the names are famous, and need no telling context."""
    rng, sentences = random.Random(seed), []
    for _ in range(n_sentences):
        kind = rng.choice(list(CONTEXTS))
        is_famous = rng.random() < 0.5
        source = random.Random(f"{kind}{rng.randrange(4)}") if is_famous else rng
        name = [
            "".join(source.choices(SYLLABLES, k=3)).title() for _ in range(source.randint(1, 2))
        ]
        before, after = ("of", "too") if is_famous else CONTEXTS[kind]
        words = ["we", rng.choice(["heard", "spoke", "read"]), before, *name, after, "."]
        labels = ["O"] * 3 + [f"B-{kind}", f"I-{kind}"][: len(name)] + ["O"] * 2
        sentences.append(list(zip(words, labels)))
    return sentences


@pytest.fixture(scope="module")
def corpus(write):
    return write(invent(0, 300))


@pytest.fixture(scope="module")
def new_text(write):
    return write(invent(1, 100))


@pytest.fixture(scope="module")
def recognizer(run, corpus, tmp_path_factory):
    path = tmp_path_factory.mktemp("ner")
    run("train", "crf_ner", corpus, "-o", path)
    return path


@pytest.fixture(scope="module")
def f_score(run, new_text):
    return lambda model: json.loads(run("evaluate", model, new_text, "--json").stdout)["ents_f"]


def test_the_defaults_find_both_known_and_new_names(recognizer, f_score):
    assert f_score(recognizer) > 0.97


def test_look_ups_are_saved_and_grow_with_a_warm_start(run, write, corpus, tmp_path):
    def read(model, text):
        nlp = spacy.load(model)
        table = nlp.get_pipe("crf_ner").trained.featurizer.encode([nlp.make_doc(text)]).table
        return [
            [table.codebooks[name][code] for code in table.column(name)]
            for name in ("usual_label", "known_name")
        ]

    first = write([[("Ann", "B-PER"), ("Lee", "I-PER"), ("left", "O")]])
    second = write([[("Oslo", "B-LOC"), ("left", "O")]])
    templates = 'crf_ner.templates=["usual_label[0]", "known_name[0]"]'
    run("train", "crf_ner", first, "-o", tmp_path / "a", "--set", templates)
    assert read(tmp_path / "a", "ANN Lee left Oslo") == [["PER", "PER", "O", "<new>"], [*"BEOO"]]
    start = f"crf_ner.warm_start={tmp_path / 'a'}"
    run("train", "crf_ner", second, "-o", tmp_path / "b", "--set", start)
    assert read(tmp_path / "b", "ANN Lee left Oslo") == [["PER", "PER", "O", "LOC"], [*"BEOS"]]


def test_rules_extracted_on_the_training_text_find_new_names(
    run, recognizer, corpus, f_score, tmp_path
):
    run("extract", recognizer, corpus, "-o", tmp_path, "--max-rules", 40)
    assert spacy.load(tmp_path).pipe_names == ["rule_ner"]
    assert f_score(tmp_path) > 0.95


def test_mined_constraints_bind_a_recognizer(corpus):
    nlp = spacy.blank("en")
    ner = nlp.add_pipe("crf_ner", config={"templates": ["bias", "shape[0]"]})
    examples = list(make_examples(nlp.vocab, read_corpus(corpus)))
    nlp.initialize(lambda: examples)
    texts = [f"we heard {before} Zorro {after} ." for before, after in CONTEXTS.values()]
    assert len({nlp(text).ents[0].label_ for text in texts}) == 1
    config = {"target": "ent", "miner": {"lsupp": 5, "folds": 1}}
    constraints = nlp.add_pipe("association_constraints", before=ner.name, config=config)
    constraints.initialize(lambda: examples, nlp=nlp)
    assert [nlp(text).ents[0].label_ for text in texts] == list(CONTEXTS)


def test_the_audit_puts_planted_errors_first(write, tmp_path):
    sentences, lines, line = invent(0, 900), set(), 1
    for number, sentence in enumerate(sentences):
        if number % 60 == 0 and len(sentence) == 6:
            word, label = sentence[3]
            sentence[3] = word, "B-LOC" if label == "B-PER" else "B-PER"
            lines.add(line + 3)
        line += len(sentence) + 1
    audit(write(sentences), top=len(lines)).write(tmp_path / "found.jsonl")
    found = (tmp_path / "found.jsonl").read_text("utf-8")
    assert len(lines) > 3
    assert {json.loads(each)["line"] for each in found.splitlines()} == lines


def test_a_later_component_meets_the_mistakes_that_new_names_cause(write):
    rng = random.Random(0)
    names = ["".join(rng.choices(SYLLABLES, k=4)) for _ in range(200)]
    path = write([[("see", "O"), (name, rng.choice(["B-PER", "B-LOC"]))] for name in names])
    nlp = spacy.blank("en")
    ner = nlp.add_pipe("crf_ner")
    examples = list(make_examples(nlp.vocab, read_corpus(path)))
    nlp.initialize(lambda: examples)
    docs, references = zip(*((each.predicted, each.reference) for each in examples))
    ner.annotate_out_of_fold(docs, references)
    right = sum(doc[1].ent_type_ == gold[1].ent_type_ for doc, gold in zip(docs, references))
    assert 70 < right < 130  # Nothing but its own label tells a name's type.
