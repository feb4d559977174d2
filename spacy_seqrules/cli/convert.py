from typing import Annotated

from typer import Argument, Option

from . import options


def convert(
    corpus: options.Corpus,
    output: Annotated[str, Argument(metavar="OUT", help="A file, or - for standard output.")],
    to: options.Format = None,
    chunks: Annotated[
        bool, Option("--chunks", help="Add the base phrases of a treebank's dependency trees.")
    ] = False,
    morphemes: Annotated[
        bool, Option("--morphemes", help="Split a Korean treebank's words into morphemes.")
    ] = False,
    lang: options.Lang = "en",
    labels: options.Labels = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
) -> None:
    """Write a corpus in another format. Raw texts get the tokens that train gives them."""
    from ..tasks.convert import convert

    data = options.data(corpus, columns, encoding, labels)
    convert(data, output, format=to, chunks=chunks, morphemes=morphemes, lang=lang)
