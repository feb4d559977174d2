"""Searching for each CRF's penalties and recall bias."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..corpus import Sentence
from ..crf.training.tuning import HELD_OUT_SHARE, Outcome, Trial, biases_to_try, search
from ..errors import SeqRulesError
from ..hints import option
from ..pipeline.training.corpus import is_raw
from .common.components import able_to
from .common.data import Data
from .common.paths import check_one_stream
from .evaluate import score_pipeline
from .train.builder import Options
from .train.folds import Split, quietly, splits
from .train.run import TrainingRun


def tune(
    options: Options, data: Data, dev: Data | None, folds: int | None
) -> Iterator[tuple[str, list[Trial]]]:
    """Each CRF component's name and trials, best first.

    A component is tuned after the earlier ones have been trained with their best penalties.
    """
    if folds and dev:
        raise SeqRulesError(
            f"The trials are scored either on {option('dev')} or by {option('folds')}. Choose one."
        )
    check_one_stream(data.paths, dev.paths if dev else ())
    whole = TrainingRun(options, data, dev)
    names, tunable = list(whole.builder.new_components), able_to(whole.nlp, "tune")
    if not names or names[-1] not in tunable:
        last = names[-1] if names else "The segmenter"
        raise SeqRulesError(f"{last} has no c1 or c2 to tune. End the list with a CRF component.")
    # Gold tokens are encoded once for all trials. Raw text and folds go through the pipeline.
    has_texts = is_raw(example.reference for example in whole.corpus.sample)
    parts = _splits(whole, data, dev, folds) if folds or has_texts else []
    with quietly():
        runs = [TrainingRun(options, Data(rest, name=data.name)) for rest, _ in parts]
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


def _splits(whole: TrainingRun, data: Data, dev: Data | None, folds: int | None) -> list[Split]:
    sentences = list(whole.read(data))
    if folds:
        return splits(sentences, folds)
    if dev:
        return [(sentences, list(whole.read(dev, whole.layout)))]
    if not (n_held_out := int(len(sentences) * HELD_OUT_SHARE)):
        raise SeqRulesError(
            f"{len(sentences)} texts are too few to hold some out. "
            f"Add more, or give {option('dev')}."
        )
    return [(sentences[:-n_held_out], sentences[-n_held_out:])]


def _search(
    name: str, runs: Sequence[TrainingRun], held_out: Sequence[list[Sentence]]
) -> list[Trial]:
    """Search the penalties of the component `name`. Each run is scored on its `held_out` part."""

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
