from typing import Annotated

from typer import Argument, Option

from . import options
from .messages import say, show
from .tables import percent, table


def distill(
    model: options.Model,
    text: Annotated[
        str, Argument(metavar="TEXT", help="Text without labels, a text on each line.")
    ],
    output: Annotated[
        str, Option("--output", "-o", metavar="STUDENT", help="The folder to save the student in.")
    ],
    corpus: Annotated[
        str | None, Option(metavar="GOLD", help="A labelled corpus to learn from as well.")
    ] = None,
    dev: options.Dev = None,
    embeddings: options.Embeddings = None,
    targets: Annotated[
        list[str] | None,
        Option("--target", metavar="COLUMN", help="tag, pos, chunk or ent. By default, all."),
    ] = None,
    raw: options.Raw = False,
    tokenized: options.Tokenized = False,
    settings: options.Settings = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    code: options.Code = None,
    n_process: options.Processes = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Let any pipeline label text, and train a fast CRF on its labels."""
    from ..tasks.distill import distill

    teacher, student, agreement, n_texts = distill(
        model,
        text,
        output,
        corpus=corpus,
        dev=dev,
        kind=options.input_kind(raw=raw, tokenized=tokenized, as_corpus=False),
        targets=options.names(targets),
        embeddings=embeddings,
        settings=settings or (),
        layout=options.layout(columns),
        encoding=encoding,
        code=code or (),
        n_process=n_process,
        scheduler=scheduler,
    )
    say(f"The teacher labelled {n_texts:,} texts. Saved the student in {output}")
    rows = [("", "teacher", "student")]
    for column, score in teacher.on_dev.items():
        rows.append((f"{column} F on --dev", percent(score.f), percent(student.on_dev[column].f)))
    for column, score in agreement.items():
        rows.append((f"{column} agreement (F)", "", percent(score.f)))
    speeds = (f"{side.words_per_second:,.0f}" for side in (teacher, student))
    show(table([*rows, ("words a second", *speeds)]))
