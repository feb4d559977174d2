"""Scoring a pipeline on a corpus: on its raw texts, or else on its own tokens and sentences."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from spacy.language import Language
from spacy.training import Example

from ..corpus import Score, Sentence, SpanCounts
from ..corpus.alignment import as_texts
from ..corpus.docs import TEXT_KEY
from ..errors import error_at, warn
from ..files.binary import StrPath, source_name
from ..pipeline.annotations.targets import Target
from ..pipeline.base.component import PipeComponent
from ..pipeline.training.upstream import run_component
from ..user_code import import_code
from .common.components import labellers
from .common.corpora import (
    assigned_columns,
    examples_of,
    has_labels,
    read_for,
    supply_columns,
    unlabelled,
)
from .common.pipelines import load_pipeline
from .common.segmenting import count_words, segmenter_of

_FAMILIARITY = ("known", "unknown")


@dataclass(frozen=True)
class Evaluation:
    scores: dict[str, Any]  # under spaCy's keys, from the last component that gives each
    counts: dict[str, SpanCounts]  # for each component. A tag counts as a span of one token.
    by_familiarity: dict[str, list[float | None]]  # a tagger's accuracy on known and unknown words
    words: Score | None  # of the segmenter
    is_raw: bool  # whether the pipeline made the tokens and sentences


def evaluate(
    model: StrPath,
    corpus: StrPath,
    *,
    given: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    labels: Sequence[str] | None = None,
    raw: bool = False,
    code: Iterable[StrPath] = (),
) -> Evaluation:
    import_code(code)
    nlp = load_pipeline(model)
    given = supply_columns(nlp, given)
    if not (labellers(nlp) or segmenter_of(nlp)):
        fix = "Leave out --given." if nlp.disabled and given else "Use `spacy evaluate`."
        raise error_at(model, None, f"no labeller has anything to predict. {fix}")
    sentences = read_for(
        nlp, corpus, given=given, columns=columns, encoding=encoding, labels=labels
    )
    return score_pipeline(
        nlp, as_texts(sentences) if raw else sentences, given=given, source=source_name(corpus)
    )


def score_pipeline(
    nlp: Language, sentences: Iterable[Sentence], *, given: Collection[str] = (), source: str
) -> Evaluation:
    """Score the segmenter, and each labeller for which there are labels."""
    scores: dict[str, Any] = {}
    words = None
    if segmenter := segmenter_of(nlp):
        sentences = list(sentences)
        words = count_words(segmenter, sentences).overall
        scores |= {"token_p": words.precision, "token_r": words.recall, "token_f": words.f}
    given = supply_columns(nlp, given)
    examples = examples_of(nlp, sentences, given)
    components = labellers(nlp)
    scored = [name for name, step in components.items() if has_labels(examples, step.target)]
    unscored = {name: step.target.column for name, step in components.items() if name not in scored}
    if not (scored or segmenter):
        raise unlabelled(source, unscored.values(), "to score against")
    for name, column in unscored.items():
        warn(f"{source} has no {column} labels, so {name} is not scored.")
    counts, by_familiarity = {}, {}
    for component, labelled in _outputs(nlp, examples, {name: components[name] for name in scored}):
        its_scores = component.score(labelled)
        scores |= its_scores
        counts[component.name] = _count(labelled, component.target)
        accuracies = [
            its_scores.get(f"{component.target.column}_acc_{kind}") for kind in _FAMILIARITY
        ]
        if any(accuracy is not None for accuracy in accuracies):
            by_familiarity[component.name] = accuracies
    is_raw = all(TEXT_KEY in example.reference.user_data for example in examples)
    return Evaluation(
        scores, {name: counts[name] for name in scored}, by_familiarity, words, is_raw
    )


def _outputs(
    nlp: Language, examples: Sequence[Example], wanted: Mapping[str, PipeComponent[Any]]
) -> Iterator[tuple[PipeComponent[Any], list[Example]]]:
    """Run the pipeline. Each wanted labeller comes just before another writes over its column."""
    docs = [example.predicted for example in examples]

    def labelled() -> list[Example]:
        return [Example(doc, example.reference) for doc, example in zip(docs, examples)]

    latest: dict[tuple[str, ...], PipeComponent[Any]] = {}
    for name, component in nlp.pipeline:
        if name in wanted:
            if earlier := latest.pop(columns := tuple(assigned_columns(nlp, name)), None):
                yield earlier, labelled()
            latest[columns] = wanted[name]
        docs = run_component(component, docs)
    for writer in latest.values():
        yield writer, labelled()


def _count(examples: Iterable[Example], target: Target) -> SpanCounts:
    counts = SpanCounts()
    for example in examples:
        counts.add(*target.compared(example))
    return counts


def score_columns(
    nlp: Language, sentences: Iterable[Sentence], targets: Mapping[str, Target]
) -> dict[str, Score]:
    """Score what any pipeline leaves in some columns, if the sentences have labels there."""
    examples = examples_of(nlp, sentences, ())
    docs = nlp.pipe(example.predicted for example in examples)
    examples = [Example(doc, example.reference) for doc, example in zip(docs, examples)]
    return {
        column: _count(examples, target).overall
        for column, target in targets.items()
        if has_labels(examples, target)
    }
