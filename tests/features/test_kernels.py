"""Each kernel against a slow, obvious version, on seeded random input."""

from itertools import pairwise

import numpy as np
import pytest

from spacy_seqrules.arrays import ints, offsets_of
from spacy_seqrules.features._index import Lookup
from spacy_seqrules.features._keys import KeyIndex
from spacy_seqrules.features._table import (
    AFTER,
    BEFORE,
    CLOSER,
    OPENER,
    SPACE,
    STOP,
    read_windows,
    split_sentences,
)
from spacy_seqrules.features.index import number_combinations
from spacy_seqrules.features.lexicons.word_lists import PLACES, WordList


@pytest.fixture(params=range(12))
def rng(request):
    return np.random.default_rng(request.param)


def test_key_index_numbers_keys_as_a_dict_does(rng):
    pool = np.concatenate(
        [
            np.array([0, 2**64 - 1], dtype=np.uint64),
            np.arange(200, dtype=np.uint64) << np.uint64(56),
            rng.integers(0, 2**64, 2000, dtype=np.uint64),
        ]
    )
    index, numbers = KeyIndex(), {}
    for size in (0, 5, 100, 6000):
        keys = rng.choice(pool, size)[::2]
        assert index.add(keys).tolist() == [numbers.setdefault(k, len(numbers)) for k in keys]
        assert index.find(pool).tolist() == [numbers.get(key, -1) for key in pool]
        assert len(index) == len(numbers)


def test_windows_stop_at_the_edges_of_sentences(rng):
    starts = offsets_of(rng.integers(1, 8, rng.integers(0, 12)))
    codes = ints(rng.integers(3, 99, (3, starts[-1])))
    atoms = [(column, offset) for column in range(3) for offset in (-100, -3, -1, 0, 1, 4, 100)]
    expected = [
        [
            BEFORE if i + offset < a else AFTER if i + offset >= b else codes[column, i + offset]
            for a, b in pairwise(starts)
            for i in range(a, b)
        ]
        for column, offset in atoms
    ]
    assert read_windows(codes, starts, ints(atoms)).tolist() == expected


def slow_sentences(roles, marks, tokens):
    is_marked = any(marks[i] for i in tokens[1:])
    sentences = []
    for i in (i for i in tokens if roles[i] != SPACE):
        if not sentences:
            opens = True
        elif is_marked:
            opens = 1 in marks[sentences[-1][-1] + 1 : i + 1]
        else:
            before = [roles[j] for j in sentences[-1] if roles[j] != CLOSER]
            opens = roles[i] == OPENER and before[-1:] == [STOP]
        if opens:
            sentences.append([])
        sentences[-1].append(i)
    return sentences


def test_sentences_follow_marks_or_else_punctuation(rng):
    docs = offsets_of(rng.integers(0, 25, 40))
    roles = rng.integers(0, 5, docs[-1]).tolist()
    marks = []
    for a, b in pairwise(docs):
        choices = [0, 1, 2**64 - 1] if rng.random() < 0.5 else [0]
        marks += [1 if i == a else choices[rng.integers(len(choices))] for i in range(a, b)]
    tokens, starts = split_sentences(ints(roles), np.array(marks, dtype=np.uint64), docs)
    expected = [s for a, b in pairwise(docs) for s in slow_sentences(roles, marks, range(a, b))]
    assert [tokens[a:b].tolist() for a, b in pairwise(starts)] == expected


@pytest.mark.parametrize("size", [4, 1000, 100_000], ids=["direct", "hashed", "wrapped"])
def test_lookup_finds_what_a_dict_finds(rng, size):
    templates = [[], [2], [0, 1], [1, 0], [0, 1, 2, 3, 4, 5], [5, 3, 1]]
    windows = ints(rng.choice([0, 1, size // 2, size - 1], (6, 700)))
    known = [
        list(dict.fromkeys(tuple(windows[atoms, i]) for i in rng.integers(0, 700, n)))
        for atoms, n in zip(templates, (1, 2, 6, 0, 300, 30))
    ]
    features = [(slot, each) for slot, found in enumerate(known) for each in found]
    numbers = {feature: number for number, feature in enumerate(features)}
    arrays = [ints(each).reshape(len(each), len(atoms)) for each, atoms in zip(known, templates)]
    assert Lookup(templates, [size] * 6, arrays)(windows, ints(range(len(templates)))).tolist() == [
        [numbers.get((slot, tuple(column[atoms])), -1) for slot, atoms in enumerate(templates)]
        for column in windows.T
    ]


def test_lookup_refuses_a_repeated_feature():
    with pytest.raises(ValueError, match="twice"):
        Lookup([[0, 1]], [1000, 1000], [ints([[5, 6], [5, 6]])])


@pytest.mark.parametrize("largest", [5, 2**20 - 1])
def test_combinations_are_numbered_in_order_of_appearance(rng, largest):
    codes = ints(rng.choice([0, 3, largest], (5, 400)))
    seen = {}
    expected = [seen.setdefault(tuple(column), len(seen)) for column in codes.T]
    numbers, combinations = number_combinations(codes)
    assert numbers.tolist() == expected
    assert list(map(tuple, combinations)) == list(seen)


def slow_places(entries, words):
    places = []
    while rest := words[len(places) :]:
        n = max((len(each) for each in entries if rest[: len(each)] == each), default=0)
        places += "O" if n == 0 else "S" if n == 1 else "B" + "I" * (n - 2) + "E"
    return places


def test_word_lists_match_leftmost_then_longest_within_sentences(rng):
    entries = [rng.choice(list("abc"), rng.integers(1, 5)).tolist() for _ in range(8)]
    sentences = [rng.choice(list("abcd"), rng.integers(1, 12)).tolist() for _ in range(60)]
    word_list = WordList(entries)
    numbers = ints([word_list.number(word.upper()) for words in sentences for word in words])
    places = word_list.match(numbers, offsets_of(list(map(len, sentences))))
    expected = [place for words in sentences for place in slow_places(entries, words)]
    assert [PLACES[place] for place in places] == expected
