from typing import Annotated

from typer import Option

from . import options
from .messages import say, show_result

GOLD_TOKENS = (
    "These scores are on the corpus's gold tokens and sentences. "
    "For those on raw text, use `seqrules evaluate --raw`."
)


def evaluate(
    model: options.Model,
    corpus: options.Corpora,
    as_json: Annotated[
        bool, Option("--json", help="Print spaCy's score keys, with fractions.")
    ] = False,
    raw: Annotated[
        bool, Option("--raw", help="Score a corpus of tokens as the text that they make up.")
    ] = False,
    given: options.Given = None,
    labels: options.Labels = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    code: options.Code = None,
) -> None:
    """Score a pipeline on a corpus, label by label."""
    from ..tasks.evaluate import GOLD_WORDS, evaluate

    options.run_code(code)
    scores = evaluate(model, options.data(corpus, columns, encoding, labels), given=given, raw=raw)
    show_result(scores, as_json=as_json)
    if as_json and scores.words and scores.on_gold_tokens:
        say(GOLD_WORDS)
    if scores.on_gold_tokens:
        say(GOLD_TOKENS)
