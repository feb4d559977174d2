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
from ..features.templates.notation import Template, attributes_of
from ..files.atomic import open_output
from ..files.binary import StrPath
from ..files.spreadsheet import csv_row
from ..files.terminal import printable
from ..rules.syntax import format_rule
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
    study = EncodedCorpus(corpus, target=target, lang=lang, columns=columns, encoding=encoding)
    templates = list(map(Template.parse, study.lessons.default_templates(study.task)))
    atoms = study.lessons.atoms_for(Miner())
    _, table, gold = study.lessons.encode(attributes_of([*templates, Template(tuple(atoms))]))
    scheme = study.settings.get("scheme", PLAIN)
    settings = CRFSettings(templates, scheme, LBFGSTrainer(), c2=study.settings["c2"])
    with open_output(output) as stream:  # A place that cannot be written shows before the work.
        suspects = find_suspects(table, gold, settings, atoms)
        stream.writelines(formatter(_locate(suspects[:top], study)))
    return study.column, len(suspects)


def _locate(suspects: Sequence[Suspect], study: EncodedCorpus) -> Iterator[Finding]:
    starts = list(accumulate(map(len, study.sentences), initial=0))
    for suspect in suspects:
        number = bisect_right(starts, suspect.token) - 1
        sentence, i = study.sentences[number], suspect.token - starts[number]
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
    for each in findings:
        lines = [
            f"{each.file}:{each.line}: {each.label} should perhaps be {each.suggested}",
            f"  {each.context}",
            f"  A CRF trained on other sentences gives {each.suggested} "
            f"{each.suggested_probability:.1%} and {each.label} {each.probability:.1%}.",
        ]
        if each.rule:
            lines.append(
                f"  It breaks {each.rule}, which {each.rule_support:,} "
                f"of {each.rule_matches:,} tokens obey."
            )
        yield "".join(printable(line).replace("\n", r"\n") + "\n" for line in lines) + "\n"


def _format_jsonl(findings: Iterator[Finding]) -> Iterator[str]:
    return (json.dumps(asdict(each), ensure_ascii=False) + "\n" for each in findings)


def _format_csv(findings: Iterator[Finding]) -> Iterator[str]:
    yield csv_row(field.name for field in fields(Finding))
    yield from map(csv_row, map(astuple, findings))


_FORMATTERS = {"text": _format_text, "jsonl": _format_jsonl, "csv": _format_csv}
