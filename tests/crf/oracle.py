"""Small corpora and models, and the slow, obvious answers to compare the kernels with."""

import itertools
from dataclasses import replace

import numpy as np

from spacy_seqrules.arrays import ints, offsets_of
from spacy_seqrules.crf.model import CRF
from spacy_seqrules.crf.training.fit import CRFSettings, build_problem
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.table import TokenTable
from spacy_seqrules.features.templates.notation import Template

WORDS = ("bias", "word[0]", "word[-1]")
ON_PAIRS = (*WORDS, "label[-1] & word[0]", "label[-1]")
REAL = (*WORDS, "size[0]", "size[1] & word[0]")


def recipe(scheme="plain", templates=WORDS, trainer=None, **settings):
    parsed = [Template.parse(text) for text in templates]
    return CRFSettings(parsed, scheme, trainer or LBFGSTrainer(), **{"threads": 1, **settings})


def make_table(sentences, sizes=None):
    """Words are numbers under 100. Each token also has a real number, if `sizes` are given."""
    books = {"word": Codebook("word", map(str, range(100)))}
    codes = [books["word"].encode([str(word) for each in sentences for word in each])[0]]
    factors = {}
    if sizes is not None:
        books["size"] = Codebook("size", growing=True)
        column, factors["size"] = books["size"].encode([float(size) for size in sizes])
        codes.append(column)
    return TokenTable(books, ints(codes), factors, offsets_of([len(each) for each in sentences]))


def corpus(scheme="plain", n=30, *, longest=4, n_types=2, seed=0, scale=None, hidden=0.0):
    """Random sentences whose words hint at their labels."""
    random = np.random.default_rng(seed)
    sentences, labels = [], []
    for length in random.integers(1, longest + 1, n):
        kinds = random.integers(0, n_types + 1, length)
        sentences.append(
            np.where(random.random(length) < 0.8, kinds, random.integers(0, 6, length))
        )
        for before, kind in zip([None, *kinds], kinds):
            position = "I" if before == kind and random.random() < 0.8 else "B"
            span = f"{position}-T{kind}" if kind else "O"
            labels.append(f"T{kind}" if scheme == "plain" else span)
    sizes = None if scale is None else random.normal(size=len(labels)) * scale
    labels = [None if random.random() < hidden else label for label in labels]
    return make_table(sentences, sizes), Labelling.from_strings(labels)


def random_problem(recipe, table, gold, spread=1.0):
    features, problem = build_problem(recipe, table, gold)
    values = np.random.default_rng(1).normal(0, spread, len(problem.weights.values))
    return features, replace(problem, weights=problem.weights.with_values(values.astype("f")))


def random_model(recipe, table, gold, spread=1.0):
    features, problem = random_problem(recipe, table, gold, spread)
    return CRF(features, problem.graph, problem.weights)


def sentences_of(starts):
    return [slice(*bounds) for bounds in itertools.pairwise(starts.tolist())]


def is_well_formed(kind, labels):
    if kind in ("plain", "free"):
        return True
    for before, label in itertools.pairwise(["O", *labels, "O"]):
        if label[0] in "IE":
            if before[0] not in "BI" or before[2:] != label[2:]:
                return False
        elif kind == "bioes" and before[0] in "BI":
            return False
    return True


def all_paths(graph, length):
    names, edge = graph.scheme.labels, graph.n_labels
    pairs = None if graph.pairs is None else set(map(tuple, graph.pairs.tolist()))
    return [
        path
        for path in itertools.product(range(edge), repeat=length)
        if is_well_formed(graph.scheme.kind, [names[label] for label in path])
        and (pairs is None or pairs.issuperset(itertools.pairwise((edge, *path))))
    ]


def usage(weights, n_labels, firings, paths):
    """[path, weight]: how much each path through one sentence uses each weight."""
    numbers = {}
    for feature, row in enumerate(sentences_of(weights.rows)):
        for output in weights.outputs[row].tolist():
            numbers["feature", feature, output] = len(numbers)
    for gram in [*weights.transitions.tolist(), *weights.triples.tolist()]:
        numbers[tuple(gram)] = len(numbers)
    features = firings.features.tolist()
    factors = np.ones(firings.features.shape) if firings.factors is None else firings.factors
    counts = np.zeros((len(paths), len(numbers) + 1))
    for row, path in zip(counts, paths):
        history = (None, n_labels, *path)
        for token, label in enumerate(path):
            for feature, factor in zip(features[token], factors[token].tolist()):
                for output in (label, n_labels + history[token + 1] * n_labels + label):
                    row[numbers.get(("feature", feature, output), -1)] += factor
            row[numbers.get(history[token + 1 : token + 3], -1)] += 1
            row[numbers.get(history[token : token + 3], -1)] += 1
    return counts[:, :-1]


def scored_paths(model, table, tokens):
    """Every path [path, token] through a sentence, and its score."""
    paths = all_paths(model.graph, tokens.stop - tokens.start)
    firings = model.features.fire(table).select(tokens)
    counts = usage(model.weights, len(model.scheme), firings, paths)
    return np.array(paths), counts @ model.weights.values.astype(float)


def enumerate_problem(problem):
    """For each sentence, the usage of every path, and which paths fit the gold labels."""
    sequences = problem.sequences
    for tokens in sentences_of(sequences.starts):
        gold = sequences.gold[tokens].tolist()
        paths = all_paths(problem.graph, len(gold))
        fits = [all(y in pair or pair[0] < 0 for y, pair in zip(path, gold)) for path in paths]
        firings = sequences.firings.select(tokens)
        yield usage(problem.weights, problem.graph.n_labels, firings, paths), np.array(fits)


def loss(enumerated, values):
    total = 0.0
    for counts, fits in enumerated:
        scores = counts @ values
        total += np.logaddexp.reduce(scores) - np.logaddexp.reduce(scores[fits])
    return total
