import json
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..files.binary import source_name
from ..files.terminal import printable
from . import options
from .messages import say, show
from .tables import percent, table

if TYPE_CHECKING:
    from ..tasks.extract import Extraction


def extract(
    model: options.Model,
    source: Annotated[
        str, Argument(metavar="CORPUS", help="Text, or a corpus whose labels play no part.")
    ],
    output: options.ModelOutput,
    max_rules: Annotated[
        int | None,
        Option(metavar="N", help="For each component. By default 1000, or all for paper."),
    ] = None,
    sets: Annotated[
        bool, Option("--sets", help="Let a condition list several values, for fewer rules.")
    ] = False,
    max_values: Annotated[
        int | None, Option(metavar="N", help="With --sets: in all conditions. By default 5 a rule.")
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help="faithful or paper.")] = "faithful",
    theta: Annotated[
        float | None, Option(metavar="X", help="paper: the confidence score to exceed.")
    ] = None,
    alpha: Annotated[
        float | None, Option(metavar="X", help="paper: the least weight that counts.")
    ] = None,
    min_count: Annotated[
        int | None, Option(metavar="N", help="paper: the least support of a rule.")
    ] = None,
    drop_subsumed: Annotated[
        bool, Option("--drop-subsumed", help="paper: drop rules that a more general one covers.")
    ] = False,
    component: options.Component = None,
    dev: options.Dev = None,
    as_json: options.Json = False,
    raw: options.Raw = False,
    tokenized: options.Tokenized = False,
    as_corpus: options.AsCorpus = False,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    code: options.Code = None,
) -> None:
    """Replace a pipeline's CRFs with readable rules that imitate them."""
    from ..tasks.extract import choose_method, extract

    extractions = extract(
        model,
        source,
        output,
        method=choose_method(
            method,
            max_rules,
            sets,
            max_values,
            theta=theta,
            alpha=alpha,
            min_count=min_count,
            drop_subsumed=drop_subsumed or None,
        ),
        component=component,
        dev=dev,
        kind=options.input_kind(raw=raw, tokenized=tokenized, as_corpus=as_corpus),
        columns=options.layout(columns),
        encoding=encoding,
        code=code or (),
    )
    say(f"Saved the pipeline in {output}")
    figures = {name: _figures(extraction, method) for name, extraction in extractions.items()}
    measured_on = source_name(dev or source)
    if as_json:
        report = {"measured_on": measured_on, "is_dev": dev is not None, "components": figures}
        show(json.dumps(report, indent=2, ensure_ascii=False) + "\n")
    else:
        role = "the --dev text" if dev else "the text that the rules were extracted from"
        show(_describe(figures, f"Measured on {measured_on}, {role}."))


def _figures(extraction: "Extraction", method: str) -> dict[str, Any]:
    return {
        "path": str(extraction.path),
        "rules": extraction.n_rules,
        "average_conditions": extraction.average_conditions,
        "coverage": extraction.coverage,
        "fidelity": extraction.fidelity,
        **({"fidelity_on_covered": extraction.covered_fidelity} if method == "paper" else {}),
    }


def _describe(figures: dict[str, dict[str, Any]], caption: str) -> str:
    formats: dict[str, Any] = {"rules": str, "average_conditions": "{:.2f}".format}
    keys = [key for key in next(iter(figures.values())) if key != "path"]
    rows = [
        ["component", *(key.replace("_", " ") for key in keys)],
        *(
            [name, *(formats.get(key, percent)(measures[key]) for key in keys)]
            for name, measures in figures.items()
        ),
    ]
    paths = "".join(
        f"The rules of {name}: {measures['path']}\n" for name, measures in figures.items()
    )
    return table(rows) + printable(f"\n{caption}\n{paths}")
