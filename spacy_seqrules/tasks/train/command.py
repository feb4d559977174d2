"""Training a pipeline from a corpus."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...distributed import on_cluster
from ...files.binary import StrPath, source_name
from ...user_code import import_code
from ..common.corpora import remember_label_names, remember_layout
from ..common.pipelines import check_output, save_pipeline
from ..evaluate import Evaluation, score_pipeline
from .builder import PipelineBuilder
from .folds import cross_validate
from .run import Corpora, TrainingRun


class Scores(NamedTuple):
    of_folds: list[Evaluation]
    on_dev: Evaluation | None


def train(
    make_builder: Callable[[], PipelineBuilder],
    corpora: Corpora,
    output: StrPath,
    *,
    folds: int | None = None,
    code: Iterable[StrPath] = (),
    scheduler: str | None = None,
    announce: Callable[[str], None] = lambda summary: None,
) -> Scores:
    """Fit the builder's new components in order, on the whole corpus, and save the pipeline."""
    check_output(output)
    import_code(code)
    with on_cluster(scheduler):
        training = TrainingRun(make_builder(), corpora, keeps_sentences=folds is not None)
        announce(str(training.census))
        of_folds = list(cross_validate(training, make_builder, folds)) if folds else []
        nlp = training.train()
    remember_layout(nlp, training.layout)
    remember_label_names(nlp, corpora.labels)
    save_pipeline(nlp, output)
    if corpora.dev is None:
        return Scores(of_folds, None)
    return Scores(
        of_folds, score_pipeline(nlp, training.dev_sentences, source=source_name(corpora.dev))
    )
