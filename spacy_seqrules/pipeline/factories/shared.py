"""What the factories of several methods have in common, such as these arguments.

nlp: the pipeline, which spaCy passes.
name: the component's name in the pipeline, which spaCy passes.
target: what a tagger writes: "tag", "pos" or "morph".
spans_key: where a chunker writes: a key of `doc.spans`, or None for `doc.ents`.
templates: what the model sees: a list such as ["lower[-1] & tag[0]"], a named set, or a file.
rules: the path of a rule file to run.
attributes: your own attributes by name, each a registered function of a word.
word_lists: attributes by name, each the path of a file with a word or phrase on each line.
sentences: what is labelled apart: "guess", "lines", "paragraphs" or "doc". None asks the corpus.
adapt_tokenizer: whether training may mend the tokenizer, or how it must: "characters" or "spaces".
overwrite: whether labels that a Doc already has are replaced.
scorer: a registered function that scores Examples, in place of the usual one.
"""

import inspect
import re
import sys
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

RULE_SETTINGS: dict[str, Any] = {
    "rules": None,
    "attributes": {},
    "word_lists": {},
    "sentences": None,
    "scorer": None,
}


def span_scores(prefix: str) -> dict[str, float | None]:
    return {f"{prefix}_f": 1.0, f"{prefix}_p": 0.0, f"{prefix}_r": 0.0, f"{prefix}_per_type": None}


def make_target(task: str, target: str = "tag", spans_key: str | None = None) -> Any:
    from ..annotations.targets import SpanTarget, TokenTarget

    if task == "tagger":
        return TokenTarget(target)
    return SpanTarget("ent" if task == "ner" else "chunk", spans_key)


def describes(*factories: str) -> Callable[[T], T]:
    """Add the named factories' arguments to a docstring: by default, the decorated factory's own.

    Their meanings stand once, in the docstrings of the factories' modules and of this one.
    """

    def decorate(subject: Any) -> Any:
        lines: dict[str, str] = {}
        for factory in [getattr(sys.modules[__package__], name) for name in factories] or [subject]:
            glossary = f"{__doc__}{sys.modules[factory.__module__].__doc__}"
            meanings = dict(re.findall(r"^(\w+): (.*)", glossary, re.MULTILINE))
            lines |= {
                name: meanings.get(name, "") for name in inspect.signature(factory).parameters
            }
        listed = (f"{name}: {meaning}" for name, meaning in lines.items())
        subject.__doc__ = "\n".join([inspect.cleandoc(subject.__doc__ or ""), "", *listed])
        return subject

    return decorate
