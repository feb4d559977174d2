"""The paired bootstrap over sentences (Efron and Tibshirani, 1993)."""

import numpy as np

from ..arrays import Doubles

_LEVEL = 0.95


def f_score(counts: Doubles) -> Doubles:
    """From [..., 3] counts of gold, predicted and correct spans."""
    return 2 * counts[..., 2] / np.maximum(counts[..., 0] + counts[..., 1], 1)


def intervals(counts: Doubles, *, samples: int, seed: int) -> Doubles:
    """[model, 2]: the percentile interval of each model's F minus the first's.

    counts: [sentence, model, 3]. Every model is scored on the same resamples.
    """
    random, n = np.random.default_rng(seed), len(counts)
    flat = counts.reshape(n, -1)
    totals = [np.bincount(random.integers(n, size=n), minlength=n) @ flat for _ in range(samples)]
    scores = f_score(np.reshape(totals, (samples, -1, 3)))
    return np.quantile(scores - scores[:, :1], [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2], axis=0).T
