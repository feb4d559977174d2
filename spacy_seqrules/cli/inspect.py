import json
from typing import Annotated, Any

from typer import Option

from ..report.text import visible
from . import options
from .messages import show
from .tables import table


def inspect(
    corpus: options.Corpus,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    lang: options.Lang = "en",
    labels: options.Labels = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
) -> None:
    """Show what a corpus holds, and what looks wrong in it."""
    from ..tasks.inspect import inspect

    found = inspect(
        corpus,
        lang=lang,
        labels=options.label_names(labels),
        columns=options.layout(columns),
        encoding=encoding,
    )
    show(json.dumps(found, indent=2, ensure_ascii=False) + "\n" if as_json else _describe(found))


def _describe(found: dict[str, Any]) -> str:
    counts = [(name, f"{found[name]:,}") for name in ("documents", "sentences", "tokens", "spans")]
    blocks = [
        table([("format", found["format"]), ("columns", ",".join(found["columns"])), *counts])
    ]
    for column, labels in found["labels"].items():
        rows = [(column, "count"), *((label, f"{of['count']:,}") for label, of in labels.items())]
        examples = ["examples", *(" | ".join(of["examples"]) for of in labels.values())]
        lines = table([(visible(label), count) for label, count in rows]).splitlines()
        blocks.append(
            "".join(f"{line}  {visible(text)[:70]}\n" for line, text in zip(lines, examples))
        )
    problems = "".join(f"- {visible(problem)}\n" for problem in found["problems"])
    return "\n".join(
        [*blocks, f"Worth a look:\n{problems}" if problems else "Nothing looks wrong.\n"]
    )
