"""Listing the labels of a corpus that are most likely to be wrong."""

import json
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass, fields
from itertools import accumulate

from ..associations.audit import Suspect, find_suspects
from ..associations.mining import Miner
from ..crf.scheme import PLAIN
from ..crf.training.fit import CRFSettings
from ..crf.training.lbfgs import LBFGSTrainer
from ..errors import SeqRulesError
from ..features.templates.loading import default_templates
from ..features.templates.notation import Template, attributes_of
from ..files.atomic import open_output
from ..files.binary import StrPath
from ..files.spreadsheet import csv_row
from ..files.terminal import printable
from ..pipeline.training.encoding import encode
from ..rules.rule import format_rule
from .common.corpora import in_context
from .common.encoded_corpus import EncodedCorpus
from .common.paths import check_apart, choose_format


@dataclass(frozen=True)
class Finding:
    """The fields of JSON Lines and CSV."""

    file: str
    line: int
    token: int  # in its sentence, from 0
    word: str
    label: str
    suggested: str
    score: float
    probability: float
    suggested_probability: float
    context: str
    rule: str | None
    rule_support: int | None
    rule_matches: int | None


def audit(
    corpus: StrPath,
    output: StrPath | None = None,
    *,
    top: int | None = None,
    format: str | None = None,
    target: str | None = None,
    lang: str = "en",
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
) -> tuple[str, int]:
    """Write the `top` suspects. Returns the target, and how many suspects there are in all."""
    check_apart(corpus, output)
    formatter = _FORMATTERS[choose_format(format, output, _FORMATTERS)]
    if top is not None and top < 1:
        raise SeqRulesError(f"--top is {top}. Make it 1 or more.")
    encoded = EncodedCorpus(corpus, target=target, lang=lang, columns=columns, encoding=encoding)
    templates = list(map(Template.parse, default_templates(encoded.task, encoded.data.scope)))
    atoms = Miner().atoms(encoded.data.scope)
    _, table, gold, _ = encode(encoded.data, attributes_of([*templates, Template(tuple(atoms))]))
    scheme = encoded.defaults.get("scheme", PLAIN)
    settings = CRFSettings(templates, scheme, LBFGSTrainer(), c2=encoded.defaults["c2"])
    with open_output(output) as stream:  # A place that cannot be written shows before the work.
        suspects = find_suspects(table, gold, settings, atoms)
        stream.writelines(formatter(_locate(suspects[:top], encoded)))
    return encoded.column, len(suspects)


def _locate(suspects: Sequence[Suspect], encoded: EncodedCorpus) -> Iterator[Finding]:
    starts = list(accumulate(map(len, encoded.sentences), initial=0))
    for suspect in suspects:
        number = bisect_right(starts, suspect.token) - 1
        sentence, i = encoded.sentences[number], suspect.token - starts[number]
        yield Finding(
            sentence.source,
            sentence.lines[i],
            i,
            sentence.words[i],
            suspect.label,
            suspect.suggested,
            round(suspect.score, 3),
            round(suspect.probability, 6),
            round(suspect.suggested_probability, 6),
            in_context(sentence, i),
            format_rule(suspect.rule) if suspect.rule else None,
            suspect.support or None,
            suspect.matches or None,
        )


def _format_text(findings: Iterator[Finding]) -> Iterator[str]:
    for finding in findings:
        lines = [
            f"{finding.file}:{finding.line}: {finding.label} should perhaps be {finding.suggested}",
            f"  {finding.context}",
            f"  A CRF trained on other sentences gives {finding.suggested} "
            f"{finding.suggested_probability:.1%} and {finding.label} {finding.probability:.1%}.",
        ]
        if finding.rule:
            lines.append(
                f"  It breaks {finding.rule}, which {finding.rule_support:,} "
                f"of {finding.rule_matches:,} tokens obey."
            )
        yield "".join(printable(line).replace("\n", r"\n") + "\n" for line in lines) + "\n"


def _format_jsonl(findings: Iterator[Finding]) -> Iterator[str]:
    return (json.dumps(asdict(finding), ensure_ascii=False) + "\n" for finding in findings)


def _format_csv(findings: Iterator[Finding]) -> Iterator[str]:
    yield csv_row(field.name for field in fields(Finding))
    yield from map(csv_row, map(astuple, findings))


_FORMATTERS = {"text": _format_text, "jsonl": _format_jsonl, "csv": _format_csv}
