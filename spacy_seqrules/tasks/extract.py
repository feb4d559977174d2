"""Replacing a pipeline's CRFs with rules that imitate them."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

from spacy.language import Language
from spacy.tokens import Doc

from ..corpus import Sentence
from ..errors import SeqRulesError, error_at, warn
from ..extraction.faithful import FaithfulMethod
from ..extraction.method import Method
from ..extraction.paper import PaperMethod
from ..features.labelling import MISSING
from ..files.binary import StrPath, source_name
from ..pipeline.base.rule_component import RULES_FILE
from ..pipeline.components.crf import CRFLabeller
from ..pipeline.components.rule_set import RuleLabeller
from ..pipeline.training.upstream import run_component
from ..user_code import import_code
from .common.components import (
    able_to,
    choose_components,
    components_after,
    labellers,
    obeying_constraints,
    pipe_components,
)
from .common.corpora import docs_and_references, needed_columns
from .common.paths import check_one_stream
from .common.pipelines import check_output, load_pipeline, save_pipeline
from .common.sources import InputKind, RawText, check_kind, read_source


@dataclass(frozen=True)
class Extraction:
    path: Path  # of the rule file
    n_rules: int
    average_conditions: float
    coverage: float  # the share of tokens at which some rule holds
    fidelity: float  # the share of all tokens that get the CRF's label

    @property
    def covered_fidelity(self) -> float:
        return self.fidelity / self.coverage if self.coverage else 0.0


def choose_method(
    name: str,
    max_rules: int | None = None,
    sets: bool = False,
    max_values: int | None = None,
    **paper_options: Any,
) -> Method:
    """An option that is None keeps its default."""
    options = {key: value for key, value in paper_options.items() if value is not None}
    if name == "paper":
        if sets or max_values is not None:
            raise SeqRulesError("Only the faithful method makes sets. Drop --method paper.")
        return PaperMethod(max_rules=max_rules, **options)
    if name != "faithful":
        raise SeqRulesError(f"There is no method {name!r}. Choose faithful or paper.")
    if options:
        option = next(iter(options)).replace("_", "-")
        raise SeqRulesError(
            f"--{option} is for the paper's method. Add --method paper, or drop it."
        )
    return FaithfulMethod(
        FaithfulMethod.max_rules if max_rules is None else max_rules, sets, max_values
    )


def extract(
    model: StrPath,
    corpus: StrPath,
    output: StrPath,
    *,
    method: Method,
    component: str | None = None,
    dev: StrPath | None = None,
    kind: InputKind | None = None,
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    code: Iterable[StrPath] = (),
) -> dict[str, Extraction]:
    """Save the pipeline with rules for its CRFs. They are measured on `dev`, or else `corpus`."""
    check_kind(kind, has_columns=bool(columns))
    check_one_stream(corpus, dev, "--dev")
    check_output(output)
    if os.path.realpath(model) == os.path.realpath(output):
        raise error_at(output, None, "the rules would replace their own CRF. Name a new folder.")
    import_code(code)
    nlp = load_pipeline(model)
    crfs = choose_components(
        model, able_to(nlp, "predict_out_of_fold"), component, kind="CRF component"
    )
    for crf in crfs.values():
        method.attributes(crf.trained.model)  # refuses a model that has no templates

    read = partial(read_source, nlp, columns=columns, encoding=encoding)
    docs = _docs_of(nlp, read(corpus, kind=kind), corpus)
    dev_docs = []
    if dev is not None:
        dev_docs = _docs_of(nlp, read(dev, kind=None, fallback=kind or InputKind.RAW), dev)

    extractions = {}
    for name, original in nlp.pipeline:
        if name in crfs:
            crf, rules = crfs.pop(name), _swap_for_rules(nlp, name)
            rules.extract(crf, docs, method)
            extractions[rules.name] = _compare(rules, crf, dev_docs or docs, output)
        if not crfs:
            break
        docs, dev_docs = run_component(original, docs), run_component(original, dev_docs)
    _drop_idle_constraints(nlp)
    nlp.meta.pop("performance", None)  # Those scores are the CRFs'.
    save_pipeline(nlp, output)
    return extractions


def _docs_of(nlp: Language, content: RawText | Iterator[Sentence], source: StrPath) -> list[Doc]:
    """Docs with no labels but those that the pipeline has to be given."""
    if isinstance(content, RawText):
        docs = list(map(nlp.tokenizer, content.lines))
    else:
        docs, _ = docs_and_references(nlp, content, needed_columns(nlp))
    if not docs:
        raise error_at(source_name(source), None, "there is no text. Give some sentences.")
    return docs


def _swap_for_rules(nlp: Language, name: str) -> RuleLabeller:
    """Put a rule component in a CRF's place, with the settings that the two share."""
    old_factory = nlp.get_pipe_meta(name).factory
    factory = old_factory.replace("crf_", "rule_")
    shared = nlp.get_factory_meta(factory).default_config or {}
    settings = nlp.config.interpolate()["components"][name]
    config = {key: value for key, value in settings.items() if key in shared}
    new_name = factory if name == old_factory and factory not in nlp.component_names else name
    place = nlp.component_names.index(name)
    nlp.remove_pipe(name)
    before = place if place < len(nlp.component_names) else None
    return cast(RuleLabeller, nlp.add_pipe(factory, new_name, before=before, config=config))


def _drop_idle_constraints(nlp: Language) -> None:
    """Only a CRF obeys them. Its rules imitate the labels that it gave under them."""
    for name, component in pipe_components(nlp).items():
        columns = [crf.target.column for crf in obeying_constraints(components_after(nlp, name))]
        if name not in labellers(nlp) and component.target.column not in columns:
            warn(f"{name} binds only a CRF, so it is left out. The rules imitate its effect.")
            nlp.remove_pipe(name)


def _compare(
    rules: RuleLabeller, crf: CRFLabeller, docs: Sequence[Doc], output: StrPath
) -> Extraction:
    predicted = rules.predict(docs)
    return Extraction(
        Path(output, rules.name, RULES_FILE),
        len(rules.rules.rules),
        sum(len(rule.conditions) for rule in rules.rules.rules) / max(len(rules.rules.rules), 1),
        float((predicted.ids != MISSING).mean()),
        predicted.accuracy(crf.predict(docs)),
    )
