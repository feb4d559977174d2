"""Cross-validation by document."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate

from ...corpus import Sentence
from ...errors import SeqRulesError, SeqRulesWarning, warn
from ...features.folds import consecutive_folds
from ...files.binary import source_name
from ...progress import progress_bar
from ..evaluate import Evaluation, score_pipeline
from .builder import PipelineBuilder
from .run import TrainingRun

Split = tuple[list[Sentence], list[Sentence]]  # to train on, and to test on


def splits(sentences: Sequence[Sentence], n_folds: int) -> list[Split]:
    """Documents are dealt out in turn, and copies of a text stay together.

    So do neighbouring sentences, if the corpus marks no documents: they share their rare words.
    """
    if len(sentences) < n_folds:
        raise SeqRulesError(
            f"--folds is {n_folds}, but the corpus has only {len(sentences)} parts. Lower it."
        )
    if sentences[0].origin:
        numbers: dict[str, int] = {}
        documents = [numbers.setdefault(sentence.text, len(numbers)) for sentence in sentences]
    else:
        documents = list(accumulate(sentence.starts_document for sentence in sentences))
    folds = [document % n_folds for document in documents]
    if len(set(folds)) < n_folds:
        if len(set(documents)) > 1:
            warn(f"The corpus has fewer than {n_folds} documents, so the folds cut through them.")
        folds = consecutive_folds(len(sentences), n_folds).tolist()
    return [
        (
            [sentence for sentence, its_fold in zip(sentences, folds) if its_fold != fold],
            [sentence for sentence, its_fold in zip(sentences, folds) if its_fold == fold],
        )
        for fold in range(n_folds)
    ]


def cross_validate(
    whole: TrainingRun, make_builder: Callable[[], PipelineBuilder], n_folds: int
) -> Iterator[Evaluation]:
    """The scores on each fold, of a pipeline that has learnt all it knows from the others."""
    for rest, held_out in progress_bar("Folds", splits(whole.sentences, n_folds), unit="folds"):
        with quietly():
            nlp = TrainingRun(make_builder(), replace(whole.corpora, dev=None), rest).train()
            evaluation = score_pipeline(nlp, held_out, source=source_name(whole.corpora.train))
        yield evaluation


@contextmanager
def quietly() -> Iterator[None]:
    """What a part of the corpus warns of, the whole corpus does too."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeqRulesWarning)
        yield
