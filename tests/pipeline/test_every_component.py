"""What every component must stand at run time, whatever its method."""

import os
import pickle
import subprocess
import sys
import time
import tracemalloc
import unicodedata
from dataclasses import replace
from functools import cache

import pytest
import spacy
from spacy.tokens import Doc, Span

from spacy_seqrules.corpus import Sentence, make_examples, span_labels, write_corpus
from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.pipeline.base import serialization

SEGMENTER = "rdr_segmenter"
TAGGERS = ["crf_tagger", "rule_tagger", "rdr_tagger"]
CHUNKERS = ["crf_chunker", "rule_chunker", "rdr_chunker", "allis_chunker"]
RECOGNIZERS = ["crf_ner", "rule_ner", "rdr_ner"]
WRITERS = [*TAGGERS, *CHUNKERS, *RECOGNIZERS]
LABELLERS = [*WRITERS, "association_constraints"]
EVERY = [*LABELLERS, SEGMENTER]

# Only its accented word tells the first sentence from the second.
ROWS = [
    "the/DT/B-NP/O café/NN/I-NP/B-LOC opens/VBZ/B-VP/O",
    "the/DT/B-NP/O very/RB/O/O opens/VBZ/B-VP/O",
    "in/IN/B-PP/O New/NNP/B-NP/B-LOC York/NNP/I-NP/I-LOC",
    "a/DT/B-NP/O door/NN/I-NP/O closes/VBZ/B-VP/O ././O/O",
]
SENTENCES = [
    Sentence(dict(zip(("word", "tag", "chunk", "ent"), map(list, zip(*cells)))))
    for cells in ([token.split("/") for token in row.split()] for row in ROWS)
]
SPAN_RULES = """\
IF lower[0] = "café" THEN B-{0}
IF tag[0] = "NNP" AND tag[-1] = "IN" THEN B-{0}
IF tag[0] = "NNP" AND tag[-1] = "NNP" THEN I-{0}
"""
RULES = {
    "rule_tagger": 'IF lower[0] = "café" THEN NN\nIF lower[-1] = "new" THEN NNP\n',
    "rule_chunker": SPAN_RULES.format("NP"),
    "rule_ner": SPAN_RULES.format("LOC"),
    "association_constraints": SPAN_RULES.format("NP"),
}


def blank(factory, **config):
    if factory == SEGMENTER:
        tokenizer = {"@tokenizers": "spacy_seqrules.RDRSegmenter.v1"}
        return spacy.blank("xx", config={"nlp": {"tokenizer": tokenizer}})
    nlp = spacy.blank("xx")
    nlp.add_pipe(factory, config=config)
    return nlp


def component(nlp):
    return nlp.pipeline[0][1] if nlp.pipeline else nlp.tokenizer


def given(factory):
    return [] if factory in TAGGERS else ["tag"]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """A pipeline of one component. Tests share it, and must not change it."""

    @cache
    def trained(factory, form="NFC", **config):
        sentences = [respelt(each, form) for each in SENTENCES]
        if factory == SEGMENTER:
            words = ["the", unicodedata.normalize(form, "café opens"), "New York"]
            sentences = [Sentence({"word": words, "tag": ["X"] * 3})]
        if factory in RULES:
            path = tmp_path_factory.mktemp("rules") / "own.rules"
            path.write_text(unicodedata.normalize(form, RULES[factory]), "utf-8")
            config["rules"] = str(path)
        nlp = blank(factory, **config)
        examples = list(make_examples(nlp.vocab, sentences * 12, given=given(factory)))
        nlp.initialize(lambda: examples)
        return nlp

    return trained


def respelt(sentence, form):
    words = [unicodedata.normalize(form, word) for word in sentence.words]
    return replace(sentence, columns=sentence.columns | {"word": words})


def doc_for(nlp, words, tags):
    if not nlp.pipeline:
        return " ".join(words)
    return Doc(nlp.vocab, words=words, tags=tags if given(nlp.pipe_names[0]) else None)


def sample(nlp, form="NFC", times=1):
    words = [word for each in SENTENCES[:3] for word in respelt(each, form).words]
    tags = [tag for each in SENTENCES[:3] for tag in each.column("tag")]
    return doc_for(nlp, words * times, tags * times)


def result(nlp, doc):
    """What the component makes of each token but whitespace."""
    doc = nlp(doc)
    if not nlp.pipeline:
        labels = [len(token.text.split()) for token in doc]
    elif (factory := nlp.pipe_names[0]) in TAGGERS:
        labels = [token.tag_ for token in doc]
    elif factory in WRITERS:
        labels = span_labels(doc, "chunks" if factory in CHUNKERS else None) or ["O"] * len(doc)
    else:
        return [each.label for each in component(nlp).explain(doc)]
    return [label for label, token in zip(labels, doc, strict=True) if not token.is_space]


def test_no_factory_is_left_out():
    spacy.blank("xx")  # loads the entry points
    ours = {
        name
        for name, factory in spacy.registry.factories.get_all().items()
        if factory.__module__.startswith("spacy_seqrules")
    }
    # Those wrap an analyser, label nothing, or learn by updates, and have tests of their own.
    others = {"kiwi_tagger", "merge_chunks", *(name for name in ours if name.startswith("neural_"))}
    assert ours - others == set(LABELLERS)


@pytest.mark.parametrize("factory", EVERY)
def test_the_smallest_docs(trained, factory):
    nlp = trained(factory)
    for text in ("", " ", "\n\n", " \t\xa0\u2028"):
        doc = nlp(text)
        assert (doc.text, result(nlp, text)) == (text, [])
        assert not doc.ents and not doc.spans.get("chunks")
        assert factory == SEGMENTER or component(nlp).explain(doc) == []
    assert len(result(nlp, doc_for(nlp, ["unseen"], ["NEW"]))) == 1
    texts = ["", sample(nlp), "\n", sample(nlp), ""]
    assert [len(doc.text.split()) for doc in nlp.pipe(texts)] == [0, 9, 0, 9, 0]


@pytest.mark.parametrize("factory", LABELLERS)
def test_whitespace_tokens_change_nothing(trained, factory):
    nlp = trained(factory)
    plain = sample(nlp)
    words = ["\t", *(each for token in plain for each in (token.text, " "))]
    tags = ["", *(each for token in plain for each in (token.tag_, ""))]
    doc = doc_for(nlp, words, tags)
    assert result(nlp, doc) == result(nlp, plain)
    spans = [*doc.ents, *doc.spans.get("chunks", ())]
    assert not any(span[0].is_space or span[-1].is_space for span in spans)


@pytest.mark.parametrize("factory", EVERY)
def test_a_doc_without_boundaries_takes_linear_time_and_memory(trained, factory):
    nlp, costs = trained(factory), []
    for times in (300, 3000):
        doc = sample(nlp, times=times)
        tracemalloc.start()
        start = time.process_time()
        nlp(doc)
        costs.append((time.process_time() - start, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    (short_time, short_memory), (long_time, long_memory) = costs
    assert long_time < 30 * short_time + 0.2 and long_memory < 20 * short_memory


@pytest.mark.parametrize("factory", EVERY)
@pytest.mark.parametrize("learnt", ["NFC", "NFD"])
def test_accents_match_however_they_are_composed(trained, factory, learnt):
    clean = trained(factory)
    nlp = clean if learnt == "NFC" else trained(factory, learnt)
    for form in ("NFC", "NFD"):
        assert result(nlp, sample(nlp, form)) == result(clean, sample(clean))
        assert unicodedata.normalize(form, "café") in nlp(sample(nlp, form)).text


@pytest.mark.parametrize("factory", WRITERS)
@pytest.mark.parametrize("overwrite", [False, True])
def test_existing_labels_are_kept_or_replaced(trained, factory, overwrite):
    nlp = trained(factory, overwrite=overwrite)
    own, doc = result(nlp, sample(nlp)), sample(nlp)
    if factory in TAGGERS:
        doc[6].tag_ = doc[7].tag_ = "OLD"
    elif factory in CHUNKERS:
        doc.spans["chunks"] = [Span(doc, 6, 8, "OLD")]  # It overlaps New York.
    else:
        doc.ents = [Span(doc, 6, 8, "OLD")]
    labels = result(nlp, doc)
    if overwrite:
        assert [label for label in labels if label] == [label for label in own if label]
    else:
        assert labels[:3] == own[:3]
        assert ["OLD" in label for label in labels[5:]] == [False, True, True, False]


@pytest.mark.parametrize("factory", LABELLERS)
def test_an_untrained_component_is_refused_also_after_saving(factory, tmp_path):
    nlp = blank(factory)
    nlp.to_disk(tmp_path)
    for each in (nlp, spacy.load(tmp_path), pickle.loads(pickle.dumps(nlp))):
        with pytest.raises(SeqRulesError, match=f"'{factory}' (is not trained|has no rules)"):
            each("the door")


@pytest.mark.parametrize(
    "factory", [each for each in LABELLERS if given(each) and each != "rdr_ner"]
)
def test_a_doc_without_tags_is_refused_also_among_good_ones(trained, factory):
    nlp = trained(factory)
    with pytest.raises(SeqRulesError, match="'tag', which this Doc lacks"):
        list(nlp.pipe([sample(nlp), "the door", sample(nlp)]))


@pytest.mark.parametrize("factory", WRITERS)
@pytest.mark.parametrize("label", ["B-LST", "O"])
def test_gold_that_training_never_saw_is_scored(trained, factory, label):
    nlp = trained(factory)
    columns = {name: [label] * 3 for name in {"tag", "chunk", "ent"} - set(given(factory))}
    sentence = replace(SENTENCES[0], columns=SENTENCES[0].columns | columns)
    scores = nlp.evaluate(make_examples(nlp.vocab, [sentence], given=given(factory)))
    key = "tag_acc" if factory in TAGGERS else "spans_chunks_f" if factory in CHUNKERS else "ents_f"
    assert scores[key] == 0


@pytest.mark.parametrize("factory", EVERY)
def test_every_copy_labels_alike_and_has_the_same_bytes(trained, factory, tmp_path):
    nlp = trained(factory)
    nlp.to_disk(tmp_path)
    from_bytes = blank(factory).from_bytes(nlp.to_bytes())
    for copy in (spacy.load(tmp_path), from_bytes, pickle.loads(pickle.dumps(nlp))):
        assert result(copy, sample(copy)) == result(nlp, sample(nlp))
        assert component(copy).to_bytes() == component(nlp).to_bytes()


@pytest.mark.parametrize("factory", EVERY)
def test_a_bad_model_is_refused_and_the_loaded_one_stays(trained, factory, tmp_path, monkeypatch):
    good = component(trained(factory))
    loaded = component(blank(factory)).from_bytes(good.to_bytes())
    good.to_disk(tmp_path)
    content, middle = (tmp_path / "model").read_bytes(), -3
    flipped = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
    for damaged in (b"", content[:-1], flipped, pickle.dumps(print)):
        (tmp_path / "model").write_bytes(damaged)
        with pytest.raises(SeqRulesError, match=r"model: .*(damaged|not a)"):
            loaded.from_disk(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(serialization, "_BUNDLE_VERSION", 99)
        newer = good.to_bytes()
    with pytest.raises(SeqRulesError, match=r"version 99.*Upgrade"):
        loaded.from_bytes(newer)
    assert loaded.to_bytes() == good.to_bytes()


def test_another_process_learns_the_same_bytes(sentences, tmp_path, capsys):
    """Its strings hash differently, so any order that comes from a set shows."""
    write_corpus(sentences[:40], tmp_path / "corpus.conll")
    code = """
import zlib, spacy
from spacy_seqrules.corpus import Sentence, make_examples, read_corpus

sentences = list(read_corpus(PATH))
nlp = spacy.blank("xx")
for factory in ("crf_tagger", "rdr_tagger", "crf_chunker", "rdr_chunker", "allis_chunker"):
    nlp.add_pipe(factory)
miner = {"@misc": "spacy_seqrules.Miner.v1", "window": 1}
nlp.add_pipe("association_constraints", before="crf_chunker", config={"miner": miner})
nlp.initialize(lambda: make_examples(nlp.vocab, sentences))
segmenter = spacy.registry.tokenizers.get("spacy_seqrules.RDRSegmenter.v1")()(nlp)
joined = [Sentence({"word": [" ".join(each.words[:2]), *each.words[2:]]}) for each in sentences]
segmenter.initialize(lambda: make_examples(nlp.vocab, joined))
print([zlib.crc32(each.to_bytes()) for each in (segmenter, *dict(nlp.pipeline).values())])
""".replace("PATH", repr(str(tmp_path / "corpus.conll")))
    exec(code, {})
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    other = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert capsys.readouterr().out == other
