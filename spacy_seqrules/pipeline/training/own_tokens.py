"""Putting training Examples on the pipeline's own tokens, with the gold labels aligned to them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from spacy.attrs import ORTH, SENT_START, SPACY
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ...corpus.alignment import UNSPACED, edges_of
from ...corpus.docs import CHUNKS_KEY, LAYOUT_KEY, TEXT_KEY, aligned_doc, columns_of
from ...corpus.examples import light_example
from ...corpus.schemes import spans_of
from ...corpus.texts import CUT_ADVICE
from ...errors import warn
from ...features.encoding.doc_columns import from_array, to_array, to_strings
from ..annotations.scoring import has_same_tokens
from ..annotations.targets import Target
from .tokenization import Edge, TokenizerChanges, obstacle, plan_changes

_UNSPACED_WORD = re.compile(f"[{UNSPACED}]+")
_ANNOTATION = ("TAG", "POS", "LEMMA", "MORPH", "DEP", "ENT_IOB")


@dataclass(frozen=True)
class Tokenization:
    """The tokenizer that a training goes by. The pipeline gets it only if the training succeeds."""

    tokenizer: Any = None
    changes: TokenizerChanges = TokenizerChanges()  # noqa: RUF009 (It is frozen.)
    saved: Path | None = None  # an earlier pipeline's tokenizer, to take in place of any changes
    obstacle: str | None = None

    @classmethod
    def plan(
        cls,
        nlp: Language | None,
        examples: Sequence[Example],
        target: Target,
        setting: bool | str,
        saved: Path | None = None,
    ) -> "Tokenization":
        if nlp is None:
            return cls()
        if not setting or (hindrance := obstacle(nlp)):
            return cls(nlp.tokenizer, obstacle=hindrance if setting else "adapt_tokenizer is off")
        if saved is not None:
            copy = TokenizerChanges().applied_to_copy(nlp.tokenizer)
            copy.from_disk(saved, exclude=["vocab"])
            return cls(copy, saved=saved, obstacle="a warm start keeps the earlier one")
        missed = list(_missed_edges(cls(nlp.tokenizer).retokenized(examples), target))
        references = [example.reference for example in examples]
        edges = [edge for of_span, _ in missed for edge in of_span]
        mode = setting if isinstance(setting, str) else None
        changes = plan_changes(nlp.tokenizer, references, edges, len(missed), mode)
        return cls(changes.applied_to_copy(nlp.tokenizer) if changes else nlp.tokenizer, changes)

    def install(self, nlp: Language | None) -> None:
        if nlp is not None and self.saved is not None:
            nlp.tokenizer.from_disk(self.saved, exclude=["vocab"])  # type: ignore[union-attr]
        elif nlp is not None and self.changes:
            self.changes.apply(nlp.tokenizer)
            self.changes.announce()

    def retokenized(self, examples: Sequence[Example]) -> list[Example]:
        """Docs that a tokenizer made are made again, since it may have changed."""
        return [
            light_example(self.tokenizer(example.predicted.text), example.reference)
            if self.tokenizer and _is_from_tokenizer(example)
            else example
            for example in examples
        ]

    def aligned(self, examples: Sequence[Example], target: Target, name: str) -> list[Example]:
        """Examples in which both Docs have the predicted tokens. Lost spans are counted."""
        examples = self.retokenized(examples)
        missed = list(_missed_edges(examples, target))
        fix = (
            f"The tokenizer stays as it is, because {self.obstacle}."
            if self.obstacle
            else CUT_ADVICE.replace("NAME", name)
        )
        if lost := [place for edges, place in missed if edges]:
            warn(
                f"{len(lost):,} of {len(missed):,} spans start or end inside a token, first "
                f"{lost[0]()}, so {name} can neither learn nor find them. {fix}"
            )
        if self.tokenizer and _has_unreachable_words(self.tokenizer, examples):
            warn(
                "The pipeline's tokenizer does not give the corpus's tokens, so raw text will "
                "score far lower than the corpus does. Choose a --lang whose tokenizer finds these "
                "words, or give a character on each row."
            )
        return [_aligned(example, getattr(target, "key", None)) for example in examples]


def _is_from_tokenizer(example: Example) -> bool:
    doc = example.predicted
    if TEXT_KEY not in example.reference.user_data and has_same_tokens(doc, example.reference):
        return False
    is_bare = not (doc.user_data or doc.spans or any(map(doc.has_annotation, _ANNOTATION)))
    return is_bare and not (doc.has_unknown_spaces or to_array(doc, [SENT_START])[1:].any())


def _missed_edges(
    examples: Sequence[Example], target: Target
) -> Iterator[tuple[list[Edge], Callable[[], str]]]:
    """For each gold span of the raw texts: its edges that lie inside a token, and its place."""
    for example in examples if target.has_spans else ():
        reference = example.reference
        is_same = has_same_tokens(example.predicted, reference)
        if is_same and TEXT_KEY not in reference.user_data:
            continue
        spans = spans_of(target.gold(reference) or ())
        if is_same:
            yield from (([], str) for _ in spans)
            continue
        words = to_strings(reference, ORTH)
        edges, theirs = edges_of(words), set(edges_of(to_strings(example.predicted, ORTH)))
        for start, stop, _ in spans:
            inner = [i for i in (start, stop) if edges[i] not in theirs and 0 < i < len(words)]
            yield (
                [(words[i - 1][-1], words[i][0]) for i in inner],
                partial(_place, reference, start, stop),
            )


def _place(reference: Doc, start: int, stop: int) -> str:
    origin = reference.user_data.get(TEXT_KEY, ())
    where = " on line {1} of {0}".format(*origin) if len(origin) == 2 else ""
    return f"{reference[start:stop].text[:40]!r}{where}"


def _has_unreachable_words(tokenizer: Any, examples: Sequence[Example]) -> bool:
    """Whether the corpus has words of a script without spaces that the tokenizer does not find."""
    gold = (
        example.reference for example in examples if TEXT_KEY not in example.reference.user_data
    )
    words = [word for doc in islice(gold, 20) for word in to_strings(doc, ORTH)][:500]
    if 2 * len(list(filter(_UNSPACED_WORD.fullmatch, words))) <= len(words):
        return False
    wanted = set(pairwise(edges_of(words)))
    found = pairwise(edges_of(token.text for token in tokenizer("".join(words))))
    return len(wanted.intersection(found)) < 0.7 * len(wanted)


def _aligned(example: Example, spans_key: str | None) -> Example:
    doc, reference = example.predicted, example.reference
    if has_same_tokens(doc, reference):
        return example
    words, gold_words = to_strings(doc, ORTH), to_strings(reference, ORTH)
    edges, gold_edges = edges_of(words), edges_of(gold_words)
    if edges[-1] != gold_edges[-1]:  # The two are not one text, so gold is all there is to go by.
        spaces = to_array(reference, [SPACY]).astype(bool).tolist()
        return light_example(Doc(reference.vocab, words=gold_words, spaces=spaces), reference)
    key = spans_key if spans_key in reference.spans else CHUNKS_KEY
    spaces = to_array(doc, [SPACY]).astype(bool).tolist()
    gold = aligned_doc(reference.vocab, words, spaces, columns_of(reference, str(key)))
    gold.has_unknown_spaces = reference.has_unknown_spaces
    gold.user_data.update(
        {k: v for k, v in reference.user_data.items() if k in (TEXT_KEY, LAYOUT_KEY)}
    )
    if (marks := to_array(reference, [SENT_START]))[1:].any():
        is_start = np.isin(edges[:-1], np.array(gold_edges[:-1])[marks == 1])
        from_array(gold, [SENT_START], np.where(is_start, 1, -1).astype(np.uint64))
    return light_example(doc, gold)
