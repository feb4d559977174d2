"""Correcting one token or span of a text, by one more rule in a pipeline's tree."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from spacy.language import Language
from spacy.training import Example

from ..errors import error_at
from ..files.atomic import open_output
from ..files.binary import StrPath, source_name
from ..pipeline.base.rule_component import RULES_FILE
from ..pipeline.components.rdr import RDRLabeller
from ..pipeline.training.corpus import has_labels
from ..rules.rule import Rule, RuleFile, walk
from ..user_code import import_code
from .common.components import able_to, choose_components, run_before
from .common.corpora import (
    examples_of,
    needed_columns,
    on_own_tokens,
    read_for,
    unlabelled,
)
from .common.data import Data
from .common.pipelines import check_output, load_pipeline, save_pipeline
from .common.sources import doc_of


@dataclass(frozen=True)
class Teaching:
    word: str  # or the words of a span
    path: Path  # of the rule file
    rule: Rule | None  # with its line there. None if the word had the label already.
    is_exception: bool = False


def teach(
    model: StrPath,
    text: str,
    index: int,
    label: str,
    output: StrPath | None = None,
    *,
    end: int | None = None,
    tokenized: bool = False,
    condition: str | None = None,
    corpus: StrPath | None = None,
    component: str | None = None,
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    code: Iterable[StrPath] = (),
) -> Teaching:
    """Without an `output`, the model's own rule file is replaced, and nothing else."""
    if output is not None:
        check_output(output)
    import_code(code)
    nlp = load_pipeline(model)
    if output is None and not os.path.isdir(model):
        raise error_at(model, None, "an installed pipeline cannot change. Name a folder with -o.")
    pupil = _choose(nlp, model, component, label)
    (doc,) = run_before(nlp, pupil.name, [doc_of(nlp, text, tokenized)])
    examples = [] if corpus is None else _cases(nlp, pupil, corpus, columns, encoding)
    before = pupil.rules
    added = pupil.teach(doc, index, label, condition=condition, corpus=examples, end=end)
    words = doc[index : end or index + 1].text
    path = Path(output or model, pupil.name, RULES_FILE)
    if output is not None and os.path.realpath(output) != os.path.realpath(model):
        save_pipeline(nlp, output)
    elif added:
        with open_output(path) as stream:
            stream.write(pupil.compiled_rules.text)
    if added is None:
        return Teaching(words, path, None)
    if added.span is not None:
        return Teaching(words, path, pupil.rules.rules[-1])
    depth, rule = _added_rule(before, pupil.rules)
    return Teaching(words, path, rule, depth > 0)


def _choose(nlp: Language, model: StrPath, name: str | None, label: str) -> RDRLabeller:
    """By default the last tree that knows the label, since that one has the last word."""
    trees = able_to(nlp, "teach")
    chosen = list(choose_components(model, trees, name, kind="RDR component").values())
    knowing = [tree for tree in chosen if label in (*tree.trained.model.labels, *tree.labels)]
    return (knowing or chosen)[-1]


def _cases(
    nlp: Language,
    pupil: RDRLabeller,
    corpus: StrPath,
    columns: Sequence[str] | None,
    encoding: str | None,
) -> list[Example]:
    given = needed_columns(nlp)
    sentences = read_for(nlp, Data(corpus, columns=columns, encoding=encoding), given=given)
    examples = examples_of(nlp, on_own_tokens(sentences), given)
    if not has_labels(examples, pupil.target):
        raise unlabelled(source_name(corpus), [pupil.target.column], "to check the rule against")
    docs = run_before(nlp, pupil.name, [example.predicted for example in examples])
    return [Example(doc, example.reference) for doc, example in zip(docs, examples)]


def _added_rule(before: RuleFile, after: RuleFile) -> tuple[int, Rule]:
    """The one rule that `after` has more, with its depth."""
    return next(
        (depth, rule)
        for (depth, rule), old in zip_longest(walk(after.rules), walk(before.rules))
        if old is None or old[0] != depth
    )
