import random
from collections import Counter

import numpy as np
import pytest
from spacy.vectors import Vectors
from spacy.vocab import Vocab

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.lexicons.clusters import Clusters
from spacy_seqrules.features.lexicons.training_lookups import NEW, look_up_out_of_fold
from spacy_seqrules.features.lexicons.vectors import VectorClusters
from spacy_seqrules.features.lexicons.word_lists import PLACES
from spacy_seqrules.features.table import TokenTable


@pytest.fixture
def clusters(tmp_path):
    def read(text):
        (tmp_path / "clusters").write_text(text, "utf-8")
        return Clusters.read(tmp_path / "clusters")

    return read


def described(classes, word):
    return {name: classes.look_up(name, word) for name in classes.attributes}


@pytest.mark.parametrize(
    "text",
    [
        "0110100\tOslo\t12\n10\t1\t3\n",
        "0110100 Oslo\n\n10  1",
        "Oslo 0110100\r\n1 10\r\n",
    ],
)
def test_paths_give_their_prefixes_in_any_layout(clusters, text):
    expected = {"cluster4": "0110", "cluster6": "011010", "cluster": "0110100"}
    assert described(clusters(text), "Oslo") == expected
    assert described(clusters(text), "1") == dict.fromkeys(expected, "10")


def test_plain_clusters_match_the_exact_word_first(clusters):
    read = clusters("Bush\t17\nbush\t204\nNew York\tcity\ncafe\u0301\t10\n")
    words = ("Bush", "bush", "BUSH", "New York", "Café", "tree")
    assert read.attributes == ["cluster"]
    found = [read.look_up("cluster", word) for word in words]
    assert found == ["17", "204", "204", "city", "10", None]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("\n", "empty"),
        ("a 1\nb\n", r"\b2\b.*cannot read"),
        ("01 a 1\n10 b 1\nc 11 1\n", r"\b3\b.*cannot read"),
        ("a 0.1 0.2 0.3\n", r"\b1\b.*cannot read"),
    ],
)
def test_bad_cluster_files_are_refused(clusters, text, problem):
    with pytest.raises(SeqRulesError, match=problem):
        clusters(text)


def test_a_new_word_falls_into_a_cluster_of_words_like_it():
    vocab, rng = Vocab(), np.random.default_rng(0)
    words = [f"{kind}{i}" for kind in "abc" for i in range(40)]
    for word in words:
        vocab.set_vector(
            word, (np.eye(8)["abc".index(word[0])] + rng.normal(0, 0.05, 8)).astype("f")
        )
    seen, unseen = words[::2], words[1::2]
    classes = VectorClusters.learn(vocab, [*seen, "vectorless"])
    kinds = {classes.look_up("vector32", word): word[0] for word in seen}
    assert [kinds[classes.look_up("vector32", word.upper())] for word in unseen] == [
        word[0] for word in unseen
    ]
    assert classes.look_up("vector32", "vectorless") is None


def test_floret_vectors_serve_any_word():
    vocab, data = Vocab(), np.random.default_rng(0).normal(size=(50, 8)).astype("f")
    vocab.vectors = Vectors(strings=vocab.strings, data=data, mode="floret", minn=2, maxn=3)
    classes = VectorClusters.learn(vocab, [f"word{i}" for i in range(40)])
    assert classes.look_up("vector32", "other") in set(map(str, range(10)))


def test_each_run_is_looked_up_in_the_others_only():
    rng, sentences = random.Random(0), []
    for _ in range(30):
        sentences.append([])
        for kind in rng.choices(["O", "LOC", "PER", None], k=4):
            labels = [f"B-{kind}", f"I-{kind}"][: rng.randint(1, 2)]
            labels = labels if kind in ("LOC", "PER") else [kind]
            sentences[-1] += [(f"w{int(rng.paretovariate(0.5))}", label) for label in labels]

    usual, places = [], []
    for number, sentence in enumerate(sentences):
        others = [each for i, each in enumerate(sentences) if i // 3 != number // 3]
        words, names = [word for word, _ in sentence], []
        counts = {word: Counter() for word in words}
        for word, label in (pair for each in others for pair in each if pair[1]):
            counts.get(word, Counter())[label.split("-")[-1]] += 1
            if label[0] != "O":
                names.append([word] if label[0] == "B" else [*names.pop(), word])
        for word in words:
            best = max(("PER", "LOC", "O"), key=counts[word].__getitem__)
            usual.append(best if counts[word] else NEW)
        while words:
            is_pair = len(words) > 1 and words[:2] in names
            places += "BE" if is_pair else "S" if words[:1] in names else "O"
            words = words[1 + is_pair :]

    words, labels = zip(*(pair for each in sentences for pair in each))
    codebooks = [
        Codebook("lower", sorted(set(words))),
        Codebook("usual_label", ["O", "LOC", "PER", NEW]),
        Codebook("known_name", PLACES),
    ]
    table = TokenTable(
        {each.attribute: each for each in codebooks},
        np.stack([codebooks[0].encode(words)[0]] * 3),
        {},
        np.cumsum([0, *map(len, sentences)], dtype=np.int32),
    )
    codes = look_up_out_of_fold(table, Labelling.from_strings(labels), has_spans=True).codes
    assert [codebooks[1][code] for code in codes[1]] == usual
    assert [codebooks[2][code] for code in codes[2]] == places
    assert len(set(usual)) == len(set(places)) == 4
