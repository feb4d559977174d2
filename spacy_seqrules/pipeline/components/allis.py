"""The component `allis_chunker`."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from spacy.language import Language
from spacy.training import Example
from spacy.vocab import Vocab

from ...allis.categories import Categories, Listed, format_categories, parse_categories
from ...allis.chunker import Chunker
from ...allis.learner import Search
from ...allis.training import distribution_of, learn_chunker
from ...errors import SeqRulesError, error_at, warn
from ...explanation import Verdict
from ...features.encoding.attributes import WordFunction
from ...features.encoding.batch import Batch
from ...features.labelling import Labelling
from ...features.table import TokenTable
from ...files.text import read_lines
from ...rules.kinds import ALLIS
from ...rules.rule import RuleFile
from ...storage import require
from ..annotations.targets import Target
from ..base.compiled_rules import CompiledRules, stored_lines
from ..base.file_based import FileBased
from ..base.labeller import Scorer, Trained
from ..training.data import TrainingData

_CATEGORIES_FILE = "categories.txt"
_WITHOUT_TAGS = "shape"
_HEADING = (
    "# ALLiS rules. I-X puts a token in a chunk X. LEFT-X, RIGHT-X and LINK-X attach it to the",
    "# next, the previous or both neighbours. BREAK-X starts a new chunk. O takes a rule back.",
)


class ALLiSChunker(FileBased[Chunker]):
    _format = "ALLiS model", 1
    _has_iob2_rules = False
    optional_files = (_CATEGORIES_FILE,)

    def __init__(
        self,
        vocab: Vocab,
        name: str,
        *,
        target: Target,
        rules: str | None,
        types: Sequence[str] | None,
        search: Search,
        knowledge: bool,
        categories: str | None,
        attributes: Mapping[str, WordFunction],
        word_lists: Mapping[str, str],
        adapt_tokenizer: bool,
        overwrite: bool,
        scorer: Scorer | None,
    ):
        """Made by the factory. docs/allis.md describes the settings."""
        super().__init__(
            vocab,
            name,
            target=target,
            rules=rules,
            attributes=attributes,
            word_lists=word_lists,
            overwrite=overwrite,
            scorer=scorer,
        )
        if categories is not None and not knowledge:
            raise SeqRulesError(
                "Categories are prior knowledge. Set knowledge = true, or give none."
            )
        if types is not None and not types:
            raise SeqRulesError("`types` is empty. Name some, or set it to null for all of them.")
        if rules is not None and (types, categories) != (None, None):
            raise SeqRulesError(
                "With `rules`, nothing is learnt. Leave out either it, or `types` and `categories`."
            )
        self._learns, self._types, self._search = rules is None, types, search
        self._knowledge, self._categories_path = knowledge, categories
        self._adapt_tokenizer = adapt_tokenizer
        self._categories = ""  # the text of the file, which the user may have edited
        self._learnt_with = ""  # and as it was when the rules were learnt

    @property
    def categories(self) -> str:
        """The prior knowledge, as the text of its file."""
        return self._categories

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        """Learn from the examples, unless `rules` names a file."""
        if not self._learns:
            super().initialize(get_examples, nlp=nlp)
            return
        lessons = TrainingData(
            self, get_examples, nlp, functions=self._attributes, word_lists=self._word_lists
        )
        if (tag := lessons.tag or _WITHOUT_TAGS) == _WITHOUT_TAGS:
            warn(
                f"{self.name!r} will get no tags, so it goes by the shapes of words, and does "
                "much worse. Put a tagger before it, or give it tags (--given tag)."
            )
        added = lessons.added_attributes
        featurizer, table, gold = lessons.encode([tag, "lower", *added])
        types = self._chosen_types(gold)
        categories = self._categorize(table, gold, tag, types) if self._knowledge else {}
        by_type = {name: categories.get(name) for name in types}
        rules = learn_chunker(table, gold, tag, by_type, self._search, added)
        if self._adapt_tokenizer:
            lessons.adapt_tokenizer()
        self._open(RuleFile(tuple(rules), heading=_HEADING, kind=ALLIS), like=featurizer, data={})
        self._categories = "".join(format_categories(categories)) if categories else ""
        self._learnt_with = self._categories

    def _chosen_types(self, gold: Labelling) -> Sequence[str]:
        if self._types is None:
            return gold.span_types
        if unknown := set(self._types).difference(gold.span_types):
            raise SeqRulesError(
                f"The corpus has no chunks of the type {min(unknown)!r}. "
                f"Choose `types` from {', '.join(gold.span_types)}."
            )
        return self._types

    def _categorize(
        self, table: TokenTable, gold: Labelling, tag: str, types: Sequence[str]
    ) -> dict[str, Categories]:
        """Induced from the corpus, except those that the user lists."""
        given: Listed = {}
        source = _CATEGORIES_FILE
        if _differ(self._categories, self._learnt_with, source):
            given = parse_categories(self._categories.split("\n"), source)
        elif self._categories_path is not None:
            source = self._categories_path
            given = parse_categories(read_lines(source), source)
        if unknown := given.keys() - gold.span_types:
            problem = f"the corpus has no chunks of the type {min(unknown)!r}. Check its spelling."
            raise error_at(source, None, problem)
        listed = {each for own in given.values() for tags in own.values() for each in tags}
        if unknown := listed.difference(table.codebooks[tag].values):
            warn(f"{source} lists {min(unknown)!r}, which is no {tag} in the corpus.")
        return {
            name: distribution_of(table, gold, tag, name).categories(given.get(name))
            for name in types
        }

    def _compile(self, compiled: CompiledRules, data: dict[str, Any]) -> Trained[Chunker]:
        return Trained(
            compiled.featurizer,
            Chunker(compiled.spelt, compiled.featurizer.codebooks),
            compiled_rules=compiled,
        )

    def _predict(self, batch: Batch, kept: Labelling | None) -> Labelling:
        return self.trained.model.predict(batch.table)

    def _verdicts(self, batch: Batch) -> Iterable[Verdict]:
        return self.trained.model.explain(batch.table)

    def _data(self) -> dict[str, Any]:
        return {"categories": self._learnt_with}

    def _to_files(self) -> dict[str, bytes]:
        return {**super()._to_files(), _CATEGORIES_FILE: self._categories.encode()}

    def _from_files(self, files: Mapping[str, bytes], folder: str) -> Trained[Chunker] | None:
        trained = super()._from_files(files, folder)
        learnt_with = self._stored(files, folder, _categories_in)
        lines, source = stored_lines(
            files.get(_CATEGORIES_FILE, learnt_with.encode()),
            os.path.join(folder, _CATEGORIES_FILE),
        )
        text = "".join(f"{line}\n" for line in lines)
        if _differ(text, learnt_with, source):
            warn(
                f"{source} was edited, but categories only guide learning. Train again, "
                f"with --set allis_chunker.categories={source} or nlp.initialize."
            )
        self._categories, self._learnt_with = text, learnt_with
        return trained


def _categories_in(data: dict[str, Any]) -> str:
    require(isinstance(text := data.get("categories", ""), str), "the categories are no text")
    return text


def _differ(text: str, other: str, source: str) -> bool:
    """Whether two files of categories differ in more than their comments."""
    one, two = (parse_categories(each.split("\n"), source) for each in (text, other))
    return one != two
