from functools import partial
from typing import Annotated

from typer import Option

from . import options
from .messages import say, show
from .tables import GOLD_TOKENS, fold_tables, score_tables


def train(
    factories: options.Factories,
    corpus: options.Corpus,
    output: options.ModelOutput,
    lang: Annotated[
        str | None,
        Option(metavar="CODE", help="spaCy's code for the language. By default, the base's or en."),
    ] = None,
    base: Annotated[
        str | None, Option(metavar="MODEL", help="A pipeline to add the components to.")
    ] = None,
    word_list: Annotated[
        str | None, Option(metavar="FILE", help="More words for rdr_segmenter, one on each line.")
    ] = None,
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
    scheduler: options.Scheduler = None,
) -> None:
    """Train a pipeline. With --dev, print the scores, and stop a CRF early."""
    from ..tasks.train.builder import PipelineBuilder
    from ..tasks.train.command import train
    from ..tasks.train.run import Corpora

    names = options.names([factories])
    scores = train(
        partial(
            PipelineBuilder,
            names,
            settings or (),
            lang=lang,
            base=base,
            word_list=word_list,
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
        output,
        folds=folds,
        code=code or (),
        scheduler=scheduler,
        announce=say,
    )
    say(f"Saved the pipeline in {output}")
    blocks = [fold_tables(scores.of_folds)] if scores.of_folds else []
    blocks += [score_tables(scores.on_dev, per_label=False)] if scores.on_dev else []
    show("\n".join(blocks))
    if any(
        found and found.counts and not found.is_raw for found in (*scores.of_folds, scores.on_dev)
    ):
        say(GOLD_TOKENS)
