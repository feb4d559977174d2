import random
import re

import pytest

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.templates import automaton
from spacy_seqrules.features.templates.automaton import Automaton
from spacy_seqrules.features.templates.conditions import Regex, number_in

CHARACTERS = [*"abA1é./{", r"\d", r"\W", r"\.", "[ab]", "[^a]", "[]a]", r"[\]1-9]", r"\x61", "\t"]
REPEATS = ["", "", "", "*", "+", "?", "*?", "{2}", "{1,2}", "{,2}", "{2,}", "{0}", "{}"]


def random_pattern(rng, depth=0):
    def part():
        if rng.random() < 0.1:
            return rng.choice(["^", "$", r"\b", r"\A", r"\Z"])
        if depth < 2 and rng.random() < 0.25:
            opening = rng.choice(["(", "(?:", "(?i:"])
            return f"{opening}{random_pattern(rng, depth + 1)}){rng.choice(REPEATS)}"
        return rng.choice(CHARACTERS) + rng.choice(REPEATS)

    branches = (range(rng.randint(0, 3)) for _ in range(rng.choice([1, 1, 2])))
    return "|".join("".join(part() for _ in branch) for branch in branches)


@pytest.mark.parametrize("room", [100, 10**6])
def test_it_matches_what_python_does(room, monkeypatch):
    monkeypatch.setattr(automaton, "_MAX_CACHED", room)
    rng, n_matches = random.Random(room), 0
    for _ in range(60):
        patterns = [rng.choice(["", "", "(?i)"]) + random_pattern(rng) for _ in range(8)]
        found = Automaton([Regex.of(pattern).pattern for pattern in patterns])
        for _ in range(60):
            word = "".join(rng.choices("aabAÉé1./{}]\t", k=rng.randint(0, 5)))
            assert found(word) == {n for n, one in enumerate(patterns) if re.fullmatch(one, word)}
            n_matches += len(found(word))
    assert n_matches > 1000


def test_what_would_backtrack_for_ever_is_answered():
    found = Automaton(["(a+)+b", "(a|aa)*c", "(.*)*(.*)*a"])
    assert found("a" * 100_000) == {2}


@pytest.mark.parametrize("pattern", [r"(a)\1", "(?=a)a", "(?<!a)b", "a*+", "(?x)a", "[[:alpha:]]"])
def test_what_it_cannot_run_is_refused(pattern):
    with pytest.raises(SeqRulesError, match="regular expression"):
        Automaton([pattern])


def test_numbers():
    words = ["7", "-0.5", ".5", "1,200.25", "1,2", "1e5", "nan", "1_0", "²", ""]
    assert list(map(number_in, words)) == [7, -0.5, 0.5, 1200.25, *[None] * 6]
