from typing import Annotated

from typer import Option

from . import options
from .messages import say


def audit(
    corpus: options.Corpus,
    output: options.Output = None,
    top: Annotated[int, Option(metavar="N", help="How many labels to list.")] = 100,
    to: Annotated[
        str | None,
        Option(
            metavar="FORMAT",
            help="text, jsonl, csv, labelstudio, doccano or prodigy. By default, OUT's ending.",
        ),
    ] = None,
    target: options.Target = None,
    embeddings: options.Embeddings = None,
    lang: options.Lang = "en",
    labels: options.Labels = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
) -> None:
    """List the labels of a corpus that are most likely to be wrong."""
    from ..tasks.audit import audit

    column, count = audit(
        corpus,
        output,
        top=top,
        format=to,
        target=target,
        embeddings=embeddings,
        lang=lang,
        columns=options.layout(columns),
        encoding=encoding,
        labels=options.label_names(labels),
    )
    say(f"Listed {min(top, count):,} of the {count:,} {column} labels that are in doubt.")
