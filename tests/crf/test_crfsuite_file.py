import struct
from dataclasses import replace

import numpy as np
import pycrfsuite
import pytest

from spacy_seqrules.arrays import ints
from spacy_seqrules.crf.crfsuite_file import CRFsuiteModel, import_model
from spacy_seqrules.crf.training.crfsuite import ALGORITHMS
from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.features.table import FiredFeatures, NamedFiredFeatures
from tests.crf.oracle import corpus, make_table, sentences_of

NAMES = ["plain", "two\nlines", "人名", "é --> x: 1", " ", "tab\t"]


def instances(seed):
    table, gold = corpus("iob2", 25, longest=6, seed=seed, scale=1)
    words, sizes = table.column("word").tolist(), np.abs(table.factors["size"]).tolist()
    items = [{NAMES[word % 6]: 1.0, "size": size} for word, size in zip(words, sizes)]
    return [(items[tokens], gold.to_strings()[tokens]) for tokens in sentences_of(table.starts)]


def train(folder, data, algorithm="lbfgs", **params):
    trainer = pycrfsuite.Trainer(algorithm, params, verbose=False)
    for items, labels in data:
        trainer.append(items, labels)
    trainer.train(str(folder / "model.crfsuite"))
    return folder / "model.crfsuite"


def table_of(model, items):
    numbers = {name: number for number, name in enumerate(model.features.names)}
    features = ints([[numbers.get(name, -1) for name in item] for item in items])
    factors = np.array([list(item.values()) for item in items], dtype=np.float32)
    named = NamedFiredFeatures(model.features.names, FiredFeatures(features, factors))
    return replace(make_table([[0] * len(items)]), named=named)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("as_spans", [False, True])
def test_an_imported_model_decodes_as_crfsuite_does(tmp_path, algorithm, as_spans):
    path = train(tmp_path, instances(0), algorithm)
    model, tagger = import_model(path, as_spans=as_spans), pycrfsuite.Tagger()
    assert set(model.features.names) == {*NAMES, "size"}
    with tagger.open(str(path)):
        for items, _ in instances(1):
            table = table_of(model, items)
            assert model.predict(table).to_strings() == tagger.tag(items)
            expected = [[tagger.marginal(y, t) for y in model.labels] for t in range(len(items))]
            np.testing.assert_allclose(model.posteriors(table).marginals, expected, atol=1e-4)
            for labels, chance in zip(*model.nbest(table, 3)[0]):
                names = [model.labels[label] for label in labels]
                assert chance == pytest.approx(tagger.probability(names), abs=1e-4)


def test_weights_keep_every_bit(tmp_path):
    path = train(tmp_path, instances(0))
    values, content = import_model(path, as_spans=False).weights.values, path.read_bytes()
    assert len(set(values.tolist())) == len(CRFsuiteModel.read(path).values) > 20
    assert all(struct.pack("<d", value) in content for value in values)


def test_a_model_without_weights(tmp_path):
    model = import_model(train(tmp_path, instances(0), c1=1e6), as_spans=True)
    posteriors = model.posteriors(table_of(model, [{"plain": 1.0}] * 2))
    np.testing.assert_allclose(posteriors.marginals, 1 / 5)


@pytest.mark.parametrize("labels", [["NN", "O"], ["E-X", "L-X"]])
def test_labels_that_make_no_spans(tmp_path, labels):
    with pytest.raises(SeqRulesError, match="Import it as a crf_tagger"):
        import_model(train(tmp_path, [([["a"], ["b"]], labels)]), as_spans=True)


def test_a_missing_or_truncated_file(tmp_path):
    with pytest.raises(SeqRulesError, match="cannot read"):
        import_model(tmp_path / "absent", as_spans=False)
    path = train(tmp_path, instances(0))
    content = path.read_bytes()
    for length in range(0, len(content), 97):
        path.write_bytes(content[:length])
        with pytest.raises(SeqRulesError, match="not a whole CRFsuite model"):
            import_model(path, as_spans=False)


def test_a_damaged_file_is_refused_or_harmless(tmp_path):
    path = train(tmp_path, instances(0)[:4])
    content, refused = path.read_bytes(), 0
    for place in np.flatnonzero(np.frombuffer(content, np.uint8)):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x42]) + content[place + 1 :])
        try:
            model = import_model(path, as_spans=True)
        except SeqRulesError:
            refused += 1
            continue
        posteriors = model.posteriors(table_of(model, [dict.fromkeys(NAMES, 1.0)] * 3))
        np.testing.assert_allclose(posteriors.marginals.sum(axis=1), 1)
    assert refused > 50


def test_a_model_is_written_as_crfsuite_writes_it(tmp_path):
    """Names of every length try every path through the hash function."""
    trainer = pycrfsuite.Trainer(verbose=False, params={"max_iterations": 3})
    for n in range(400):
        trainer.append([["é" * (n % 7) + "x" * (n % 40), str(n)], ["b"]], [f"y{n % 3}", "z"])
    trainer.train(str(tmp_path / "model"))
    assert CRFsuiteModel.read(tmp_path / "model").to_bytes() == (tmp_path / "model").read_bytes()
