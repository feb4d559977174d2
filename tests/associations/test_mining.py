import random
from collections import Counter, defaultdict
from itertools import combinations

import pytest
from spacy.vocab import Vocab

from spacy_seqrules.associations.mining import Miner
from spacy_seqrules.corpus import Sentence, make_doc, read_corpus
from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.encoding.featurizer import Featurizer
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.templates.scope import Scope


@pytest.fixture(scope="module")
def sentences():
    """Labels follow from neighbours, with some noise and some gaps."""
    draw, sentences = random.Random(0), []
    for _ in range(150):
        words = draw.choices("aAbcdefg", [3, 1, 4, 3, 2, 1, 1, 1], k=draw.randint(1, 8))
        tags = draw.choices("XYZ", k=len(words))
        labels = [
            draw.choices(["PQR"[(ord(word.lower()) + ord(tag)) % 3], "P", None], [40, 1, 2])[0]
            for word, tag in zip(words, ["X", *tags])
        ]
        sentences.append(Sentence({"word": words, "tag": tags, "chunk": labels}))
    return sentences


def prepare(miner, sentences):
    vocab, atoms = Vocab(), miner.atoms(Scope("chunk", tag="tag"))
    featurizer = Featurizer(
        vocab, list(map(Codebook, dict.fromkeys(each.attribute for each in atoms)))
    )
    table = featurizer.fit([make_doc(vocab, sentences, ["tag"])]).table
    labels = [label for each in sentences for label in each.columns["chunk"]]
    return table, Labelling.from_strings(labels), atoms


def brute_force(miner, sentences):
    """Definitions 1 and 2 as the paper states them, over its transactions."""
    alone, together = defaultdict(Counter), defaultdict(list)
    for number, sentence in enumerate(sentences):
        columns = {**sentence.columns, "text": sentence.words}
        columns["lower"] = [word.lower() for word in sentence.words]
        for i, label in enumerate(columns["chunk"]):
            items = [
                (name, at, columns[name][i + at])
                for name in miner.attributes or ("lower", "tag")
                for at in range(-miner.window, miner.window + 1)
                if 0 <= i + at < len(sentence) and label
            ]
            for item in items:
                alone[item][label] += 1
            for length in miner.lengths:
                for left in combinations(items, length):
                    together[frozenset(left)].append(
                        (number * miner.folds // len(sentences), label)
                    )
    rules = {}
    for left, cases in together.items():
        ((label, support),) = Counter(label for _, label in cases).most_common(1)
        if not miner.lsupp <= support <= (miner.usupp or support):
            continue
        totals = sum((alone[item] for item in left), Counter())
        if support / len(cases) < miner.lconf or max(totals.values()) == totals[label]:
            continue
        folds = [[each for fold, each in cases if fold == n] for n in range(miner.folds)]
        if miner.folds == 1 or all(
            fold
            and fold.count(label) / len(fold) >= miner.lconf
            and support - fold.count(label) >= miner.lsupp
            for fold in folds
        ):
            rival = max(sorted(totals), key=totals.get)
            rules[left, label] = support, support / len(cases), f"rival={rival}"
    return rules


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"threads": 1, "lengths": [2], "lsupp": 1},
        {"threads": 3, "lsupp": 3, "usupp": 5, "lconf": 0.75},
        {"attributes": ["text", "tag"], "window": 1, "lengths": [1, 2, 4], "lconf": 0.6},
        {"folds": 3},
        {"folds": 2, "lsupp": 4, "lconf": 0.9},
    ],
)
def test_the_rules_are_those_of_brute_force(sentences, settings):
    miner = Miner(**settings)
    rules = miner.rule_file(*prepare(miner, sentences)).rules
    found = {
        (frozenset((*atom, value) for atom, value in rule.conditions), rule.label): (
            *rule.measures.values(),
            rule.remark,
        )
        for rule in rules
    }
    assert found == brute_force(miner, sentences)
    assert len(rules) == len(found) > 5
    support = [rule.measures["support"] for rule in rules]
    assert support == sorted(support, reverse=True)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"lconf": 0.5}, "lconf"),
        ({"lconf": float("nan")}, "lconf"),
        ({"lsupp": 0}, "lsupp"),
        ({"lsupp": 3, "usupp": 2}, "usupp"),
        ({"lengths": []}, "lengths"),
        ({"window": 0, "lengths": [3]}, "only 2 atoms"),
        ({"window": 8, "lengths": [6]}, "combinations of atoms.*Shorten lengths"),
        ({"memory_mb": 1, "lsupp": 1, "lengths": [4]}, "limit is 1 MB. Raise lsupp"),
    ],
)
def test_refusals(sentences, settings, message):
    with pytest.raises(SeqRulesError, match=message):
        miner = Miner(**settings)
        miner.rule_file(*prepare(miner, sentences))


def test_the_count_of_the_paper(conll2000):
    miner = Miner()
    assert len(miner(*prepare(miner, list(read_corpus(conll2000 / "train.txt"))))) == 494_881
