from functools import partial

from . import options
from .messages import say, show
from .tables import percent, table


def tune(
    factories: options.Factories,
    corpus: options.Corpus,
    lang: options.Lang = "en",
    given: options.Given = None,
    dev: options.Dev = None,
    folds: options.Folds = None,
    embeddings: options.Embeddings = None,
    transformer: options.Transformer = None,
    settings: options.Settings = None,
    labels: options.Labels = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    code: options.Code = None,
) -> None:
    """Search for the best c1, c2 and recall_bias, and print them as config lines."""
    from ..tasks.train.builder import PipelineBuilder
    from ..tasks.train.run import Corpora
    from ..tasks.tune import tune

    searches = tune(
        partial(
            PipelineBuilder,
            options.names([factories]),
            settings or (),
            lang=lang,
            embeddings=embeddings,
            transformer=transformer,
        ),
        Corpora(
            corpus,
            dev,
            options.names(given),
            options.layout(columns),
            encoding,
            options.label_names(labels),
        ),
        folds=folds,
        code=code or (),
    )
    for number, (name, trials) in enumerate(searches):
        rows = []
        for rank, trial in enumerate(trials, 1):
            score = percent(trial.score) + f" ± {percent(trial.spread)}" * bool(folds)
            rows.append((str(rank), str(trial.c1), str(trial.c2), score, str(trial.n_weights)))
        say(table([(name, "c1", "c2", "score", "weights"), *rows]))
        best = trials[0]
        show("" if number else "[components]\n")
        show(f"\n[components.{name}]\nc1 = {best.c1}\nc2 = {best.c2}\n")
        show(f"recall_bias = {best.recall_bias}\n" * bool(best.recall_bias))
