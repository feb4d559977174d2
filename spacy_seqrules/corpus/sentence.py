"""The sentence that every reader yields and every writer takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

from ..errors import SeqRulesError, error_at
from .schemes import Label, to_iob2

TOKEN_COLUMNS = ("tag", "pos", "lemma", "morph", "head", "dep")
SPAN_COLUMNS = ("chunk", "ent")
LABEL_COLUMNS = (*TOKEN_COLUMNS, *SPAN_COLUMNS)

BLANK = "_"  # how files spell a label that is not known

# All that spaCy accepts as `pos`: Universal Dependencies' tags, and three of its own.
UNIVERSAL_POS = frozenset(
    {"ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM", "PART", "PRON", "PROPN"}
    | {"PUNCT", "SCONJ", "SYM", "VERB", "X", "CONJ", "EOL", "SPACE"}
)


def is_morph(label: str | None) -> bool:
    """Whether spaCy accepts it as `morph`: Name=Value pairs between bars, or no features."""
    return (
        not label or label == BLANK or all(feature.count("=") == 1 for feature in label.split("|"))
    )


@dataclass
class Sentence:
    """Tokens and their annotation, column by column, with the place they came from.

    columns: "word", any of `LABEL_COLUMNS`, and others that the file has. None is a missing label.
        Span columns are IOB2. A head counts from 1, with 0 for the root. A morph of "" says that
        the token has no features.
    spaces: whether a space follows each token, if the file says.
    lines: each token's line in `source`, from 1.
    starts_document: whether the file marks a new document here.
    layout: the names of the file's columns, in its order.
    misc: each token's last field, if the file is CoNLL-U.
    """

    columns: dict[str, list]
    spaces: list[bool] | None = None
    source: str = "sentence"
    lines: Sequence[int] = ()
    starts_document: bool = False
    layout: tuple[str, ...] = ()
    misc: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.words)

    @property
    def words(self) -> list[str]:
        """The column "word"."""
        return self.columns["word"]

    @property
    def text(self) -> str:
        """The words with their spacing, and no space at the end."""
        if self.spaces is None:
            return " ".join(self.words)
        spaced = (word + " " * space for word, space in zip(self.words, self.spaces))
        return "".join(spaced).removesuffix(" ")

    def column(self, name: str) -> list:
        """The values of the column `name`, all missing if the sentence lacks it."""
        return self.columns.get(name) or [None] * len(self)

    def error(self, token: int, message: str) -> SeqRulesError:
        """An error that points at a token's line."""
        return error_at(self.source, self.lines[token] if self.lines else None, message)

    def without_whitespace(self) -> "Sentence":
        """The sentence without tokens that are empty or all whitespace."""
        kept = list(map(str.strip, self.words))
        if all(kept):
            return self
        columns = {name: list(compress(values, kept)) for name, values in self.columns.items()}
        for name in columns.keys() & SPAN_COLUMNS:
            columns[name] = _kept_span_labels(self.columns[name], kept)
        if "head" in columns:
            old_numbers = [0, *compress(range(1, len(self) + 1), kept)]
            new_numbers = {old: new for new, old in enumerate(old_numbers)}
            columns["head"] = list(map(new_numbers.get, columns["head"]))
        spaces = self.spaces and [
            space or not next_word for space, next_word in zip(self.spaces, [*kept[1:], "end"])
        ]
        return replace(
            self,
            columns=columns,
            spaces=spaces and list(compress(spaces, kept)),
            lines=list(compress(self.lines, kept)),
            misc=list(compress(self.misc, kept)),
        )


def spare_name(index: int) -> str:
    """The name of a file's column that has no known role."""
    return f"col{index}"


def is_spare(name: str) -> bool:
    return name.startswith("col") and name[3:].isdecimal()


def _kept_span_labels(labels: list[Label], kept: list[str]) -> list[Label]:
    """Drop labels, passing the start of a span on to its first token that stays."""
    result = []
    start_dropped = False
    for label, keep in zip(labels, kept):
        if keep:
            result.append(f"B{label[1:]}" if start_dropped and label and label[0] == "I" else label)
            start_dropped = False
        elif label and label.startswith("B-"):
            start_dropped = True
    return to_iob2(result)
