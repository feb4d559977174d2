from typing import Annotated

from typer import Option

from . import options
from .messages import say, show
from .tables import score_tables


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
    settings: options.Settings = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    code: options.Code = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Train a pipeline. With --dev, print the scores, and stop a CRF early."""
    from ..tasks.train.command import train

    evaluation = train(
        options.names([factories]),
        corpus,
        output,
        lang=lang,
        base=base,
        word_list=word_list,
        given=options.names(given),
        dev=dev,
        settings=settings or (),
        columns=options.layout(columns),
        encoding=encoding,
        code=code or (),
        scheduler=scheduler,
    )
    say(f"Saved the pipeline in {output}")
    if evaluation:
        show(score_tables(evaluation, per_label=False))
