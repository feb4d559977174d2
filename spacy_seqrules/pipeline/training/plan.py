"""The training plan: all that training chose for a component, and why.

A pipeline keeps the plans of its components in `nlp.meta["seqrules"]["plan"]`, by their names.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from spacy.language import Language

from ...errors import SeqRulesError
from ...features.encoding.sentences import Splitting
from .choice import Choice
from .tokenizer import TokenizerChanges

META_KEY = "seqrules"

_VERSION = 1


@dataclass(frozen=True)
class TrainingPlan:
    """What was chosen for one component.

    lang: the pipeline's language. The choice "tokenizer" lists changes to this one's tokenizer.
    corpora: the names of the files that it was trained on, as far as they are known.
    basis: the part of the corpus that the choices were made from, such as "all 5,000 tokens".
    choices: by name, such as "sentences" or "mentions".
    attributes: the columns of the token table, which follow from the choices.
    inputs: the annotation that Docs must already have, for those columns to be computed.
    """

    lang: str
    corpora: Sequence[str]
    basis: str
    choices: Mapping[str, Choice]
    attributes: Sequence[str]
    inputs: Sequence[str]

    def __getitem__(self, name: str) -> Any:
        """The value that was chosen."""
        return self.choices[name].value

    @property
    def tokenizer_changes(self) -> TokenizerChanges:
        return TokenizerChanges(**self["tokenizer"])

    def with_choice(self, name: str, choice: Choice) -> "TrainingPlan":
        return replace(self, choices={**self.choices, name: choice})

    def save(self, nlp: Language, name: str) -> None:
        """Keep it in the pipeline's meta, as the plan of the component `name`."""
        data = json.loads(json.dumps({"version": _VERSION, **asdict(self)}))
        nlp.meta.setdefault(META_KEY, {}).setdefault("plan", {})[name] = data

    @classmethod
    def from_data(cls, data: Any) -> "TrainingPlan":
        """The plan that `save` left in a pipeline's meta."""
        try:
            if (version := data["version"]) <= _VERSION:
                choices = {name: Choice(**choice) for name, choice in data["choices"].items()}
                plan = cls(**{field.name: data[field.name] for field in fields(cls)})
                plan = replace(plan, choices=choices)
                # The next two lines only validate: they raise an error for damaged values.
                Splitting.from_data(plan["sentences"])
                re.compile("|".join(plan.tokenizer_changes.cuts))
                return plan
        except (LookupError, TypeError, AttributeError, ValueError, re.error) as error:
            raise SeqRulesError(
                f"This is not a training plan, or it is damaged ({error}). Give the plan that a "
                'trained pipeline has in nlp.meta["seqrules"]["plan"].'
            ) from error
        raise SeqRulesError(
            f"The training plan has format version {version}, and this release reads up to "
            f"version {_VERSION}. Upgrade spacy-seqrules."
        )


def plans_of(nlp: Language) -> dict[str, Any]:
    """The saved plans of the components that the pipeline still has, by name."""
    saved = nlp.meta.get(META_KEY, {}).get("plan", {})
    return {name: saved[name] for name in nlp.component_names if name in saved}


def forget_plan(nlp: Language, name: str) -> None:
    nlp.meta.get(META_KEY, {}).get("plan", {}).pop(name, None)
