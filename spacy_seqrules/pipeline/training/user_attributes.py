"""The attributes that a user adds to a component: functions, word lists and word classes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from spacy.attrs import ORTH
from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ...errors import SeqRulesError
from ...features.codebook import composed
from ...features.encoding.attributes import LAYOUT, MENTIONS, WordFunction, is_built_in
from ...features.encoding.doc_columns import to_strings
from ...features.encoding.featurizer import Featurizer
from ...features.encoding.sentences import Splitting
from ...features.lexicons.clusters import Clusters
from ...features.lexicons.pattern_lists import read_word_list
from ...features.lexicons.training_lookups import TRAINING_LOOKUPS
from ...features.lexicons.vectors import VectorClusters
from ...features.lexicons.word_classes import WordClasses, functions_of
from ...features.lexicons.word_lists import WordList
from ...features.templates.notation import ATOM_PATTERN
from ...rules.rule import GUESS, LABEL


@dataclass(frozen=True)
class UserAttributes:
    functions: Mapping[str, WordFunction] = field(default_factory=dict)
    word_lists: Mapping[str, WordList] = field(default_factory=dict)
    classes: Mapping[str, WordFunction] = field(default_factory=dict)  # clusters and vectors

    @property
    def names(self) -> list[str]:
        return [*self.functions, *self.word_lists, *self.classes]


@dataclass(frozen=True)
class AttributeSettings:
    """A component's settings for the user's attributes. `load` makes `UserAttributes` of them."""

    functions: Mapping[str, WordFunction] = field(default_factory=dict)
    word_lists: Mapping[str, str | Path] = field(default_factory=dict)
    clusters: str | Path | None = None
    vectors: bool = False
    sentences: str | None = None  # the unit to label as one sequence; None lets training choose

    def __post_init__(self) -> None:
        if self.sentences is not None:
            Splitting(self.sentences)  # refuses an unknown unit

    def restore(self, data: dict[str, Any], vocab: Vocab) -> Featurizer:
        """A saved featurizer, with the functions and the unit that the settings name."""
        featurizer = Featurizer.from_data(data, vocab, self.functions)
        if self.sentences is not None:
            featurizer.splitting = replace(featurizer.splitting, unit=self.sentences)
        return featurizer

    def load(self, vocab: Vocab, nlp: Language | None, docs: Iterable[Doc] = ()) -> UserAttributes:
        """Read the files, and cluster the vectors of the words in the training Docs."""

        def tokenize(text: str) -> list[str]:
            return to_strings(nlp.make_doc(text), ORTH) if nlp else text.split()

        self._check_names()
        word_lists = {
            name: read_word_list(path, tokenize, vocab) for name, path in self.word_lists.items()
        }
        sources: list[WordClasses] = [] if self.clusters is None else [Clusters.read(self.clusters)]
        if self.vectors:
            words = {word for doc in docs for word in to_strings(doc, ORTH)}
            sources.append(VectorClusters.learn(vocab, map(composed, words)))
        classes = functions_of(*sources)
        if taken := classes.keys() & {*self.functions, *word_lists}:
            raise SeqRulesError(
                f"The clusters or vectors make an attribute {min(taken)!r}. Rename your own."
            )
        return UserAttributes(self.functions, word_lists, classes)

    def _check_names(self) -> None:
        for name in (*self.functions, *self.word_lists):
            # The names of layout and mentions stay free: older models may have used them.
            is_reserved = is_built_in(name) and name not in (*LAYOUT, *MENTIONS)
            is_reserved |= name in (GUESS, LABEL, *TRAINING_LOOKUPS)
            if is_reserved or not ATOM_PATTERN.fullmatch(f"{name}[0]"):
                raise SeqRulesError(
                    f"{name!r} cannot name an attribute. Use letters, digits and _, and no "
                    "built-in name."
                )
            if name in self.functions and name in self.word_lists:
                raise SeqRulesError(
                    f"{name!r} names both an attribute and a word list. Rename one."
                )
            if name in self.functions and not callable(self.functions[name]):
                raise SeqRulesError(
                    f"The attribute {name!r} is not a function. Name a registered one, as in "
                    '{"@misc": "my_attribute.v1"}.'
                )
