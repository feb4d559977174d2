"""The component behind `rdr_tagger` and `rdr_chunker`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab

from ...errors import SeqRulesError
from ...explanation import Verdict
from ...features.encoding.attributes import WordFunction
from ...features.encoding.batch import Batch
from ...features.encoding.featurizer import Featurizer
from ...features.labelling import Labelling
from ...features.templates.loading import resolve_templates
from ...features.templates.notation import Template, attributes_of
from ...features.templates.presets import PRESETS
from ...files.atomic import open_output
from ...rdr import rdrpostagger
from ...rdr.learner import Thresholds, learn_tree
from ...rdr.lexicon import STYLES, Lexicon
from ...rdr.tree import Tree, attach
from ...rules.kinds import TREE
from ...rules.rule import Rule, RuleFile, labels_named, walk
from ...rules.syntax import format_label
from ...storage import unpack_strings
from ..annotations.scoring import has_same_tokens
from ..annotations.targets import SpanTarget, Target
from ..base.compiled_rules import CompiledRules
from ..base.labeller import Scorer, Trained
from ..base.rule_component import RuleComponent
from ..training.data import TrainingData
from .initial import PREVIOUS, Guesser, Initial
from .teaching import ExceptionFinder

_LABELS_SHOWN = 10
_HEADING = (
    "# Ripple Down Rules. The first rule that holds is taken, then its first exception that holds,",
    "# and so on. guess[i] is a token's initial label.",
    "# right and wrong count the training tokens that reached a rule, before its exceptions.",
)


@dataclass(frozen=True)
class RDRModel:
    tree: Tree
    initial: Initial
    guess: Guesser
    templates: list[Template]  # from which `teach` proposes conditions

    @property
    def labels(self) -> tuple[str, ...]:
        return self.tree.labels

    def predict(self, batch: Batch) -> Labelling:
        return self.tree.decide(batch.table, self.guess(batch)).labelling


class RDRLabeller(RuleComponent[RDRModel]):
    _format = "RDR model", 1

    def __init__(
        self,
        vocab: Vocab,
        name: str,
        *,
        target: Target,
        initial: str | None,
        templates: str | Sequence[str] | None,
        thresholds: Sequence[int],
        attributes: Mapping[str, WordFunction],
        word_lists: Mapping[str, str],
        adapt_tokenizer: bool,
        overwrite: bool,
        scorer: Scorer | None,
    ):
        """Made by the factories. docs/rdr.md describes the settings."""
        super().__init__(vocab, name, target=target, overwrite=overwrite, scorer=scorer)
        if initial not in (None, PREVIOUS, *STYLES):
            raise SeqRulesError(
                f"There is no initial labeller {initial!r}. "
                f"Choose from {', '.join([*STYLES, PREVIOUS])}."
            )
        if initial == PREVIOUS and not overwrite:
            raise SeqRulesError(
                f"{name!r} is to correct an earlier component, so it must replace its labels. "
                "Set overwrite = true."
            )
        self._initial, self._templates = initial, templates
        self._thresholds = Thresholds.of(thresholds)
        self._attributes, self._word_lists = attributes, word_lists
        self._adapt_tokenizer = adapt_tokenizer

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        lessons = TrainingData(
            self, get_examples, nlp, functions=self._attributes, word_lists=self._word_lists
        )
        preset = "rdr_chunker" if isinstance(self.target, SpanTarget) else "rdr_tagger"
        setting = lessons.default_templates(preset) if self._templates is None else self._templates
        templates = resolve_templates(setting, replace(lessons.scope, is_tree=True)).templates
        style, source = self._choose_initial(lessons, templates)
        attributes = list(dict.fromkeys([*attributes_of(templates), source]))
        featurizer, table, gold = lessons.encode(attributes)
        initial, guess = Initial.learn(style, source, table, gold)
        rules = learn_tree(table, guess, gold, templates, self._thresholds, name=self.name)
        file = RuleFile(
            tuple(rules), tuple(sorted({*gold.names, *guess.names})), _HEADING, kind=TREE
        )
        if self._adapt_tokenizer:
            lessons.adapt_tokenizer()
        self._open(file, like=featurizer, data=_to_data(initial, templates, lessons.fingerprint))

    def import_rdrpostagger(self, tree: str | Path, lexicon: str | Path) -> None:
        """Take over a model of RDRPOSTagger, from its .RDR and .DICT files."""
        file, known = rdrpostagger.read_tree(tree), rdrpostagger.read_lexicon(lexicon)
        initial = Initial("text", known)
        named = {label for _, rule in walk(file.rules) for label in labels_named(rule)}
        file = replace(
            file, labels=tuple(sorted(named.union(initial.labels))), heading=_HEADING[:2], kind=TREE
        )
        like = Featurizer(
            self.vocab, [], spelling=rdrpostagger.SPELLING, training_words=list(known.words)
        )
        templates = list(map(Template.parse, PRESETS["rdrpostagger"]))
        self._open(file, like=like, data=_to_data(initial, templates, None))

    def export_rdrpostagger(self, tree: str | Path, lexicon: str | Path) -> None:
        """Write an .RDR and a .DICT file, with a warning for whatever they cannot hold."""
        initial = self.trained.model.initial
        if not isinstance(initial.lexicon, Lexicon):
            raise SeqRulesError(
                f"RDRPOSTagger starts from a lexicon of words, which {self.name!r} lacks. "
                'Train an rdr_tagger with initial = "rdrpostagger".'
            )
        rdrpostagger.check_labels(self.labels)
        with open_output(tree) as rules, open_output(lexicon) as words:
            rules.writelines(rdrpostagger.format_tree(self.compiled_rules.spelt))
            words.writelines(rdrpostagger.format_lexicon(initial.lexicon))

    def teach(
        self,
        doc: Doc,
        index: int,
        label: str,
        *,
        condition: str | None = None,
        corpus: Iterable[Example] = (),
    ) -> Rule | None:
        """Give a token a label, by one exception at the end of its evaluation path.

        Without a `condition`, one is proposed. One that would break a token of `corpus` that is
        right now is refused. Returns the new rule, or None if the token had the label already.
        For a tree that corrects an earlier component, Docs must be as that one leaves them.
        """
        examples = list(corpus)
        if not all(has_same_tokens(each.predicted, each.reference) for each in examples):
            raise SeqRulesError(
                "The corpus must have gold tokens. Make both Docs from the same words."
            )
        batch = self._encode([doc, *(example.predicted for example in examples)])
        model, guess = self.trained.model, self.trained.model.guess(batch)
        gold = [
            [None] * len(doc),
            *(self.target.gold(each.reference) or [None] * len(each) for each in examples),
        ]

        like, labels = self.compiled_rules.basis, (*model.labels, *guess.names)
        if label not in labels:
            nearest = get_close_matches(label, sorted(set(labels)), _LABELS_SHOWN, cutoff=0)
            raise SeqRulesError(
                f"The label {format_label(label)} is unknown. Give one that the model was trained "
                f"on, such as {', '.join(map(format_label, nearest))}."
            )

        def open_rules(file: RuleFile) -> CompiledRules:
            return CompiledRules(file, file.source, target=self.target, like=like, labels=labels)

        def relabel(node: int, rule: Rule) -> Labelling:
            trial = self._compile(open_rules(attach(self.rules, node, rule)), self._data())
            return trial.model.predict(trial.featurizer.encode(batch.docs))

        classroom = ExceptionFinder(
            batch,
            guess,
            model.tree.decide(batch.table, guess),
            Labelling.from_strings(batch.gather(gold)),
            isinstance(self.target, SpanTarget),
            open_rules,
            relabel,
        )
        found = classroom.exception_for(index, label, condition, model.templates)
        if found is None:
            return None
        self.set_rules(attach(self.rules, *found))
        return found[1]

    def _predict(self, batch: Batch, kept: Labelling | None) -> Labelling:
        return self.trained.model.predict(batch)

    def _predict_held_out(self, batch: Batch, kept: Labelling | None, gold: Labelling) -> Labelling:
        """A few hundred rules overfit little. It is the lexicon that knows the corpus too well."""
        model = self.trained.model
        if not isinstance(model.initial.lexicon, Lexicon):
            return self._predict(batch, kept)
        source = model.initial.source
        table = self.compiled_rules.basis.survey([source], batch.docs)
        _, guess = Initial.learn(model.initial.lexicon.style, source, table, gold)
        return model.tree.decide(batch.table, guess).labelling

    def _verdicts(self, batch: Batch) -> Iterable[Verdict]:
        return self.trained.model.tree.explain(batch.table, self.trained.model.guess(batch))

    def _choose_initial(
        self, lessons: TrainingData, templates: Sequence[Template]
    ) -> tuple[str, str]:
        """The kind of initial labeller, and the attribute that it reads."""
        own = self.target.assigns
        can_correct = self.overwrite and own and lessons.inputs.is_assigned(own)
        style = self._initial or (PREVIOUS if can_correct else "lexicon")
        if style != PREVIOUS:
            tags = [name for name in ("tag", "pos") if name in attributes_of(templates)]
            return style, tags[0] if tags and isinstance(self.target, SpanTarget) else "text"
        if own is None or not lessons.inputs.will_have(own):
            raise SeqRulesError(
                f"{self.name!r} is to correct an earlier component, but none writes where it does. "
                'Add one, or set initial = "lexicon".'
            )
        return style, own

    def _compile(self, compiled: CompiledRules, data: dict[str, Any]) -> Trained[RDRModel]:
        initial = Initial.from_data(data["initial"])
        featurizer, guess = initial.attach(compiled.featurizer, self.target)
        if compiled.featurizer.spelling != compiled.basis.spelling:
            # A rule names a straight quote, but the lexicon still knows the corpus's own quotes.
            reader, look_up = initial.attach(compiled.basis.with_codebooks([]), self.target)
            guess = lambda batch: look_up(reader.encode(batch.docs))  # noqa: E731
        has_spans = isinstance(self.target, SpanTarget)
        tree = Tree(
            compiled.spelt, featurizer.codebooks, has_spans=has_spans, labels=initial.labels
        )
        templates = list(map(Template.parse, unpack_strings(data["templates"])))
        return Trained(
            featurizer, RDRModel(tree, initial, guess, templates), data["fingerprint"], compiled
        )

    def _data(self) -> dict[str, Any]:
        return _to_data(
            self.trained.model.initial, self.trained.model.templates, self.trained.fingerprint
        )


def _to_data(
    initial: Initial, templates: Sequence[Template], fingerprint: int | None
) -> dict[str, Any]:
    return {
        "initial": initial.to_data(),
        "templates": list(map(str, templates)),
        "fingerprint": fingerprint,
    }
