import random
from collections import Counter, defaultdict

import pytest

from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.templates.notation import Template
from spacy_seqrules.rules.counting import ConjunctionCounter
from tests.rules import oracle


@pytest.mark.parametrize("n_sentences", [0, 40])
@pytest.mark.parametrize("min_matches", [1, 4])
@pytest.mark.parametrize(
    "template", ["bias", "tag[0]", "tag[2] & lower[-1]", "guess[1] & lower[0]"]
)
def test_counts_agree_with_brute_force(template, min_matches, n_sentences):
    rng, atoms = random.Random(0), Template.parse(template).atoms
    sentences = [
        [(rng.choice("abc?"), rng.choice("NV")) for _ in range(rng.randint(1, 5))]
        for _ in range(n_sentences)
    ]
    gold, guesses, places = [], [], defaultdict(list)
    for sentence in sentences:
        guess = rng.choices(["A", "B", None], k=len(sentence))
        guesses += guess
        for i in range(len(sentence)):
            gold.append(rng.choice(["A", "B", "C", None]))
            columns = oracle.columns_of(sentence, guess=guess)
            values = [oracle.read(columns, atom, i) for atom in atoms]
            if gold[-1] and not {None, "?"} & set(values):
                places[frozenset(zip(atoms, values))].append(len(gold) - 1)
    expected = {
        conditions: (tokens, *Counter(sorted(gold[i] for i in tokens)).most_common(1)[0])
        for conditions, tokens in places.items()
        if len(tokens) >= min_matches
    }

    labelling = Labelling.from_strings(gold)
    counter = ConjunctionCounter(
        oracle.table_of(sentences, unknown="?"),
        labelling,
        atoms,
        predictions={"guess": Labelling.from_strings(guesses)},
    )
    found = counter.count(atoms, min_matches=min_matches)
    assert len(found) == len(expected)
    for i, codes in enumerate(found.codes.tolist()):
        tokens = found.tokens[found.offsets[i] : found.offsets[i + 1]].tolist()
        own = tokens, labelling.names[found.labels[i]], found.support[i]
        assert own == expected[frozenset(counter.conditions(atoms, codes))]
