"""The scikit-learn estimator against sklearn-crfsuite, on that package's CoNLL-2002 tutorial."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pycrfsuite

from spacy_seqrules.arrays import offsets_of
from spacy_seqrules.corpus import Sentence
from spacy_seqrules.features.labelling import Labelling

from .tables import Table
from .timing import side_by_side, timed
from .workbench import Workbench

_SETTINGS = {"c1": 0.1, "c2": 0.1, "max_iterations": 100, "all_possible_transitions": True}
_ROUNDS = 2


def run(bench: Workbench) -> Iterator[Table]:
    import sklearn_crfsuite

    from spacy_seqrules.sklearn import CRF

    (X, y), (X_test, y_test) = (
        _dataset(bench.conll2002(f"esp.{part}")) for part in ("train", "testb")
    )
    theirs, ours, brief = sklearn_crfsuite.CRF(**_SETTINGS), CRF(**_SETTINGS), CRF(**_SETTINGS)

    def seconds_of(method: Callable[..., Any], *data: Any) -> float:
        return timed(lambda: method(*data))[0]

    def fit_to_their_loss() -> float:
        steps = ours.training_log_.iterations
        enough = next((step for step in steps if step["loss"] <= _loss(theirs)), steps[-1])
        return seconds_of(brief.set_params(max_iterations=enough["num"]).fit, X, y)

    fits = (partial(seconds_of, crf.fit, X, y) for crf in (theirs, ours))
    peer_seconds, *seconds = side_by_side(*fits, fit_to_their_loss, rounds=_ROUNDS)
    table, goal, peer_f = Table("estimator"), _loss(theirs), _f_score(theirs, X_test, y_test)
    table.judge("Loss with the same settings, as a share of theirs", _loss(ours) / goal, "≤ 1")
    for what, crf, taken, target in (
        ("to the same loss", brief, seconds[1], "≥ 6"),
        ("with the same settings", ours, seconds[0], ""),
    ):
        detail = (
            f"{taken:.1f} s against {peer_seconds:.1f} s; loss {_loss(crf):,.1f} after "
            f"{len(crf.training_log_.iterations)} iterations, against {goal:,.1f}"
        )
        table.judge(f"`fit` {what}, times as fast", peer_seconds / taken, target, detail)
        f_score = _f_score(crf, X_test, y_test)
        detail = f"{f_score:.2f} against {peer_f:.2f}"
        table.judge(f"F1 {what}, points apart", abs(f_score - peer_f), "≤ 0.3", detail)
    for method, target in (("predict", "≥ 2"), ("predict_marginals", "")):
        trials = (partial(seconds_of, getattr(crf, method), X_test) for crf in (theirs, ours))
        peer_seconds, taken = side_by_side(*trials)
        detail = f"{taken:.3f} s against {peer_seconds:.3f} s"
        table.judge(f"`{method}`, times as fast", peer_seconds / taken, target, detail)
    ours.to_crfsuite(path := bench.scratch / "exported.crfsuite")
    n_differing, gap = _compare_export(ours, str(path), X_test)
    table.judge("Exported: labels that differ under python-crfsuite", n_differing, "= 0")
    table.judge("Exported: largest gap in a marginal, millionths", 1e6 * gap, "≤ 100")
    yield table


def tutorial_features(words: Sequence[str], tags: Sequence[str]) -> list[dict[str, Any]]:
    """The word, its case and its tag at -1, 0 and 1; and at 0 its endings and whether a number."""

    def describe(i: int, prefix: str) -> dict[str, Any]:
        if not 0 <= i < len(words):
            return {"BOS" if i < 0 else "EOS": True}
        return {
            f"{prefix}word.lower()": words[i].lower(),
            f"{prefix}word.istitle()": words[i].istitle(),
            f"{prefix}word.isupper()": words[i].isupper(),
            f"{prefix}postag": tags[i],
            f"{prefix}postag[:2]": tags[i][:2],
        }

    return [
        {"bias": 1.0, "word[-3:]": w[-3:], "word[-2:]": w[-2:], "word.isdigit()": w.isdigit()}
        | describe(i, "")
        | describe(i - 1, "-1:")
        | describe(i + 1, "+1:")
        for i, w in enumerate(words)
    ]


def _dataset(sentences: Sequence[Sentence]) -> tuple[list[Any], list[Any]]:
    X = [tutorial_features(row.words, list(map(str, row.columns["tag"]))) for row in sentences]
    return X, [row.columns["ent"] for row in sentences]


def _loss(crf: Any) -> float:
    return crf.training_log_.last_iteration["loss"]


def _f_score(crf: Any, X: list[Any], y: list[Any]) -> float:
    found, gold = (Labelling.from_strings(list(chain(*rows))) for rows in (crf.predict(X), y))
    return 100 * found.span_f(gold, offsets_of(list(map(len, y))))


def _compare_export(crf: Any, path: str, X: list[Any]) -> tuple[int, float]:
    tagger, n_differing, gap = pycrfsuite.Tagger(), 0, 0.0
    with tagger.open(path):
        for items, labels, marginals in zip(X, crf.predict(X), crf.predict_marginals(X)):
            n_differing += int(np.not_equal(tagger.tag(items), labels).sum())
            for i, row in enumerate(marginals):
                gap = max(gap, *(abs(tagger.marginal(y, i) - p) for y, p in row.items()))
    return n_differing, gap
