"""The tokenizer `spacy_seqrules.RDRSegmenter.v1`, which joins syllables into words."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab

from ...arrays import ints
from ...corpus.docs import sentences_of
from ...errors import SeqRulesError, error_at
from ...features.encoding.attributes import WordFunction, word_function
from ...features.lexicons.word_lists import WordList
from ...features.templates.conditions import Condition
from ...features.templates.loading import resolve_templates
from ...features.templates.scope import Scope
from ...files.text import read_lines
from ...rdr.learner import Thresholds
from ...rdr.segmentation import (
    ALONE,
    LABELS,
    Dictionary,
    Entry,
    SyllableFeaturizer,
    learn_segmentation,
)
from ...rdr.syllables import canonical, entry_of, has_address, split_syllables
from ...rdr.tree import Tree
from ...rules.checks import check_rules
from ...rules.kinds import TREE
from ...rules.matcher import codebooks_for
from ...rules.rule import Rule, RuleFile, nest, walk
from ...rules.text_format import format_rules, parse_rules
from ...storage import pack, unpack, unpack_strings
from ..base.compiled_rules import stored_lines
from ..base.rule_component import RULES_FILE
from ..base.serialization import SerializationMixin

_FORMAT, _MODEL_FILE = ("segmenter model", 1), "model"
_HEADING = (
    "# B begins a word and I continues one. guess[i] is what longest matching says of a syllable.",
    "# alone[i] says how often it was a word by itself in the training corpus.",
    "# The first rule that holds is taken, then its first exception that holds, and so on.",
)
_JOINABLE = frozenset(("", " "))  # No word runs across any other whitespace.


@dataclass(frozen=True)
class Segmentation:
    text: str  # of the rule file, as it was given
    file: RuleFile
    featurizer: SyllableFeaturizer
    tree: Tree


class RDRSegmenter(SerializationMixin):
    """Untrained, it only matches the words of `word_list`, if there is one."""

    name = "rdr_segmenter"
    files = (_MODEL_FILE, RULES_FILE)

    def __init__(
        self,
        vocab: Vocab,
        *,
        word_list: str | None,
        templates: str | Sequence[str],
        thresholds: Sequence[int],
    ):
        self.vocab = vocab
        self._word_list, self._templates = word_list, templates
        self._thresholds = Thresholds.of(thresholds)
        self._trained: Segmentation | None = None

    @property
    def trained(self) -> Segmentation:
        if self._trained is None:  # Not sooner: a saved segmenter brings its own words.
            self._trained = self._compile([], self.name, Dictionary(WordList(self._listed()), {}))
        return self._trained

    @property
    def rules(self) -> RuleFile:
        return self.trained.file

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        templates = resolve_templates(self._templates, Scope("", [ALONE], is_tree=True)).templates
        sentences = [
            each.words for example in get_examples() for each in sentences_of(example.reference)
        ]
        if not any(" " in word for words in sentences for word in words):
            raise SeqRulesError(
                "The corpus has no word of several syllables for the segmenter to learn from. "
                "Use one whose words hold spaces. `seqrules train` also reads _ as a space."
            )
        dictionary, rules = learn_segmentation(
            sentences, self._listed(), templates, self._thresholds, self._function
        )
        lines = [
            line.removesuffix("\n")
            for line in format_rules(RuleFile(tuple(rules), LABELS, _HEADING, kind=TREE))
        ]
        self._install(self._compile(lines, self.name, dictionary))

    def __call__(self, text: str) -> Doc:
        lead = text[: len(text) - len(text.lstrip())]
        words, spaces = ([lead], [False]) if lead else ([], [])
        if pieces := split_syllables(text):
            word, goes_on = "", [*self._continuations(text, pieces)[1:], False]
            for (syllable, gap), continues in zip(pieces, goes_on):
                if continues:
                    word += syllable + gap
                    continue
                # As in spaCy, a word owns one following space, and other whitespace is a token.
                words.append(word + syllable)
                word = ""
                if gap in _JOINABLE:
                    spaces.append(gap == " ")
                else:
                    words.append(gap.removeprefix(" "))
                    spaces += gap[0] == " ", False
        return Doc(self.vocab, words=words, spaces=spaces)

    def pipe(self, texts: Iterable[str], *, batch_size: int = 1000) -> Iterator[Doc]:
        return map(self, texts)

    def _continuations(self, text: str, pieces: list[tuple[str, str]]) -> list[int]:
        """For each syllable, whether it belongs to the word before it."""
        syllables, gaps = zip(*pieces)
        starts = [0]
        if not _JOINABLE.issuperset(gaps):
            starts += [i for i, gap in enumerate(gaps[:-1], 1) if gap not in _JOINABLE]
        if has_address(text):  # An address is a word by itself.
            around = (
                at for i, each in enumerate(syllables) if has_address(each) for at in (i, i + 1)
            )
            starts = sorted({*starts, *around} - {len(pieces)})
        trained = self.trained
        table, guess = trained.featurizer.encode(syllables, ints([*starts, len(pieces)]))
        _, decided = trained.tree.matcher.decide(table, guess=guess, default=guess)
        labels = decided.ids.tolist()
        for start in starts:
            labels[start] = 0
        return labels

    def _function(self, attribute: str) -> WordFunction:
        if (function := word_function(attribute, self.vocab)) is None:
            raise SeqRulesError(
                f"The segmenter sees only syllables, so it cannot read {attribute!r}. "
                "Use lower or shape."
            )
        return function

    def _listed(self) -> list[Entry]:
        if self._word_list is None:
            return []
        if not (entries := list(filter(None, map(entry_of, read_lines(self._word_list))))):
            raise error_at(
                self._word_list, None, "the word list is empty. Write one word on each line."
            )
        return entries

    def _compile(self, lines: list[str], source: str, dictionary: Dictionary) -> Segmentation:
        file = parse_rules(lines, source)
        check_rules(file, Scope("", [ALONE]), has_spans=False, labels=LABELS)
        rules = nest((depth, _canonical_rule(rule)) for depth, rule in walk(file.rules))
        featurizer = SyllableFeaturizer(codebooks_for(rules), self._function, dictionary)
        tree = Tree(
            replace(file, rules=rules, labels=LABELS), featurizer.codebooks, has_spans=False
        )
        return Segmentation("".join(f"{line}\n" for line in lines), file, featurizer, tree)

    def _install(self, trained: Segmentation) -> None:
        self._trained = trained

    def _to_files(self) -> dict[str, bytes]:
        words, grades = self.trained.featurizer.dictionary
        data = {"words": words.entries, "grades": grades}
        return {_MODEL_FILE: pack(*_FORMAT, data), RULES_FILE: self.trained.text.encode()}

    def _from_files(self, files: Mapping[str, bytes], folder: str) -> Segmentation:
        def read(data: dict[str, Any]) -> Dictionary:
            unpack_strings([*data["grades"], *data["grades"].values()])
            return Dictionary(WordList(map(unpack_strings, data["words"])), data["grades"])

        source = os.path.join(folder, _MODEL_FILE)
        dictionary = unpack(files[_MODEL_FILE], *_FORMAT, read, source=source)
        lines = stored_lines(files[RULES_FILE], os.path.join(folder, RULES_FILE))
        return self._compile(*lines, dictionary)


def _canonical_rule(rule: Rule) -> Rule:
    conditions = (
        Condition(atom, canonical(value) if isinstance(value, str) else value)
        for atom, value in rule.conditions
    )
    return replace(rule, conditions=tuple(conditions))
