import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spacy_seqrules.features.folds import consecutive_folds, out_of_fold


@given(st.lists(st.integers(0, 4), min_size=1))
def test_each_item_is_labelled_from_the_other_folds(folds):
    def label(rest, held_out):
        return np.stack([held_out, np.full(len(held_out), rest.sum())], axis=1)

    expected = [
        [item, sum(other for other, its in enumerate(folds) if its != fold)]
        for item, fold in enumerate(folds)
    ]
    assert out_of_fold(np.array(folds), label).tolist() == expected


def test_folds_are_even_runs():
    assert consecutive_folds(7, 3).tolist() == [0, 0, 0, 1, 1, 2, 2]
