"""What each labeller of a pipeline says of a corpus, token by token, beside the gold labels."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc

from ...corpus import Sentence
from ...corpus.schemes import Label, TypedSpan
from ...pipeline.annotations.targets import SpanTarget, Target, target_of
from ...pipeline.base.component import PipeComponent
from ...pipeline.training.upstream import run_component
from ...report.output import Output
from .components import labellers, pipe_components
from .corpora import assigned_columns, docs_and_references, unlabelled

_SCORED = ("tag", "pos", "morph", "ent")


def outputs_of(
    nlp: Language, sentences: Sequence[Sentence], given: Collection[str]
) -> dict[str, Output]:
    """Each labeller's output, as it stands before later components write over it."""
    docs, references = docs_and_references(nlp, sentences, given)
    outputs = {}
    for name, component in nlp.pipeline:
        docs = run_component(component, docs)
        if labeller := labellers(nlp).get(name):
            is_rated = getattr(labeller, "confidence", False)
            outputs[name] = _written(labeller.target, docs, references, is_rated=is_rated)
        elif constraints := pipe_components(nlp).get(name):
            outputs[name] = _forced(constraints, docs, references)
    return outputs


def final_outputs(
    nlp: Language, sentences: Sequence[Sentence], given: Collection[str]
) -> dict[str, Output]:
    """What the whole pipeline makes of each column. spaCy's own components count too."""
    docs, references = docs_and_references(nlp, sentences, given)
    targets: dict[str, Target] = {}
    for name, component in nlp.pipeline:
        docs = run_component(component, docs)
        if labeller := labellers(nlp).get(name):
            targets[labeller.column] = labeller.target
        else:
            columns = (column for column in assigned_columns(nlp, name) if column in _SCORED)
            targets |= {column: target_of(column) for column in columns}
    return {column: _written(target, docs, references) for column, target in targets.items()}


def check_scored(outputs: Iterable[Output], source: str) -> None:
    outputs = list(outputs)
    if not any(output.is_scored for output in outputs):
        raise unlabelled(source, (output.column for output in outputs), "to score against")


def _written(
    target: Target, docs: Sequence[Doc], references: Sequence[Doc], *, is_rated: bool = False
) -> Output:
    output = Output(target.column, has_spans=target.has_spans)
    for doc, reference in zip(docs, references):
        predicted = target.predicted(doc) or [None] * len(doc)
        confidences = _confidences(doc, target, predicted) if is_rated else {}
        output.add(target.gold(reference) or [None] * len(doc), predicted, confidences)
    return output


def _forced(labeller: PipeComponent[Any], docs: Sequence[Doc], references: Sequence[Doc]) -> Output:
    """Constraints answer only for the labels that they force."""
    output = Output(labeller.target.column, has_spans=False)
    for doc, reference in zip(docs, references):
        gold = labeller.target.gold(reference) or [None] * len(doc)
        output.add(gold, labeller.predict([doc]).to_strings(), {}, may_abstain=True)
    return output


def _confidences(doc: Doc, target: Target, labels: Sequence[Label]) -> dict[TypedSpan, float]:
    if isinstance(target, SpanTarget):
        found = {
            (span.start, span.end, span.label_): span._.confidence for span in target.spans(doc)
        }
    else:
        name = f"{target.column}_confidence"
        found = {(i, i + 1, tag): doc[i]._.get(name) for i, tag in enumerate(labels) if tag}
    return {span: value for span, value in found.items() if value is not None}
