"""Searching for each component's regularisation."""

from collections.abc import Iterable, Iterator, Sequence

from ..crf.training.tuning import Trial
from ..errors import SeqRulesError
from ..files.binary import StrPath
from .common.components import able_to, pipe_components
from .common.pipelines import import_code
from .train.run import TrainingRun


def tune(
    factories: Sequence[str],
    corpus: StrPath,
    *,
    lang: str = "en",
    given: Sequence[str] = (),
    dev: StrPath | None = None,
    settings: Iterable[str] = (),
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    code: Iterable[StrPath] = (),
) -> Iterator[tuple[str, list[Trial]]]:
    """Each CRF component's name and trials, best first.

    A component is tuned behind the earlier ones, trained with their best settings.
    """
    import_code(code)
    training = TrainingRun(
        factories,
        corpus,
        lang=lang,
        given=given,
        dev=dev,
        settings=settings,
        columns=columns,
        encoding=encoding,
    )
    components, last = pipe_components(training.nlp), factories[-1]
    if last not in (tunable := able_to(training.nlp, "tune")):
        raise SeqRulesError(f"{last} has no c1 or c2 to tune. End the list with a CRF component.")
    for name, component in components.items():
        if name in tunable:
            trials = training.run(tunable[name].tune)
            yield name, trials
            component = training.builder.configure(name, c1=trials[0].c1, c2=trials[0].c2)
        if name != last:
            training.run(component.initialize)
