"""Searching for each CRF's penalties and recall bias."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..corpus import Sentence
from ..crf.training.tuning import HELD_OUT_SHARE, Outcome, Trial, biases_to_try, search
from ..errors import SeqRulesError
from ..files.binary import StrPath
from ..user_code import import_code
from .common.components import able_to
from .evaluate import score_pipeline
from .train.builder import PipelineBuilder
from .train.folds import Split, quietly, splits
from .train.run import Corpora, TrainingRun


def tune(
    make_builder: Callable[[], PipelineBuilder],
    corpora: Corpora,
    *,
    folds: int | None = None,
    code: Iterable[StrPath] = (),
) -> Iterator[tuple[str, list[Trial]]]:
    """Each CRF component's name and trials, best first.

    A component is tuned behind the earlier ones, trained with their best settings.
    """
    if folds and corpora.dev:
        raise SeqRulesError("The trials are scored either on --dev or by --folds. Choose one.")
    import_code(code)
    whole = TrainingRun(make_builder(), corpora, keeps_sentences=True)
    names, tunable = list(whole.builder.new_components), able_to(whole.nlp, "tune")
    if not names or names[-1] not in tunable:
        last = names[-1] if names else "The segmenter"
        raise SeqRulesError(f"{last} has no c1 or c2 to tune. End the list with a CRF component.")
    # Gold tokens are encoded once for all trials. Raw text and folds go through the pipeline.
    parts = _splits(whole, folds) if folds or whole.is_raw else []
    with quietly():
        runs = [TrainingRun(make_builder(), replace(corpora, dev=None), rest) for rest, _ in parts]
    for name in names:
        if name in tunable:
            if parts:
                trials = _search(name, runs, [held_out for _, held_out in parts])
            else:
                trials = whole.run(tunable[name].tune)
            yield name, trials
            for run in runs or [whole]:
                run.builder.configure(name, c1=trials[0].c1, c2=trials[0].c2)
        for run in (runs or [whole]) if name != names[-1] else ():
            run.run(run.builder.new_components[name].initialize)


def _splits(whole: TrainingRun, folds: int | None) -> list[Split]:
    sentences = whole.sentences
    if folds:
        return splits(sentences, folds)
    if whole.dev_sentences:
        return [(sentences, whole.dev_sentences)]
    if not (n_held_out := int(len(sentences) * HELD_OUT_SHARE)):
        raise SeqRulesError(
            f"{len(sentences)} texts are too few to hold some out. Add more, or give --dev."
        )
    return [(sentences[:-n_held_out], sentences[-n_held_out:])]


def _search(
    name: str, runs: Sequence[TrainingRun], held_out: Sequence[list[Sentence]]
) -> list[Trial]:
    def outcome(run: TrainingRun, sentences: list[Sentence], **penalties: float) -> Outcome:
        crf: Any = run.builder.configure(name, **penalties)
        run.run(crf.initialize)
        scores, later = {}, run.nlp.pipe_names[run.nlp.pipe_names.index(name) + 1 :]
        for bias in biases_to_try(crf.recall_bias, has_spans=crf.has_spans):
            crf.recall_bias = bias
            with run.nlp.select_pipes(disable=later):
                counts = score_pipeline(run.nlp, sentences, source="the held-out part").counts
            scores[bias] = counts[name].overall.f
        return Outcome(scores, int(np.count_nonzero(crf.trained.model.weights.values)))

    def attempt(c1: float, c2: float) -> list[Outcome]:
        with quietly():
            return [outcome(run, part, c1=c1, c2=c2) for run, part in zip(runs, held_out)]

    config = runs[0].nlp.get_pipe_config(name)
    return search(attempt, config["c1"], config["c2"])
