"""Writing labelled text line for line, so that the output can be laid beside the input."""

from collections.abc import Iterable, Sequence

from ...corpus import Sentence
from ...corpus.formats import segmented, slash
from ...corpus.writing import flushing
from ...errors import SeqRulesError, warn
from ...files.atomic import open_output
from ...files.binary import StrPath

LINE_FORMATS = {"slash": slash.write, "segmented": segmented.write}


def write_lines(
    lines: Iterable[Sequence[Sentence]], path: StrPath | None, format: str, labels: Sequence[str]
) -> None:
    """Each of `lines` holds the sentences of one, and `labels` names their predicted columns."""
    columns = ["word", _slash_label(labels)] if format == "slash" else ["word"]
    with open_output(path) as output:
        for line in flushing(lines, output):
            output.write(" ".join(LINE_FORMATS[format](line, columns)) + "\n")


def _slash_label(labels: Sequence[str]) -> str:
    if not labels:
        raise SeqRulesError(
            "The slash format needs labels, and the pipeline gives none. Use --to segmented."
        )
    label = next(name for name in ("tag", "pos", labels[-1]) if name in labels)
    if dropped := [name for name in labels if name != label]:
        warn(f"The slash output leaves out {', '.join(dropped)}. Use conll or jsonl for all.")
    return label
