"""The component `allis_chunker`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from spacy.language import Language

from ...allis.categories import Categories, Listed, format_categories, parse_categories
from ...allis.chunker import Chunker
from ...allis.learner import Search
from ...allis.training import distribution_of, learn_chunker
from ...errors import SeqRulesError, error_at, warn
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.table import TokenTable
from ...files.text import read_lines
from ...hints import option, setting
from ...rules.kinds import ALLIS
from ...rules.rule import RuleFile
from ...storage import require
from ..base.compiled_rules import CompiledRules, RuleInput, stored_lines
from ..base.component import Trained
from ..base.labeller import Labeller
from ..base.rule_component import RuleComponent
from ..training.corpus import GetExamples
from ..training.encoding import encode
from ..training.planner import Planner

_CATEGORIES_FILE = "categories.txt"
_WITHOUT_TAGS = "shape"  # the attribute that stands in for tags where Docs have none
_HEADING = (
    "# ALLiS rules. I-X puts a token in a chunk X. LEFT-X, RIGHT-X and LINK-X attach it to the",
    "# next, the previous or both neighbours. BREAK-X starts a new chunk. O takes a rule back.",
)


class ALLiSChunker(RuleComponent[Chunker], Labeller[Chunker]):
    """A chunk grammar of rules with exceptions, learnt as by Déjean (2002) or read from a file.

    Its factory is `allis_chunker`, with these settings:

    spans_key: where a chunker writes: a key of `doc.spans`, or None for `doc.ents`.
    types: the types of chunk to learn. None is all of them.
    knowledge: whether tags are first sorted into nuclei, adjuncts, linkers and breakers.
    paper_categories: whether they are sorted by the paper's equations and adjunct test, unchanged.
    categories: the path of a file that overrides those categories.
    theta: the accuracy that a rule must exceed.
    context: how many tokens a rule may read on each side, up to 3.
    min_coverage: the fewest tokens that a rule must get right.
    depth: how deep exceptions nest. 0 is none.
    words: whether rules may test words as well as tags.
    max_conditions: the most conditions on one line, up to 5.
    by_gain: whether the candidate that gains most is taken, or the next in the paper's order.
    with_exceptions: whether a rule is held to `theta` together with its exceptions, or alone.
    previous_label: whether exceptions may test `label[-1]`.
    rules: the path of a rule file to run.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    adapt_tokenizer: whether training may adjust the tokenizer, or how: "characters" or "spaces".
    overwrite: whether labels that a Doc already has are replaced.
    scorer: a registered function that scores Examples, in place of the usual one.
    """

    rule_kind = ALLIS
    _model_kind, _model_version = "ALLiS model", 2
    optional_files = (_CATEGORIES_FILE,)

    def __init__(
        self,
        *,
        rules: str | None,
        types: Sequence[str] | None,
        search: Search,
        knowledge: bool,
        paper_categories: bool,
        categories: str | None,
        **shared: Any,
    ):
        super().__init__(**shared)
        self._path = rules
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
        self.needs_labels, self._types, self._search = rules is None, types, search
        self._knowledge, self._categories_path = knowledge, categories
        self._as_paper = paper_categories
        self._categories = ""  # the text of the file, which the user may have edited
        self._learnt_with = ""  # and as it was when the rules were learnt

    @property
    def categories(self) -> str:
        """The prior knowledge, as the text of its file."""
        return self._categories

    def initialize(
        self,
        get_examples: GetExamples,
        *,
        nlp: Language | None = None,
        plan: dict[str, Any] | None = None,
    ) -> None:
        """Learn the rules, unless the setting `rules` names a file.

        get_examples: gives all the training Examples.
        nlp: the pipeline, whose earlier components annotate them first. It keeps the plan.
        plan: this component's part of an earlier `nlp.meta["seqrules"]["plan"]`, to keep to.
        """
        if not self.needs_labels:
            super().initialize(get_examples, nlp=nlp)
            return
        data = self._training_data(get_examples, nlp, plan)
        planner = Planner(data)
        if (tag := planner.scope.tag or _WITHOUT_TAGS) == _WITHOUT_TAGS:
            warn(
                f"{self.name!r} will get no tags, so it goes by the shapes of words, and does "
                f"much worse. Put a tagger before it, or give it tags ({option('given', 'tag')})."
            )
        added = data.attributes.names
        planned = planner.plan([tag, "lower", *added])
        encoded = encode(planned, data)
        featurizer, table, gold = encoded.featurizer, encoded.table, encoded.gold
        types = self._chosen_types(gold)
        categories = self._categorize(table, gold, tag, types) if self._knowledge else {}
        by_type = {name: categories.get(name) for name in types}
        rules = learn_chunker(table, gold, tag, by_type, self._search, added)
        self._open(RuleFile(tuple(rules), heading=_HEADING, kind=ALLIS), like=featurizer, data={})
        self._categories = "".join(format_categories(categories)) if categories else ""
        self._learnt_with = self._categories
        data.adopt(planned)

    def _chosen_types(self, gold: Labelling) -> Sequence[str]:
        """The types of chunk to learn: those of the setting `types`, or all that `gold` has."""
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
        """For each of the chunk `types`, the categories of the values of the attribute `tag`.

        They are induced from the corpus, except for those that the user's file lists.
        """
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
        listed = {
            listed_tag
            for of_type in given.values()
            for tags in of_type.values()
            for listed_tag in tags
        }
        if unknown := listed.difference(table.codebooks[tag].values):
            warn(f"{source} lists {min(unknown)!r}, which is no {tag} in the corpus.")
        return {
            name: distribution_of(table, gold, tag, name, self._as_paper).categories(
                given.get(name)
            )
            for name in types
        }

    def _check(self, rules: RuleInput, like: Featurizer) -> CompiledRules:
        """As for tags, since ALLiS has labels of its own, such as LEFT-NP, in place of IOB2."""
        return CompiledRules(rules.content, rules.source, self.column, like, has_spans=False)

    def _compile(self, compiled: CompiledRules, data: dict[str, Any]) -> Trained[Chunker]:
        return Trained(
            compiled.featurizer,
            Chunker(compiled.spelt, compiled.featurizer.codebooks),
            compiled_rules=compiled,
        )

    def _data(self) -> dict[str, Any]:
        return {"categories": self._learnt_with}

    def _to_files(self) -> dict[str, bytes]:
        return {**super()._to_files(), _CATEGORIES_FILE: self._categories.encode()}

    def _from_files(self, files: Mapping[str, bytes], folder: str) -> Trained[Chunker] | None:
        trained = super()._from_files(files, folder)
        learnt_with = self._unpack(files, folder, _categories_in)
        source = os.path.join(folder, _CATEGORIES_FILE)
        lines = stored_lines(files.get(_CATEGORIES_FILE, learnt_with.encode()), source)
        text = "".join(f"{line}\n" for line in lines)
        if _differ(text, learnt_with, source):
            warn(
                f"{source} was edited, but categories only guide learning. Train again, "
                f"with {setting('allis_chunker.categories', source)} or nlp.initialize."
            )
        self._categories, self._learnt_with = text, learnt_with
        return trained


def _categories_in(data: dict[str, Any]) -> str:
    """The text of the categories that the rules were learnt with, from the model file's `data`."""
    require(isinstance(text := data.get("categories", ""), str), "the categories are no text")
    return text


def _differ(text: str, other: str, source: str) -> bool:
    """Whether two files of categories differ in more than their comments."""
    one, two = (parse_categories(content.split("\n"), source) for content in (text, other))
    return one != two
