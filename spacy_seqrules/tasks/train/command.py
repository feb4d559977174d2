"""Training a pipeline from a corpus."""

from collections.abc import Iterable, Sequence

from ...distributed import on_cluster
from ...files.binary import StrPath, source_name
from ..common.corpora import remember_layout
from ..common.pipelines import check_output, import_code, save_pipeline
from ..evaluate import Evaluation, score_pipeline
from .run import TrainingRun


def train(
    factories: Sequence[str],
    corpus: StrPath,
    output: StrPath,
    *,
    lang: str | None = None,
    base: StrPath | None = None,
    word_list: StrPath | None = None,
    given: Sequence[str] = (),
    dev: StrPath | None = None,
    settings: Iterable[str] = (),
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    code: Iterable[StrPath] = (),
    scheduler: str | None = None,
) -> Evaluation | None:
    """Fit the components in order and save them. Returns the scores on `dev`, if there is one.

    They are added to the pipeline `base`, whose own components stay as they are.
    """
    check_output(output)
    import_code(code)
    with on_cluster(scheduler):
        training = TrainingRun(
            factories,
            corpus,
            lang=lang,
            base=base,
            word_list=word_list,
            given=given,
            dev=dev,
            settings=settings,
            columns=columns,
            encoding=encoding,
        )
        for component in training.builder.learners:
            training.run(component.initialize)
    remember_layout(training.nlp, training.layout)
    save_pipeline(training.nlp, output)
    if dev is None:
        return None
    return score_pipeline(training.nlp, training.dev_sentences, source=source_name(dev))
