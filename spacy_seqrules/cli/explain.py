import json
from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from ..report.digest import TOP
from ..report.text import as_text, visible
from . import options
from .messages import show


def explain(
    model: options.Model,
    text: Annotated[str, Argument(metavar="TEXT", help="The text to label.")],
    token: Annotated[
        list[str] | None,
        Option("--token", metavar="WORD", help="Only this word, or place from 0. Repeatable."),
    ] = None,
    component: options.Component = None,
    top: Annotated[
        int, Option(metavar="N", min=1, help="How many features or rules to show for a token.")
    ] = TOP,
    everything: Annotated[
        bool, Option("--all", help="Show every feature, and every rule that was tried.")
    ] = False,
    tokenized: options.TokenizedText = False,
    as_json: Annotated[bool, Option("--json", help="Print every reason, as JSON.")] = False,
    code: options.Code = None,
) -> None:
    """Say why each token of a text gets its label."""
    from ..tasks.explain import explain

    results = explain(
        model, text, tokenized=tokenized, component=component, tokens=token or (), code=code or ()
    )
    if as_json:
        data = {result.component: list(map(asdict, result.tokens)) for result in results}
        show(json.dumps(data, indent=2) + "\n")
        return
    for number, result in enumerate(results):
        title = visible(result.component + (f" ({result.rule_file})" if result.rule_file else ""))
        show("\n" * bool(number) + f"== {title} ==\n\n")
        show(as_text(result.tokens, None if everything else top))
