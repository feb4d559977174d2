"""Listing the labels of a corpus that are most likely to be wrong."""

import json
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass, fields, replace
from itertools import accumulate, compress
from typing import Any

import numpy as np

from ..associations.audit import Suspect, documents_of, find_suspects
from ..associations.mining import Miner
from ..corpus import FORMATS, Sentence
from ..corpus.formats.tools import TOOLS
from ..crf.scheme import PLAIN
from ..crf.training.fit import CRFSettings
from ..crf.training.lbfgs import LBFGSTrainer
from ..errors import SeqRulesError
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..features.templates.loading import default_templates
from ..features.templates.notation import Atom, Template, attributes_of
from ..files.atomic import open_output
from ..files.binary import StrPath
from ..files.spreadsheet import csv_row
from ..files.terminal import printable
from ..pipeline.training.dense_inputs import learn_sources
from ..pipeline.training.encoding import encode_batch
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
    words: str  # the whole stretch in doubt, with its spans or tag as they are, and as suggested
    labels: str
    suggested_labels: str


def audit(
    corpus: StrPath,
    output: StrPath | None = None,
    *,
    top: int | None = None,
    format: str | None = None,
    target: str | None = None,
    embeddings: str | None = None,
    lang: str = "en",
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    labels: Sequence[str] | None = None,
) -> tuple[str, int]:
    """Write the `top` suspects. Returns the target, and how many suspects there are in all."""
    check_apart(corpus, output)
    format = choose_format(format, output, [*_FORMATTERS, *TOOLS])
    if top is not None and top < 1:
        raise SeqRulesError(f"--top is {top}. Make it 1 or more.")
    encoded, table, gold, settings, atoms = prepare_audit(
        corpus,
        embeddings,
        target=target,
        lang=lang,
        columns=columns,
        encoding=encoding,
        labels=labels,
    )
    if format in TOOLS and not encoded.data.target.has_spans:
        raise SeqRulesError(
            f"{format} takes spans, and the target is {encoded.column}. Use --to text."
        )
    is_first = [sentence.starts_document or bool(sentence.origin) for sentence in encoded.sentences]
    starts = list(accumulate(map(len, encoded.sentences), initial=0))
    marks = np.isin(table.starts[:-1], list(compress(starts, is_first))).tolist()
    with open_output(output) as stream:  # A place that cannot be written shows before the work.
        suspects = find_suspects(table, gold, documents_of(table, marks), settings, atoms)
        found = [_locate(suspect, encoded.sentences, starts) for suspect in suspects[:top]]
        if write := FORMATS[format].write if format in TOOLS else None:
            lines = write(_for_review(found), ["word", encoded.column])
            stream.writelines(map("{}\n".format, lines))
        else:
            stream.writelines(_FORMATTERS[format](finding for _, finding in found))
    return encoded.column, len(suspects)


def prepare_audit(
    corpus: StrPath, embeddings: str | None = None, **reading: Any
) -> tuple[EncodedCorpus, TokenTable, Labelling, CRFSettings, Sequence[Atom]]:
    """The corpus as the default CRF sees it, that CRF's settings, and the atoms for rules."""
    encoded = EncodedCorpus(corpus, **reading)
    templates = list(map(Template.parse, default_templates(encoded.task, encoded.data.scope)))
    atoms = Miner().atoms(encoded.data.scope)
    attributes = attributes_of([*templates, Template(tuple(atoms))])
    (_, table, gold, _), batch = encode_batch(encoded.data, attributes)
    scheme = encoded.defaults.get("scheme", PLAIN)
    settings = CRFSettings(templates, scheme, LBFGSTrainer(), c2=encoded.defaults["c2"])
    if embeddings:
        batch = replace(batch, table=table)
        sources, batch = learn_sources(batch, encoded.data.vocab, embeddings, None, ())
        settings, table = replace(settings, sources=sources), batch.table
    return encoded, table, gold, settings, atoms


def _locate(
    suspect: Suspect, sentences: Sequence[Sentence], starts: Sequence[int]
) -> tuple[Sentence, Finding]:
    number = bisect_right(starts, suspect.token) - 1
    sentence, i = sentences[number], suspect.token - starts[number]
    words = sentence.words[
        suspect.tokens.start - starts[number] : suspect.tokens.stop - starts[number]
    ]
    within = suspect.token - suspect.tokens.start
    return sentence, Finding(
        sentence.source,
        sentence.lines[i],
        i,
        sentence.words[i],
        str(suspect.labels[within]),
        str(suspect.suggested_labels[within]),
        round(suspect.score, 3),
        round(suspect.probability, 6),
        round(suspect.suggested_probability, 6),
        in_context(sentence, i),
        format_rule(suspect.rule) if suspect.rule else None,
        suspect.support or None,
        suspect.matches or None,
        " ".join(words),
        " ".join(map(str, suspect.labels)),
        " ".join(map(str, suspect.suggested_labels)),
    )


def _for_review(found: Sequence[tuple[Sentence, Finding]]) -> Iterator[Sentence]:
    """Each text once, with its labels as they are, and the doubts in a field that tools show."""
    doubts: dict[int, tuple[Sentence, list[str]]] = {}
    for sentence, finding in found:
        note = f"{finding.words}: {finding.labels} should perhaps be {finding.suggested_labels}"
        doubts.setdefault(id(sentence), (sentence, []))[1].append(note)
    for sentence, notes in doubts.values():
        meta = sentence.fields.get("meta")
        meta = {
            **(meta if isinstance(meta, dict) else {}),
            "line": sentence.lines[0],
            "audit": "; ".join(notes),
        }
        yield replace(sentence, fields={**sentence.fields, "meta": meta})


def _format_text(findings: Iterator[Finding]) -> Iterator[str]:
    for finding in findings:
        lines = [
            f"{finding.file}:{finding.line}: {finding.label} should perhaps be {finding.suggested}",
            f"  {finding.context}",
            f"  A CRF trained on other documents gives {finding.suggested} "
            f"{finding.suggested_probability:.1%} and {finding.label} {finding.probability:.1%}.",
        ]
        if " " in finding.labels:
            lines.insert(2, f"  {finding.words}: {finding.labels}, or {finding.suggested_labels}?")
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
