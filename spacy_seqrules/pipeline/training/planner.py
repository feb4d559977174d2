"""The choices that every learner makes from its data: templates, layout and the sentence unit."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

from spacy.attrs import ORTH, SPACY

from ...arrays import ints
from ...errors import SeqRulesError, warn
from ...features.encoding.attributes import LAYOUT, SPACE_AFTER
from ...features.encoding.doc_columns import has_attribute, joined_array, to_strings
from ...features.encoding.sentences import GUESS, Splitting, is_line_break, role_of
from ...features.labelling import Labelling
from ...features.lexicons.training_lookups import TRAINING_LOOKUPS, USUAL_LABEL
from ...features.templates.loading import TemplateSet, default_templates, resolve_templates
from ...features.templates.scope import Scope
from .choice import IS_SET, WAS_PLANNED, Choice
from .corpus import is_raw
from .data import TrainingData
from .encoding import new_featurizer
from .plan import TrainingPlan

# A text is prose if a space follows more than this share of its tokens. In prose, spacing adds
# nothing to what the punctuation shows.
_SPACED_IN_PROSE = 0.8


class Planner:
    """Gathers a learner's `choices`, made from the sample of `data`, and freezes them as a plan.

    A setting comes first, then the choice of an earlier plan, and only then does the corpus decide.

    scope: what templates may read.
    """

    def __init__(self, data: TrainingData):
        self._data, chosen, changes = data, data.tokenization, data.tokenization.changes
        tokenizer = Choice(asdict(changes), str(changes), chosen.reason, chosen.setting)
        self.choices = {"tokenizer": tokenizer}
        sample, column, added = data.sample, data.target.column, data.attributes.names
        data.tokenization.check_words(sample.examples)
        lookups = TRAINING_LOOKUPS if data.target.has_spans else [USUAL_LABEL]
        custom = sorted({*lookups, *added, *sample.user_columns})
        self.scope = Scope(column, custom, sample.layout, tag=next(data.tags, None), added=added)

    def earlier(self, name: str) -> Choice | None:
        """The choice that the earlier plan made, if there is one."""
        plan = self._data.earlier_plan
        choice = plan.choices.get(name) if plan else None
        return choice and replace(choice, reason=WAS_PLANNED)

    def choose_templates(
        self, preset: str, setting: str | Sequence[str] | None, *, is_tree: bool = False
    ) -> TemplateSet:
        """The templates that the `setting` names, or else the `preset`, fitted to the corpus."""
        scope, name, reason = replace(self.scope, is_tree=is_tree), "yours", IS_SET
        if setting is None:
            if not is_tree:
                layout = self.choices["layout"] = self.earlier("layout") or self._choose_layout()
                scope = replace(scope, spacing=tuple(layout.value))
            setting, name = default_templates(preset, scope), preset
            reason = f"Docs will bring {scope.tag or 'no tags'}"
        chosen = resolve_templates(setting, scope)
        written = list(map(str, chosen.templates))
        self.choices["templates"] = Choice(written, f"{name} ({len(written)})", reason, "templates")
        return chosen

    def plan(
        self, attributes: Iterable[str], *, are_given: bool = False, upstream: Sequence[str] = ()
    ) -> TrainingPlan:
        """Choose the sentence unit, and freeze the plan for a table of these `attributes`.

        are_given: whether the user means to supply the input annotation at run time. If so, there
            is no warning about an attribute that no earlier component assigns.
        upstream: other output of earlier components that the learner needs, such as the tensor.
        """
        data, names = self._data, list(dict.fromkeys(attributes))
        inputs = new_featurizer(data, names).inputs
        for name in inputs:
            if not data.sample.will_have(name):
                self._check_corpus_has(name, quietly=are_given)
        inputs += upstream
        self.choices["sentences"] = self._choose_sentences(inputs)
        corpora, n_tokens = data.corpus.names, sum(map(len, data.sample.references))
        basis = f"{'the first' if data.corpus.rest else 'all'} {n_tokens:,} tokens"
        return TrainingPlan(data.vocab.lang, corpora, basis, dict(self.choices), names, inputs)

    def _choose_layout(self) -> Choice:
        """Whether the default templates read spaces and line breaks, which only raw text shows."""
        docs = self._data.sample.references
        has_characters = all(len(word) == 1 for word in to_strings(max(docs, key=len), ORTH))
        if any(doc.has_unknown_spaces for doc in docs) or not (is_raw(docs) or has_characters):
            return Choice([], "not read", "the corpus has tokens, not raw text", "templates")
        words = {word for doc in docs for word in to_strings(doc, ORTH)}
        if is_line_break(ints(list(map(role_of, words)))).any():
            return Choice(LAYOUT, "spaces and line breaks", "texts have line breaks", "templates")
        if joined_array(docs, [SPACY]).mean() > _SPACED_IN_PROSE:
            return Choice([], "not read", "the texts are prose on one line", "templates")
        return Choice([SPACE_AFTER], "spaces", "many tokens have no space after them", "templates")

    def _choose_sentences(self, inputs: Sequence[str]) -> Choice:
        """Choose the unit to label as one sequence, and the stops that do not end a sentence."""
        data, unit = self._data, self._data.attribute_settings.sentences
        earlier = self.earlier("sentences")
        if earlier and unit in (None, earlier.value["unit"]):
            return earlier
        splitting, reason = Splitting(unit or GUESS), "tags have no spans to be cut"
        if data.target.has_spans:
            sample = data.sample
            gold = Labelling.from_strings(data.target.gold_of_all(sample.references))
            may_widen = unit is None and is_raw(sample.references)
            splitting, reason = Splitting.learn(sample.prepare(inputs), gold, unit, may_widen)
        if data.inherit and not unit and data.inherit.splitting != splitting:
            splitting, reason = splitting.joined(data.inherit.splitting), "it is a warm start"
        return Choice(splitting.to_data(), str(splitting), IS_SET if unit else reason, "sentences")

    def _check_corpus_has(self, attribute: str, *, quietly: bool) -> None:
        """For an input that no component assigns: raise an error if the corpus lacks it too."""
        name = self._data.name
        if not any(has_attribute(doc, attribute) for doc in self._data.sample.references):
            raise SeqRulesError(
                f"{name!r} reads the attribute {attribute!r}, but the corpus lacks it and no "
                "earlier component assigns it. Add one of those, or use templates without it."
            )
        if not quietly:
            warn(
                f"{name!r} reads the attribute {attribute!r}, which no earlier component assigns. "
                "It learns from the corpus's column, and Docs must bring it at run time."
            )
