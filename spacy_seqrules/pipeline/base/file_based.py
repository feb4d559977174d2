"""The base of the rule components that can take their rules from a file named in the config."""

from collections.abc import Callable, Iterable, Mapping

from spacy.language import Language
from spacy.training import Example
from spacy.vocab import Vocab

from ...corpus.docs import COLUMNS_KEY
from ...errors import SeqRulesError
from ...features.codebook import Codebook
from ...features.encoding.attributes import WordFunction
from ...features.encoding.featurizer import Featurizer
from ..annotations.targets import Target
from ..training.user_attributes import read_added
from .compiled_rules import RuleSource
from .labeller import ModelT, Scorer, Trained
from .rule_component import RuleComponent


class FileBased(RuleComponent[ModelT]):
    def __init__(
        self,
        vocab: Vocab,
        name: str,
        *,
        target: Target,
        rules: str | None,
        attributes: Mapping[str, WordFunction],
        word_lists: Mapping[str, str],
        overwrite: bool,
        scorer: Scorer | None,
    ):
        super().__init__(vocab, name, target=target, overwrite=overwrite, scorer=scorer)
        self._path, self._attributes, self._word_lists = rules, attributes, word_lists

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        """Read the file that `rules` names. The examples only show which columns the user has.

        Rules that were loaded, set or extracted stay.
        """
        if self._path is None or (self._trained and self.rules.source != self._path):
            self.trained  # noqa: B018 (Having no rules is an error.)
            return
        first = next(iter(get_examples()), None)
        docs = (first.reference, first.predicted) if first is not None else ()
        columns = [name for doc in docs for name in doc.user_data.get(COLUMNS_KEY, ())]
        self._open(self._path, like=self._basis(nlp, columns), data={})

    @property
    def trained(self) -> Trained[ModelT]:
        if self._trained is None:
            if self._path is None:
                raise SeqRulesError(
                    f"The component {self.name!r} has no rules. Name a file in its `rules` "
                    "setting, train it, or make one with `seqrules extract`."
                )
            # Not when the component is made: a saved one brings its own copy of the file.
            self._open(self._path, like=self._basis(), data={})
        return super().trained

    def set_rules(self, rules: RuleSource) -> None:
        self._open(
            rules, like=self.compiled_rules.basis if self._trained else self._basis(), data={}
        )
        self._path = None

    def _basis(self, nlp: Language | None = None, columns: Iterable[str] = ()) -> Featurizer:
        word_lists = read_added(self._attributes, self._word_lists, nlp)
        codebooks = [
            Codebook(name) for name in dict.fromkeys([*self._attributes, *word_lists, *columns])
        ]
        return Featurizer(self.vocab, codebooks, functions=self._attributes, word_lists=word_lists)

    def _to_files(self) -> dict[str, bytes]:
        if self._path is not None:
            self.trained  # noqa: B018 (The saved copy must not depend on the file.)
        return super()._to_files()
