import numpy as np
import pytest

from spacy_seqrules.crf.explain import explain
from spacy_seqrules.crf.graph import StateGraph
from spacy_seqrules.crf.model import CRF
from spacy_seqrules.crf.scheme import LabelScheme
from spacy_seqrules.errors import SeqRulesError
from tests.crf import oracle
from tests.crf.oracle import ON_PAIRS, REAL, WORDS, corpus, make_table, random_model, recipe

SCHEMES = ["plain", "iob2", "bioes"]
SHAPES = [(0, WORDS), (1, WORDS), (2, WORDS), (1, ON_PAIRS), (2, ON_PAIRS), (1, REAL)]


def spans_of(labels):
    """As conlleval reads them."""
    spans = []
    for i, (before, label) in enumerate(zip(["O", *labels], labels)):
        if label[0] in "IE" and before[0] in "BI" and before[2:] == label[2:]:
            spans[-1] = (spans[-1][0], i, label[2:])
        elif label != "O":
            spans.append((i, i, label[2:]))
    return spans


def check_against_enumeration(model, table, allowed=None, tolerance=1e-4):
    scheme = model.scheme
    posteriors, ranked = model.posteriors(table, allowed), model.nbest(table, 7, allowed)
    assert model.predict(table, allowed).ids.tolist() == scheme.outer(posteriors.path).ids.tolist()
    of_spans = []
    for number, tokens in enumerate(oracle.sentences_of(table.starts)):
        paths, scores = oracle.scored_paths(model, table, tokens)
        best = posteriors.path[tokens]
        (found,) = np.flatnonzero((paths == best).all(axis=1))
        broken = np.zeros(paths.shape, dtype=bool)
        if allowed is not None:
            broken = ~allowed[tokens][np.arange(len(best)), scheme.to_outer[paths]]
        fewest = broken.sum(axis=1) == broken.sum(axis=1).min()
        assert fewest[found]
        slack = 0.01 if broken[found].any() else tolerance
        assert scores[found] == pytest.approx(scores[fewest].max(), abs=slack)

        counted = ~(broken & (paths != best)).any(axis=1)
        paths, scores = paths[counted], scores[counted]
        log_z = np.logaddexp.reduce(scores)
        chances = np.exp(scores - log_z)
        assert posteriors.log_z[number] == pytest.approx(log_z, abs=tolerance)
        marginals = [np.bincount(column, chances, len(scheme)) for column in paths.T]
        np.testing.assert_allclose(posteriors.marginals[tokens], marginals, atol=tolerance)
        np.testing.assert_allclose(ranked[number][1], np.sort(chances)[::-1][:7], atol=tolerance)
        for path, chance in zip(*ranked[number]):
            same = (scheme.to_outer[paths] == path).all(axis=1)
            assert np.abs(chances[same] - chance).min() < tolerance
        if scheme.kind in ("iob2", "bioes"):
            readings = [spans_of([scheme.labels[label] for label in path]) for path in paths]
            for span in spans_of([scheme.labels[label] for label in best]):
                of_spans.append(chances[[span in reading for reading in readings]].sum())
    if scheme.kind != "free":
        np.testing.assert_allclose(posteriors.spans, of_spans, atol=tolerance)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("order", "templates"), SHAPES)
@pytest.mark.parametrize("share_allowed", [None, 0.8, 0.3])
def test_decoding_agrees_with_enumeration(scheme, order, templates, share_allowed):
    scale = 2.0 if templates is REAL else None
    model = random_model(recipe(scheme, templates, order=order), *corpus(scheme, 60, scale=scale))
    table, _ = corpus(scheme, 6, seed=5, scale=scale)
    draws = np.random.default_rng(2).random((len(table), len(model.labels)))
    check_against_enumeration(model, table, share_allowed and draws < share_allowed)


@pytest.mark.parametrize("scheme", ["iob2", "bioes"])
def test_imported_span_labels_come_in_any_order(scheme):
    model = random_model(recipe(scheme), *corpus(scheme, 60))
    free = CRF(model.features, StateGraph(LabelScheme("free", model.scheme.labels)), model.weights)
    check_against_enumeration(free, corpus(scheme, 12, longest=3, seed=5)[0])


@pytest.mark.parametrize(
    ("scheme", "n_types", "order"), [("plain", 40, 1), ("plain", 40, 2), ("iob2", 35, 2)]
)
def test_many_labels(scheme, n_types, order):
    model = random_model(recipe(scheme, order=order), *corpus(scheme, 400, n_types=n_types), 3)
    assert len(model.scheme) > 32
    assert order == 1 or model.graph.n_states < model.scheme.follows[:, :-1].sum()
    table = make_table([[3, 17], [5], [30, 2]])
    check_against_enumeration(model, table)
    allowed = np.random.default_rng(0).random((len(table), len(model.labels))) < 0.1
    check_against_enumeration(model, table, allowed)


@pytest.mark.parametrize("n_types", [3, 70])
def test_a_very_long_sentence_gets_the_best_path(n_types):
    model = random_model(recipe(), *corpus(n=800, n_types=n_types))
    table = make_table([np.random.default_rng(0).integers(0, n_types, 10_000), [1], [2, 3]])
    n_labels, path = len(model.scheme), model.predict(table).ids[:10_000]
    scores = model.emissions.scores(model.features.fire(table))[:10_000, :n_labels].astype(float)
    steps = np.zeros((n_labels, n_labels))
    steps[tuple(model.weights.transitions.T)] = model.weights.of_labels.values
    best = scores[0]
    for row in scores[1:]:
        best = (best[:, None] + steps).max(axis=0) + row
    total = scores[np.arange(len(path)), path].sum() + steps[path[:-1], path[1:]].sum()
    assert total == pytest.approx(best.max(), abs=1e-3)
    np.testing.assert_allclose(model.posteriors(table).marginals.sum(axis=1), 1)


def test_one_label():
    model = random_model(recipe(order=2), *corpus(n_types=0))
    check_against_enumeration(model, make_table([[0], [1, 2, 3]]))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("order", [1, 2])
def test_an_empty_table(scheme, order):
    model, table = random_model(recipe(scheme, order=order), *corpus(scheme)), make_table([])
    for allowed in (None, np.ones((0, len(model.labels)), dtype=bool)):
        assert model.predict(table, allowed).to_strings() == []
        assert model.posteriors(table, allowed).marginals.shape == (0, len(model.scheme))
        assert model.nbest(table, 3, allowed) == list(explain(model, table, allowed)) == []


@pytest.mark.parametrize("lure", [-5, 5])
def test_a_mask_that_fights_the_scores_over_many_tokens(lure):
    """I-T1 is either attractive and out of reach, or unattractive and the only way through."""
    model = random_model(recipe("iob2"), *corpus("iob2", n_types=1))
    begin, outside, inside = map(model.labels.index, ["B-T1", "O", "I-T1"])
    table = make_table([[0] * 500])
    scores = np.zeros_like(model.emissions.scores(model.features.fire(table)))
    scores[:, inside] = lure
    allowed = np.ones((500, 3), dtype=bool)
    allowed[:, begin] = False
    allowed[0, begin], allowed[-1, outside] = lure < 0, lure > 0
    marginals = model.chain.posteriors(scores, table.starts, allowed).marginals
    np.testing.assert_allclose(marginals[1:, inside if lure < 0 else outside], 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("spread", "scale"), [(1, 1e6), (5, 5e37), (1e4, 1)])
@pytest.mark.parametrize("order", [1, 2])
def test_huge_scores_break_neither_spans_nor_masks(spread, scale, order):
    model = random_model(recipe("bioes", REAL, order=order), *corpus("bioes", scale=1), spread)
    table, gold = corpus("bioes", 20, longest=9, scale=scale)
    posteriors = model.posteriors(table)
    np.testing.assert_allclose(posteriors.marginals.sum(axis=1), 1)
    for tokens in oracle.sentences_of(table.starts):
        assert oracle.is_well_formed(
            "bioes", np.array(model.scheme.labels)[posteriors.path[tokens]]
        )
    assert all((chances <= 1).all() for _, chances in model.nbest(table, 2))
    allowed = np.eye(len(model.labels), dtype=bool)[gold.renamed(model.labels).ids]
    assert model.predict(table, allowed).to_strings() == gold.to_strings()


@pytest.mark.parametrize(("length", "n"), [(3, 0), (3, 1001), (100_000, 1000)])
def test_too_many_paths_are_refused(length, n):
    with pytest.raises(SeqRulesError, match="Cannot list"):
        random_model(recipe(), *corpus()).nbest(make_table([[0] * length]), n)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("order", "templates"), SHAPES)
def test_reasons_add_up_to_the_best_score(scheme, order, templates):
    model = random_model(recipe(scheme, templates, order=order), *corpus(scheme, 60, scale=1))
    table, _ = corpus(scheme, 4, seed=5, scale=1)
    verdicts = list(explain(model, table))
    assert [verdict.label for verdict in verdicts] == model.predict(table).to_strings()
    for tokens in oracle.sentences_of(table.starts):
        total = sum(reason.weight for verdict in verdicts[tokens] for reason in verdict.reasons)
        assert total == pytest.approx(oracle.scored_paths(model, table, tokens)[1].max(), abs=1e-4)
