import json
from typing import Annotated

from typer import Option

from . import options
from .messages import say, show
from .tables import GOLD_TOKENS, GOLD_WORDS, score_tables


def evaluate(
    model: options.Model,
    corpus: options.Corpus,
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
    from ..tasks.evaluate import evaluate

    evaluation = evaluate(
        model,
        corpus,
        given=options.names(given),
        columns=options.layout(columns),
        encoding=encoding,
        labels=options.label_names(labels),
        raw=raw,
        code=code or (),
    )
    if as_json:
        show(json.dumps(evaluation.scores, indent=2, ensure_ascii=False) + "\n")
        if evaluation.words and evaluation.counts and not evaluation.is_raw:
            say(GOLD_WORDS)
    else:
        show(score_tables(evaluation, per_label=True))
    if evaluation.counts and not evaluation.is_raw:
        say(GOLD_TOKENS)
