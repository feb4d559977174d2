"""Where a tree's initial labels come from: a lexicon, or an earlier component."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Ints, ints
from ..features._table import ABSENT, FIRST_VALUE
from ..features.codebook import Codebook
from ..features.encoding.batch import Batch
from ..features.encoding.featurizer import Featurizer
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..rules.rule import GUESS
from ..storage import unpack_strings
from .lexicon import STYLES, Lexicon
from .tag_lexicon import TagLexicon, atoms_of

PREVIOUS = "previous"

Guesser = Callable[[Batch], Labelling]


@dataclass(frozen=True)
class Initial:
    """The initial labeller, whose output the tree corrects."""

    source: str  # the attribute that the lexicon looks up, or that the earlier component wrote
    lexicon: Lexicon | TagLexicon | None  # None if the labels are an earlier component's

    @classmethod
    def learn(
        cls, style: str, source: str, table: TokenTable, gold: Labelling
    ) -> tuple["Initial", Labelling]:
        """The labeller, and its labels for the table, from which the tree is to learn.

        A word lexicon labels the table out of fold, so that it errs as it will on new text.

        style: a key of `STYLES`, or PREVIOUS to use the labels in the column `source`.
        """
        codes, codebook = table.column(source), table.codebooks[source]
        if style == PREVIOUS:
            return cls(source, None), Labelling(tuple(codebook.values), _label_ids(codes))
        if source == "text":
            lexicon, guess = STYLES[style].learn_out_of_fold(codes, codebook, gold)
            return cls(source, lexicon), guess
        of_tags = TagLexicon.learn(table, source, gold)  # Hardly any tag is ever new.
        return cls(source, of_tags), Labelling(
            of_tags.labels, _look_up(of_tags.compile(codebook), table, source)
        )

    @property
    def labels(self) -> tuple[str, ...]:
        return self.lexicon.labels if self.lexicon else ()

    def attach(self, featurizer: Featurizer, written: Guesser) -> tuple[Featurizer, Guesser]:
        """A featurizer that also reads what the labeller needs, and the labeller itself.

        `written` reads the labels that an earlier component has left.
        """
        codebooks, functions = dict(featurizer.codebooks), dict(featurizer.functions)
        lexicon, source, labels = self.lexicon, self.source, self.labels
        guess: Guesser
        if isinstance(lexicon, Lexicon):  # as an attribute, so that it is cached by word
            codebooks[GUESS], functions[GUESS] = Codebook(GUESS, labels), lexicon
            guess = lambda batch: Labelling(labels, _label_ids(batch.table.column(GUESS)))  # noqa: E731
        elif isinstance(lexicon, TagLexicon):
            codebooks[source] = deepcopy(codebooks.get(source)) or Codebook(source)
            codebooks[source].add(lexicon.by_tag)
            by_codes = lexicon.compile(codebooks[source])
            guess = lambda batch: Labelling(labels, _look_up(by_codes, batch.table, source))  # noqa: E731
        else:  # The codebook only makes the featurizer refuse a Doc that lacks the labels.
            codebooks[source] = Codebook(source)
            guess = written
        return featurizer.with_codebooks(list(codebooks.values()), functions), guess

    def to_data(self) -> dict[str, Any]:
        return {"source": self.source, "lexicon": self.lexicon.to_data() if self.lexicon else None}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Initial":
        (source,), lexicon = unpack_strings([data["source"]]), data["lexicon"]
        if lexicon is None:
            return cls(source, None)
        kind = TagLexicon if lexicon["style"] == TagLexicon.style else Lexicon
        return cls(source, kind.from_data(lexicon))


def _label_ids(codes: Ints) -> Ints:
    """The codes of a column as the numbers of labels. A code with no value becomes MISSING."""
    return ints(np.maximum(codes - FIRST_VALUE, MISSING))


def _look_up(by_codes: Ints, table: TokenTable, source: str) -> Ints:
    """[token]: its label in `by_codes`, which is a compiled `TagLexicon`."""
    codes = table.windows(atoms_of(source))
    previous, current = np.where(codes < len(by_codes), codes, ABSENT)  # A codebook may have grown.
    return by_codes[previous, current]
