"""What a corpus holds, and what looks wrong in it."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import chain, combinations
from typing import Any

from ..corpus import Sentence, spans_of
from ..corpus.alignment import character_spans, tokenized
from ..corpus.sentence import SPAN_COLUMNS
from ..errors import SeqRulesWarning
from ..files.binary import StrPath
from ..progress import progress_bar
from .common.languages import read_as_trained

_LABELLED = ("tag", "pos", "morph", *SPAN_COLUMNS)
_EXAMPLES = 3
_RARE = 5  # occurrences
_MOST_TWINS = 300  # labels, since each is compared with every other


@dataclass
class Census:
    """The counts that `train` prints before it starts. They cost little."""

    formats: list[str] = field(default_factory=list)
    columns: dict[str, None] = field(default_factory=dict)
    documents: int = 0
    sentences: int = 0
    tokens: int = 0
    words: list[str] = field(default_factory=list)  # the first few thousand
    labels: dict[str, Counter] = field(default_factory=lambda: defaultdict(Counter))

    def counting(self, sentences: Iterable[Sentence]) -> Iterator[Sentence]:
        for sentence in sentences:
            self.documents += sentence.starts_document or sentence.origin is not None
            self.sentences += 1
            self.tokens += len(sentence.origin.words if sentence.origin else sentence)
            if len(self.words) < 5000:
                self.words += sentence.words
            for name, values in sentence.columns.items():
                self.columns[name] = None
                if name in _LABELLED:
                    self.labels[name].update(values)
            yield sentence

    @property
    def format(self) -> str:
        return " and ".join(dict.fromkeys(self.formats))

    def types(self, column: str) -> Counter[str]:
        """How often each tag occurs, or each type of span."""
        labels = {label: count for label, count in self.labels[column].items() if label}
        if column not in SPAN_COLUMNS:
            return Counter(labels)
        return Counter({label[2:]: count for label, count in labels.items() if label[0] == "B"})

    def __str__(self) -> str:
        unit = "texts" if self.documents == self.sentences else "sentences"
        lines = [
            f"Read {self.sentences:,} {unit} of {self.tokens:,} tokens, as "
            f"{self.format} with the columns {','.join(self.columns)}.",
            f"  word: {' '.join(self.words[:8])} ...",
        ]
        for column in self.labels:
            types = self.types(column)
            shown = [f"{label} {count:,}" for label, count in types.most_common(6)]
            more = f" and {len(types) - 6:,} more" * (len(types) > 6)
            lines.append(f"  {column}: {', '.join(shown) or 'no labels'}{more}")
        return "\n".join(lines)


def inspect(corpus: StrPath, *, lang: str = "en", **reading: Any) -> dict[str, Any]:
    """The keys are those of `--json`."""
    census = Census()
    strings: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    seen: set[int] = set()
    duplicates, n_cut, n_unlabelled = [], 0, 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeqRulesWarning)
        sentences = read_as_trained(corpus, lang, formats_seen=census.formats, **reading)
        for sentence in census.counting(progress_bar("Reading", sentences, unit="sentences")):
            if len(sentence) > 3 and hash(tuple(sentence.words)) in seen:
                duplicates.append(sentence.lines[0] if sentence.lines else 0)
            seen.add(hash(tuple(sentence.words)))
            n_unlabelled += not any(chain.from_iterable(map(sentence.column, _LABELLED)))
            n_cut += sum(
                _n_spans(sentence, name) - _n_spans(tokenized(sentence), name)
                for name in SPAN_COLUMNS
            )
            for column in filter(sentence.columns.__contains__, _LABELLED):
                for text, label in _labelled_strings(sentence, column):
                    strings[column][label][text] += 1
    problems = list(dict.fromkeys(str(warning.message) for warning in caught))
    if duplicates:
        problems.append(
            f"Duplicate texts or sentences: {len(duplicates):,}, the first on line "
            f"{duplicates[0]}. They inflate a score if one copy is trained on and another tested."
        )
    if n_unlabelled:
        problems.append(
            f"Texts or sentences without labels: {n_unlabelled:,}. Training skips them."
        )
    for column, by_label in strings.items():
        problems += _label_problems(column, by_label)
    return {
        "format": census.format,
        "columns": list(census.columns),
        "documents": census.documents,
        "sentences": census.sentences,
        "tokens": census.tokens,
        "spans": sum(census.types(name).total() for name in SPAN_COLUMNS),
        "spans_inside_tokens": n_cut,
        "duplicates": len(duplicates),
        "labels": {
            column: {
                label: {
                    "count": texts.total(),
                    "examples": [text for text, _ in texts.most_common(_EXAMPLES)],
                }
                for label, texts in sorted(by_label.items(), key=lambda item: -item[1].total())
            }
            for column, by_label in strings.items()
        },
        "problems": problems,
    }


def _n_spans(sentence: Sentence, column: str) -> int:
    return len(spans_of(sentence.columns.get(column, ()))) if sentence.origin else 0


def _labelled_strings(sentence: Sentence, column: str) -> Iterable[tuple[str, str]]:
    if column not in SPAN_COLUMNS:
        return (pair for pair in zip(sentence.words, sentence.columns[column]) if pair[1])
    text, spans = character_spans(sentence, column)
    return ((text[start:end], label) for start, end, label in spans)


def _label_problems(column: str, by_label: dict[str, Counter[str]]) -> Iterator[str]:
    if rare := [label for label, texts in by_label.items() if texts.total() < _RARE]:
        yield f"Rare {column} labels, with fewer than {_RARE} examples: {_listed(rare)}."
    pairs = combinations(by_label, 2) if len(by_label) <= _MOST_TWINS else ()
    if twins := [f"{one} and {other}" for one, other in pairs if _are_twins(one, other, column)]:
        yield f"Near-twin {column} labels, which may be one: {_listed(twins)}."
    if column in SPAN_COLUMNS:  # A word may well have two tags.
        ways: dict[str, Counter[str]] = defaultdict(Counter)
        for label, texts in by_label.items():
            for text, count in texts.items():
                ways[text][label] = count
        mixed = sorted(
            (text for text in ways if len(ways[text]) > 1), key=lambda text: -ways[text].total()
        )
        shown = [
            f"{text!r} ({', '.join(f'{k} {n}' for k, n in ways[text].most_common())})"
            for text in mixed[:5]
        ]
        if mixed:
            examples = ", ".join(shown)
            yield f"Strings labelled two ways as {column}: {len(mixed):,}, such as {examples}."


def _are_twins(one: str, other: str, column: str) -> bool:
    short, long = sorted(
        ("".join(filter(str.isalnum, label.lower())) for label in (one, other)), key=len
    )
    if column not in SPAN_COLUMNS:  # Tags differ by a letter or a sign on purpose.
        return one.lower() == other.lower()
    is_clipped = len(short) >= 3 and long.startswith(short)
    return short == long or is_clipped or SequenceMatcher(None, short, long).ratio() > 0.8


def _listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
