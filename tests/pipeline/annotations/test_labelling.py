"""What trained components do to Docs."""

import pickle

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc, Span
from spacy.training import Example

from spacy_seqrules.corpus import make_examples, span_labels
from spacy_seqrules.errors import SeqRulesError

NER = {"templates": ["bias", "lower[0]", "shape[0]"], "c1": 0.0, "c2": 0.1}


def triples(spans):
    return [(span.start, span.end, span.label_) for span in spans]


def entities(doc):
    return [(span.text, span.label_) for span in doc.ents]


@pytest.fixture(scope="module")
def ner(train, entity_examples):
    return train(entity_examples, crf_ner={**NER, "confidence": True})


def test_tags_chunks_and_noun_chunks(nlp):
    doc = nlp("The company will open the store.")
    assert [token.tag_ for token in doc] == ["DT", "NN", "MD", "VB", "DT", "NN", "."]
    assert triples(doc.spans["chunks"]) == [(0, 2, "NP"), (2, 4, "VP"), (4, 6, "NP")]
    assert [span.text for span in doc.noun_chunks] == ["The company", "the store"]
    assert [span.text for span in doc[1:].noun_chunks] == ["the store"]
    assert {"NP", "VP", "PP"} <= set(nlp.pipe_labels["crf_chunker"])


def test_a_batch_gives_what_single_docs_give(nlp, text, annotation):
    texts = ["", text, " ", "Yes", '"Unclosed', 'a " b', "\n\n", text.lower()]
    assert list(map(annotation, nlp.pipe(texts))) == [annotation(nlp(each)) for each in texts]


@pytest.mark.parametrize(("text", "n_words"), [("", 0), (" \n ", 0), ("Profit", 1)])
def test_the_smallest_docs(nlp, ner, text, n_words):
    for pipeline in (nlp, ner):
        doc = pipeline(text)
        for _, component in pipeline.pipeline:
            assert len(component.explain(doc)) == len(component.nbest(doc, 2)) == n_words
            assert component.marginals(doc).sum() == pytest.approx(n_words)


def test_whitespace_tokens_change_nothing(nlp, unseen):
    words = [word for sentence in unseen[:10] for word in sentence.words]
    plain = nlp(Doc(nlp.vocab, words=words))
    spaced = nlp(Doc(nlp.vocab, words=["\t", *(each for word in words for each in (word, "\n"))]))
    assert [token.tag_ for token in spaced[1:]] == [t for each in plain for t in (each.tag_, "")]
    assert triples(spaced.spans["chunks"]) == [
        (2 * start + 1, 2 * end, label) for start, end, label in triples(plain.spans["chunks"])
    ]


def test_a_doc_without_boundaries_is_labelled_by_sentence_and_gets_none(nlp, annotation):
    parts = ["Profit rose sharply.", "Did the stores open?", "They did."]
    doc = nlp(" ".join(parts))
    assert annotation(doc)[1] == [each for part in parts for each in annotation(nlp(part))[1]]
    assert not doc.has_annotation("SENT_START")


def test_no_span_crosses_a_given_boundary(nlp):
    for is_cut in (False, True):
        starts = [True, False, is_cut, False]
        doc = nlp(Doc(nlp.vocab, words=["The", "new", "company", "rose"], sent_starts=starts))
        assert any(span.start < 2 < span.end for span in doc.spans["chunks"]) != is_cut


def test_a_long_doc_without_any_boundary(saved):
    off = {"confidence": False}
    nlp = spacy.load(saved, config={"components": {"crf_tagger": off, "crf_chunker": off}})
    doc = nlp(Doc(nlp.vocab, words=["the", "company", "in"] * 40_000))
    assert [span.text for span in doc.noun_chunks][1:-1] == ["the company"] * 39_998


def test_docs_of_a_memory_zone(saved, text, annotation):
    nlp, results = spacy.load(saved), []
    for _ in range(2):
        with nlp.memory_zone():
            results.append(annotation(nlp(f"{text} Zorbs glimped.")))
    assert results == [annotation(nlp(f"{text} Zorbs glimped."))] * 2


def test_a_doc_without_tags_is_refused(nlp):
    with pytest.raises(SeqRulesError, match=r"attribute 'tag'.*earlier in the pipeline"):
        nlp("No tags here.", disable=["crf_tagger"])


@pytest.mark.parametrize("factory", ["crf_tagger", "crf_chunker", "crf_ner"])
def test_an_untrained_component_refuses_even_after_saving(factory):
    nlp = spacy.blank("en")
    component = nlp.add_pipe(factory)
    nlp.from_bytes(nlp.to_bytes())
    assert component.labels == ()
    for use in (nlp, component.explain, lambda doc: list(nlp.pipe([doc]))):
        with pytest.raises(SeqRulesError, match=f"'{factory}' is not trained"):
            use(nlp.make_doc("Hello"))


def test_the_error_handler_is_used():
    nlp, seen = spacy.blank("en"), []
    nlp.add_pipe("crf_tagger")
    nlp.set_error_handler(lambda name, component, docs, error: seen.append(name))
    assert list(nlp.pipe(["a"])) == []
    assert seen == ["crf_tagger"]


@pytest.mark.parametrize(("overwrite", "expected"), [(False, ["VB", "XX"]), (True, ["NN", "."])])
def test_overwriting_tags(saved, overwrite, expected):
    nlp = spacy.load(saved, config={"components.crf_tagger.overwrite": overwrite})
    doc = nlp(Doc(nlp.vocab, words=["The", "company", "."], tags=["", "VB", "XX"]))
    assert [token.tag_ for token in doc] == ["DT", *expected]
    assert [token._.tag_confidence is not None for token in doc] == [True, overwrite, overwrite]


def test_overwriting_spans(nlp, saved):
    keeping = spacy.load(saved, config={"components.crf_chunker.overwrite": False})
    for pipeline, first in ((keeping, [(0, 2, "MINE"), (1, 2, "VP")]), (nlp, [(0, 2, "NP")])):
        doc = pipeline.make_doc("The company will open the store.")
        doc.spans["chunks"] = [Span(doc, 0, 2, "MINE"), Span(doc, 1, 2, "VP")]
        assert triples(pipeline(doc).spans["chunks"]) == [*first, (2, 4, "VP"), (4, 6, "NP")]


@pytest.mark.parametrize(("overwrite", "label"), [(False, "CLUB"), (True, "LOC")])
def test_after_an_entity_ruler(train, entity_examples, overwrite, label):
    nlp = train(entity_examples, entity_ruler={}, crf_ner={**NER, "overwrite": overwrite})
    nlp.get_pipe("entity_ruler").add_patterns([{"label": "CLUB", "pattern": "Oslo", "id": "fc"}])
    doc = nlp("Bob Lee visited Oslo.")
    assert entities(doc) == [("Bob Lee", "PER"), ("Oslo", label)]
    assert doc.ents[1].id_ == ("" if overwrite else "fc")
    assert nlp.get_pipe("crf_ner").explain(doc)[3].label == "B-LOC"


def test_an_entity_beside_a_kept_one_is_not_lost(train, example):
    examples = [
        example("Bob Lee left", entities=["B-PER", "L-PER", "O"]),
        example("Lee left", entities=["U-PER", "O"]),
    ]
    nlp = train(examples * 5, crf_ner={**NER, "templates": "lower[0]", "confidence": True})
    doc = nlp.make_doc("Bob Lee left")
    doc.ents = [Span(doc, 0, 1, "PER")]
    assert entities(nlp(doc)) == [("Bob", "PER"), ("Lee", "PER")]
    assert [span._.confidence is None for span in doc.ents] == [True, False]


def test_blocked_tokens_stay_blocked(ner):
    doc = ner.make_doc("Ann visited Oslo.")
    doc.set_ents([], blocked=[doc[2:3]], default="unmodified")
    assert entities(ner(doc)) == [("Ann", "PER")]
    assert [token.ent_iob_ for token in doc] == ["B", "O", "B", "O"]


def test_confidence_explanations_and_marginals_agree(nlp):
    doc, chunker = nlp("The  company rose."), nlp.get_pipe("crf_chunker")
    words, marginals = [0, 2, 3, 4], chunker.marginals(doc)
    labels = [span_labels(doc, "chunks")[i] for i in words]
    expected = marginals[words, list(map(chunker.token_labels.index, labels))]
    explained = chunker.explain(doc)
    assert [(each.i, each.label) for each in explained] == list(zip(words, labels))
    assert [each.probability for each in explained] == pytest.approx(expected)
    assert [doc[i]._.chunk_confidence for i in words] == pytest.approx(expected, abs=1e-6)
    assert not marginals[1].any() and doc[1]._.chunk_confidence is None
    [(sentence, paths)] = chunker.nbest(doc, 3)
    assert sentence.text == doc.text
    assert paths[0][0] == [labels[0], None, *labels[1:]]


def test_span_confidence_sums_the_paths_that_hold_the_span(ner):
    doc = ner("Zed Roe met")
    [(_, paths)] = ner.get_pipe("crf_ner").nbest(doc, 1000)
    span = doc.ents[0]
    wanted = [f"B-{span.label_}", *[f"I-{span.label_}"] * (len(span) - 1)]
    expected = sum(
        probability
        for path, probability in paths
        if path[span.start : span.end] == wanted
        and path[span.end : span.end + 1] != [f"I-{span.label_}"]
    )
    assert span._.confidence == pytest.approx(expected, abs=1e-4)


def test_a_chunk_and_an_entity_on_the_same_words_keep_their_own_confidence(nlp, ner):
    doc = nlp("Ann will open.")
    before = doc.spans["chunks"][0]._.confidence
    ner.get_pipe("crf_ner")(doc)
    assert doc.spans["chunks"][0].text == doc.ents[0].text
    assert doc.spans["chunks"][0]._.confidence == before
    assert doc.ents[0]._.confidence == ner("Ann will open.").ents[0]._.confidence != before


def test_two_chunkers_leave_the_vocabulary_as_it_was(train):
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_chunker", "other", config={**NER, "spans_key": "other"})
    train(nlp=nlp, crf_chunker=NER)
    before = pickle.dumps(nlp.vocab.get_noun_chunks)
    assert [span.text for span in nlp("the company.").noun_chunks] == ["the company"]
    assert pickle.dumps(nlp.vocab.get_noun_chunks) == before


def test_a_parse_still_serves_noun_chunks_of_docs_without_chunks(nlp):
    doc = Doc(
        nlp.vocab, ["Dogs", "bark"], pos=["NOUN", "VERB"], heads=[1, 1], deps=["nsubj", "ROOT"]
    )
    assert [span.text for span in doc.noun_chunks] == ["Dogs"]


def test_evaluate_agrees_with_counting(nlp, unseen):
    examples = list(make_examples(nlp.vocab, unseen))
    scores = nlp.evaluate(examples)
    docs = [nlp(each.predicted.copy()) for each in examples]
    right = [a.tag == b.tag for doc, each in zip(docs, examples) for a, b in zip(doc, each.y)]
    found, gold = (
        {(i, *span) for i, doc in enumerate(side) for span in triples(doc.spans["chunks"])}
        for side in (docs, [each.reference for each in examples])
    )
    assert scores["tag_acc"] == pytest.approx(np.mean(right))
    assert scores["spans_chunks_f"] == pytest.approx(2 * len(found & gold) / len([*found, *gold]))
    assert scores["spans_chunks_f"] > 0.6


def test_a_label_that_training_never_saw_is_scored(ner, example):
    scores = ner.evaluate([example("Ann left Oslo .", entities=["U-PER", "O", "U-CLUB", "O"])])
    assert scores["ents_f"] == 0.5
    assert scores["ents_per_type"]["CLUB"]["r"] == 0


def test_a_span_that_ends_inside_a_gold_token_is_wrong(ner):
    reference = Doc(ner.vocab, ["Ann", "left", "Oslo."], ents=["B-PER", "O", "B-LOC"])
    assert ner.evaluate([Example(ner.make_doc("Ann  left Oslo."), reference)])["ents_p"] == 0.5


def test_unlabelled_tokens_are_not_scored(ner, example):
    partial = example("Ann left Oslo .", entities=["U-PER", "O", None, "O"])
    assert ner.evaluate([partial])["ents_f"] == 1
    assert ner.evaluate([example("Ann left")])["ents_f"] is None
