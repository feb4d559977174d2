import random
import unicodedata
from itertools import pairwise

import numpy as np
import pytest
import spacy
import srsly
from spacy.tokens import Doc, Span

from spacy_seqrules.corpus import COLUMNS_KEY
from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.encoding import type_cache
from spacy_seqrules.features.encoding.featurizer import Featurizer
from spacy_seqrules.features.index import FeatureIndex
from spacy_seqrules.features.lexicons.word_lists import WordList
from spacy_seqrules.features.templates.notation import Template


def with_column(doc, column):
    doc.user_data[COLUMNS_KEY] = {"own": column}
    return doc


@pytest.mark.parametrize(
    ("attribute", "expected"),
    [
        ("text", "The Boeing-747 ten"),
        ("lower", "the boeing-747 ten"),
        ("norm", "the boeing-747 ten"),
        ("prefix2", "th bo te"),
        ("suffix4", "the -747 ten"),
        ("shape", "Xxx Xxxxx-ddd xxx"),
        ("short_shape", "Xx Xx-d x"),
        ("has_digit", "false true false"),
        ("has_hyphen", "false true false"),
        ("like_num", "false false true"),
        ("is_stop", "true false true"),
        ("position", "first middle last"),
        ("tag", "DT NNP CD"),
        ("pos", "DET PROPN NUM"),
        ("morph", "Definite=Def _ NumType=Card"),
        ("chunk", "B-NP I-NP O"),
        ("ent", "O B-PRODUCT O"),
    ],
)
def test_built_in_attributes(doc_of, fitted, values, attribute, expected):
    doc = doc_of(
        "The \n Boeing-747 ten",
        tags=["DT", "", "NNP", "CD"],
        pos=["DET", "", "PROPN", "NUM"],
        morphs=["Definite=Def", "", "_", "NumType=Card"],
        ents=["O", "O", "B-PRODUCT", "O"],
    )
    doc.spans["chunks"] = [Span(doc, 0, 3, "NP")]
    assert values(fitted(attribute, [doc]), attribute, doc) == expected.split()


def test_sentences_are_guessed_only_where_a_doc_has_none(nlp, doc_of, fitted):
    docs = [
        nlp('He said "No." Then, e.g. at 3 p.m., he left... Why? \n\n Who knows'),
        doc_of("One . Two three", sent_starts=[True, False, False, True]),
    ]
    batch = fitted("text", docs).encode(docs)
    words = batch.gather([[token.text for token in doc] for doc in docs])
    assert [" ".join(words[a:b]) for a, b in pairwise(batch.table.starts)] == [
        'He said " No . "',
        "Then , e.g. at 3 p.m. , he left ... Why ?",
        "Who knows",
        "One . Two",
        "three",
    ]


@pytest.mark.parametrize(("learnt", "met"), [("NFC", "NFD"), ("NFD", "NFC")])
@pytest.mark.parametrize("attribute", ["text", "suffix1", "shape", "norm", "lemma", "own"])
def test_accents_match_however_they_are_typed(doc_of, fitted, values, attribute, learnt, met):
    def make(form):
        text = unicodedata.normalize(form, "café Việt")
        return with_column(doc_of(text, lemmas=text.split()), text.split())

    featurizer = fitted(attribute, [make(learnt)])
    assert values(featurizer, attribute, make(met)) == featurizer.codebooks[attribute].values


@pytest.mark.parametrize(
    ("corpus", "text", "expected"),
    [
        ("-LRB- a -RRB-", "(a) [a]", "-LRB- a -RRB- -LRB- a -RRB-"),
        ("`` a ''", '"a" “a”', "`` a '' `` a ''"),
        ("`` a ''", 'a " a " a', "a `` a '' a"),
        ("“ a ”", '"a"', "“ a ”"),
        ('" a "', '“a” "a"', '" a " " a "'),
        ("1\\/2 do n't --", "1/2 don’t —", "1\\/2 do n't --"),
        ("do n’t", "don't", "do n’t"),
    ],
)
def test_raw_text_is_read_in_the_corpus_spelling(nlp, doc_of, fitted, corpus, text, expected):
    featurizer, doc = fitted("text", [doc_of(corpus)]), nlp(text)
    table = featurizer.encode([doc]).table
    expected_table = featurizer.encode([doc_of(expected)]).table
    assert table.codes.min() >= 3
    assert table.codes.tolist() == expected_table.codes.tolist()
    assert doc.text == text


def test_treebank_spelling_is_read_by_a_model_of_plain_text(doc_of, fitted, values):
    featurizer = fitted("text", [doc_of("( “ 1/2 ” )")])
    assert values(featurizer, "text", doc_of("-LRB- `` 1\\/2 '' -RRB-")) == [
        "(",
        "“",
        "1/2",
        "”",
        ")",
    ]


def test_spellings_that_the_corpus_tells_apart_stay_apart(doc_of, fitted, values):
    doc = doc_of("( -LRB- a/b a\\/b")
    assert values(fitted("text", [doc]), "text", doc) == [token.text for token in doc]


def test_real_values_scale_features(doc_of, fitted):
    functions = {"size": lambda word: None if word == "-" else len(word) / 2}
    doc = doc_of("a - abcd abc")
    table = fitted("size", [doc], functions=functions).encode([doc]).table
    index = FeatureIndex.collect(table, [Template.parse("size[0] & size[1]")])
    features, factors = index.fire(table)
    assert np.where(features >= 0, factors, 0).ravel().tolist() == [0, 0, 2 * 1.5, 1.5]


@pytest.mark.parametrize("value", [float("nan"), float("inf"), -1e300, np.float32("nan")])
def test_a_value_that_is_not_finite_is_refused(doc_of, fitted, values, value):
    functions = {"size": lambda word: value if word == "bad" else 1.0}
    featurizer = fitted("text size", [doc_of("a b")], functions=functions)
    with pytest.raises(SeqRulesError, match=r"'size'.*not finite"):
        featurizer.encode([doc_of("c bad")])
    assert values(featurizer, "text", doc_of("b c a")) == ["b", None, "a"]
    with pytest.raises(SeqRulesError, match=r"'own'.*not finite"):
        fitted("own", [with_column(doc_of("a"), [value])])


def test_equal_values_of_different_types_stay_apart(doc_of, fitted, values):
    doc = with_column(doc_of("a b c d"), [1, True, 1.0, None])
    assert values(fitted("own", [doc]), "own", doc) == ["1", "true", "<number>", None]


@pytest.mark.parametrize(
    ("column", "cause"), [(["x"], "1 values for a Doc of 2"), ([["x"], ["y"]], "wrong kind")]
)
def test_a_bad_column_is_refused(doc_of, fitted, column, cause):
    with pytest.raises(SeqRulesError, match=cause):
        fitted("own", [with_column(doc_of("a b"), column)])


@pytest.mark.parametrize(("attribute", "fix"), [("tag", "token.tag_"), ("own", "user_data")])
def test_one_doc_without_an_attribute_is_refused(doc_of, fitted, values, attribute, fix):
    doc = with_column(doc_of("a b", tags=["X", ""]), ["X", None])
    featurizer = fitted(attribute, [doc])
    assert values(featurizer, attribute, doc, doc_of("\n")) == ["X", None]
    with pytest.raises(SeqRulesError, match=f"'{attribute}'.*{fix}"):
        featurizer.encode([doc, doc_of("a")])


def test_the_type_cache_starts_afresh_and_stays_right(monkeypatch, doc_of, fitted, values):
    monkeypatch.setattr(type_cache, "MAX_TYPES", 10)
    words = [str(number) for number in range(60)]
    featurizer = fitted("text value", [doc_of(" ".join(words))], functions={"value": float})
    rng = np.random.default_rng(0)
    for _ in range(30):
        sample = rng.choice(words, 6).tolist()
        doc = doc_of(" ".join(sample))
        assert values(featurizer, "text", doc) == sample
        assert featurizer.encode([doc]).table.factors["value"].tolist() == list(map(float, sample))


def test_a_word_is_described_once_until_the_cache_is_full(monkeypatch, doc_of, fitted):
    monkeypatch.setattr(type_cache, "MAX_TYPES", 3)
    calls = []
    featurizer = fitted("own", [doc_of("a b a")], functions={"own": calls.append})
    for text in ("b a", "c d a", "a"):
        featurizer.encode([doc_of(text)])
    assert "".join(calls) == "abcda"


def test_docs_of_other_vocabularies(doc_of, fitted, values):
    featurizer = fitted("lower", [doc_of("hund katze")])
    docs = [spacy.blank("de")("HUND Maus"), spacy.blank("nl")("KATZE")]
    assert values(featurizer, "lower", *docs) == ["hund", None, "katze"]


def test_a_word_list_is_stored_with_the_encoder(tmp_path, nlp, doc_of, fitted, values):
    (tmp_path / "cities").write_text("New  York\n\nWinston-Salem\nZu\u0308rich\n", "utf-8")
    cities = WordList.read(tmp_path / "cities", lambda text: [token.text for token in nlp(text)])
    doc = doc_of("new YORK York Winston - Salem Winston-Salem Zürich")
    data = srsly.msgpack_dumps(fitted("city", [doc], word_lists={"city": cities}).to_data())
    featurizer = Featurizer.from_data(srsly.msgpack_loads(data), nlp.vocab, {})
    assert "".join(values(featurizer, "city", doc)) == "BEOBIESS"


def test_an_empty_word_list_is_refused(tmp_path):
    (tmp_path / "cities").write_text("\n \n")
    with pytest.raises(SeqRulesError, match="cities: the word list is empty"):
        WordList.read(tmp_path / "cities", str.split)


def test_features_are_counted_and_described(doc_of, fitted):
    docs = [doc_of("a b a b"), doc_of("a c")]
    table = fitted("text", docs).encode(docs).table
    index = FeatureIndex.collect(table, [Template.parse("text[-1] & text[0]")], min_count=2)
    assert [index.describe(feature) for feature in range(len(index))] == [
        'text[-1] = START AND text[0] = "a"',
        'text[-1] = "a" AND text[0] = "b"',
    ]
    assert index.fire(table).features.ravel().tolist() == [0, 1, -1, 1, 0, -1]


def test_an_unclosed_quote_does_not_reach_past_a_known_sentence_start(doc_of, fitted, values):
    doc = doc_of('a " b c " d " e', sent_starts=[i in (0, 3) for i in range(8)])
    featurizer = fitted("text", [doc_of("“ ”")])
    assert list(filter(None, values(featurizer, "text", doc))) == ["“", "“", "”"]


@pytest.mark.parametrize("attribute", ["space_after", "line_break"])
def test_layout_is_what_the_text_has_after_each_word(nlp, fitted, values, attribute):
    rng, docs, expected = random.Random(0), [], []
    for length in rng.choices(range(7), k=200):
        words = rng.choices(["a", "b", ".", " ", "\t", "\n", "\n\n"], k=length)
        docs.append(Doc(nlp.vocab, words=words, spaces=rng.choices([False, True], k=length)))
        for token in docs[-1]:
            rest = (docs[-1].text + "\n")[token.idx + len(token) :]
            gap = rest.removesuffix(rest.lstrip())
            if not token.is_space:
                expected.append(bool(gap) if attribute == "space_after" else "\n" in gap)
    found = values(fitted(attribute, docs), attribute, *docs)
    assert found == [str(flag).lower() for flag in expected]
