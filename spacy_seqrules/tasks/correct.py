"""Saving a pipeline in which the user's rules override a CRF."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import error_at, warn
from ..files.binary import StrPath
from ..pipeline.base.compiled_rules import read_rule_input
from ..rules.rule import RuleFile, labels_named, walk
from ..rules.text_format import parse_rules
from ..user_code import import_code
from .common.components import able_to, choose_components
from .common.pipelines import check_output, load_pipeline, save_pipeline


def correct(
    model: StrPath,
    rules: StrPath,
    output: StrPath,
    *,
    component: str | None = None,
    code: Iterable[StrPath] = (),
) -> str:
    """Give a CRF of `model` the corrections in the file `rules`, and save it as `output`.

    Returns the name of that CRF. By default, it is the one that knows most of the rules' labels.
    """
    check_output(output)
    content, source = read_rule_input(os.fspath(rules))
    file = content if isinstance(content, RuleFile) else parse_rules(content, source)
    import_code(code)
    nlp = load_pipeline(model)
    crfs = choose_components(
        model, able_to(nlp, "set_corrections"), component, kind="CRF component"
    )
    crf = _choose(crfs, file, model)
    earlier = crf.trained.compiled_rules
    # A file is kept as it was typed, but a stream cannot be read again.
    crf.set_corrections(os.fspath(rules) if os.path.isfile(rules) else file)
    if earlier and not set(earlier.file.rules) <= set(file.rules):
        warn(f"The earlier corrections of {crf.name} are replaced, and {file.source} lacks some.")
    save_pipeline(nlp, output)
    return crf.name


def _choose(crfs: Mapping[str, Any], file: RuleFile, model: StrPath) -> Any:
    labels = {next(labels_named(rule)) for _, rule in walk(file.rules)}
    known = {name: len(labels.intersection(crf.token_labels)) for name, crf in crfs.items()}
    best = [name for name in crfs if known[name] == max(known.values())]
    if len(best) > 1:
        problem = f"the rules could be for {' or '.join(best)}. Name one with --component."
        raise error_at(model, None, problem)
    return crfs[best[0]]
