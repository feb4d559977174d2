"""What a component learns from when others come before it."""

import random
from itertools import chain

import numpy as np
import pytest
import spacy
from spacy.language import Language
from spacy.training import Example

from spacy_seqrules.corpus import make_examples
from spacy_seqrules.errors import SeqRulesError, SeqRulesWarning
from spacy_seqrules.pipeline.components.crf import CRFLabeller
from spacy_seqrules.pipeline.training.upstream import UpstreamAnnotations

TAGGER = {"templates": ["bias", "lower[0]", "suffix2[0]"], "c1": 0.0, "c2": 0.01}


@Language.component("tests_tag_by_case", assigns=["token.tag"])
def tag_by_case(doc):
    for token in doc:
        token.tag_ = "LOWER" if token.is_lower else "OTHER"
    return doc


@Language.component("tests_merge_first_two")
def merge_first_two(doc):
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[:2])
    return doc


def tags(docs):
    return np.array([token.tag_ for token in chain.from_iterable(docs)])


def prepared(nlp, examples):
    """The tags that a chunker at the end of the pipeline would learn from."""
    return tags(UpstreamAnnotations(nlp, nlp.add_pipe("crf_chunker"), examples).prepare(["tag"]))


@pytest.mark.parametrize("shuffle", [False, True])
def test_jackknifed_tags_are_as_good_as_those_of_new_text(train, sentences, unseen, shuffle):
    nlp = train(crf_tagger=TAGGER)
    examples, new = (list(make_examples(nlp.vocab, each)) for each in (sentences, unseen))
    if shuffle:
        random.Random(0).shuffle(examples)
    on_own, on_new = (nlp.evaluate(each)["tag_acc"] for each in (examples, new))
    accuracy = (prepared(nlp, examples) == tags(each.y for each in examples)).mean()
    assert on_new - 0.12 < accuracy < on_new + 0.05 < on_own - 0.05
    assert not any(each.predicted.has_annotation("TAG") for each in examples)


def test_a_tagger_trained_elsewhere_is_simply_run(train, unseen):
    nlp = train(crf_tagger=TAGGER)
    examples = list(make_examples(nlp.vocab, unseen))
    expected = tags(nlp.pipe(each.predicted.copy() for each in examples))
    assert prepared(nlp, examples).tolist() == expected.tolist()


def test_only_components_whose_output_is_read_are_jackknifed(monkeypatch, train, sentences):
    nlp, annotated = train(crf_tagger=TAGGER, crf_chunker={"templates": "lower[0]"}), []
    monkeypatch.setattr(
        CRFLabeller, "annotate_out_of_fold", lambda self, *_: annotated.append(self.name)
    )
    examples = list(make_examples(nlp.vocab, sentences))
    UpstreamAnnotations(nlp, nlp.add_pipe("crf_ner"), examples).prepare(["tag"])
    assert annotated == ["crf_tagger"]


@pytest.mark.parametrize(
    ("settings", "inputs"),
    [
        ({"crf_chunker": {}}, []),
        ({"crf_chunker": {}, "crf_tagger": TAGGER}, []),
        ({"crf_tagger": TAGGER, "crf_chunker": {}}, ["tag"]),
        ({"tests_tag_by_case": {}, "crf_chunker": {}}, ["tag"]),
        ({"given": ["tag"], "crf_chunker": {}}, ["tag"]),
    ],
)
def test_the_chunker_uses_tags_exactly_when_they_will_be_there(train, settings, inputs):
    assert train(**settings).get_pipe("crf_chunker").inputs == inputs


def test_universal_tags_serve_too(train, example):
    examples = [example("dogs bark", pos=["NOUN", "VERB"], spans={"chunks": [(0, 4, "NP")]})] * 8
    nlp = train(examples, crf_tagger={**TAGGER, "target": "pos"}, crf_chunker={})
    assert nlp.get_pipe("crf_chunker").inputs == ["pos"]


@pytest.mark.parametrize("factory", ["crf_tagger", "tagger"])
def test_a_disabled_untrained_tagger_does_not_count(train, factory):
    nlp = spacy.blank("en")
    nlp.add_pipe(factory)
    nlp.disable_pipe(factory)
    assert train(nlp=nlp, crf_chunker={}).get_pipe("crf_chunker").inputs == []


def test_a_trained_tagger_counts_while_it_is_disabled(train):
    nlp = train(crf_tagger=TAGGER)
    with nlp.select_pipes(disable="crf_tagger"):
        assert train(nlp=nlp, rdr_chunker={}).get_pipe("rdr_chunker").inputs == ["tag"]


def test_gold_never_stands_in_for_the_labels_to_correct(train, example):
    with pytest.raises(SeqRulesError, match=r"'tagger' does not seem .* cannot be corrected"):
        train(tagger={}, rdr_tagger={"initial": "previous"})
    reference = example("can not go", tags=["MD", "RB", "VB"]).reference
    predicted = example("cannot go", tags=["NN", "NN"]).reference
    with pytest.raises(SeqRulesError, match="no tag labels"):  # No gold tag fits a token.
        train(
            [Example(predicted[:1].as_doc(), reference[:2].as_doc())] * 9,
            rdr_tagger={"initial": "previous"},
        )


def test_gold_tags_stand_in_for_an_untrained_neural_tagger(train, sentences):
    with pytest.warns(SeqRulesWarning, match="'tagger' does not seem to be trained"):
        nlp = train(tagger={}, crf_chunker={"templates": "tag[0]"})
    learnt = nlp.get_pipe("crf_chunker").trained.featurizer.codebooks["tag"].values
    assert set(learnt) == {tag for each in sentences for tag in each.column("tag")}


def test_a_frozen_tagger_gets_its_frozen_tok2vec(train, example):
    spacy.util.fix_random_seed(0)
    listener = {"@architectures": "spacy.Tok2VecListener.v1", "width": 96}
    examples = [example("dogs often bark", tags=["NNS", "RB", "VBP"])]
    model = {"@architectures": "spacy.Tagger.v2", "tok2vec": listener}
    nlp = train(examples, tok2vec={}, tagger={"model": model})
    for _ in range(20):
        nlp.update(examples)
    with nlp.select_pipes(disable=["tok2vec", "tagger"]):
        assert prepared(nlp, examples).tolist() == ["NNS", "RB", "VBP"]


def test_an_earlier_component_that_merges_tokens_is_refused(train):
    with pytest.raises(SeqRulesError, match="merges or splits tokens"):
        train(tests_merge_first_two={}, tests_tag_by_case={}, crf_chunker={})
