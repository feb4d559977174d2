"""The base of the components whose model is a rule file that users may edit."""

import os
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from ...features.encoding.attributes import WordFunction
from ...features.encoding.featurizer import Featurizer
from ...rules.rule import RuleFile
from ...storage import pack, unpack
from .compiled_rules import CompiledRules, RuleSource, content_of, stored_lines
from .labeller import Labeller, ModelT, Trained

_MODEL_FILE, RULES_FILE = "model", "rules.txt"

T = TypeVar("T")


class RuleComponent(Labeller[ModelT]):
    files = (_MODEL_FILE, RULES_FILE)
    _format: tuple[str, int]  # the kind and version of the model file
    _has_iob2_rules = True
    _attributes: Mapping[str, WordFunction]

    def _compile(self, compiled: CompiledRules, data: dict[str, Any]) -> Trained[ModelT]:
        """Make the model from its rules, and from what `_data` keeps beside them."""
        raise NotImplementedError

    def _data(self) -> dict[str, Any]:
        return {}

    @property
    def compiled_rules(self) -> CompiledRules:
        assert self.trained.compiled_rules is not None
        return self.trained.compiled_rules

    @property
    def rules(self) -> RuleFile:
        return self.compiled_rules.file

    def set_rules(self, rules: RuleSource) -> None:
        """Run other rules: those in a file, or a changed copy of `rules`."""
        self._open(rules, like=self.compiled_rules.basis, data=self._data())

    def _open(self, rules: RuleSource, *, like: Featurizer, data: dict[str, Any]) -> None:
        self._install(
            self._compile(
                CompiledRules(
                    *content_of(rules), target=self.target, like=like, is_iob2=self._has_iob2_rules
                ),
                data,
            )
        )

    def _to_files(self) -> dict[str, bytes]:
        if self._trained is None:
            return {_MODEL_FILE: pack(*self._format, {}), RULES_FILE: b""}
        data = {"encoder": self.compiled_rules.basis.to_data(), **self._data()}
        return {
            _MODEL_FILE: pack(*self._format, data),
            RULES_FILE: self.compiled_rules.text.encode(),
        }

    def _from_files(self, files: Mapping[str, bytes], folder: str) -> Trained[ModelT] | None:
        def read(data: dict[str, Any]) -> Trained[ModelT] | None:
            if not data and not files[RULES_FILE]:
                return None
            like = (
                Featurizer.from_data(data["encoder"], self.vocab, self._attributes)
                if data
                else self._basis()
            )
            lines = stored_lines(files[RULES_FILE], os.path.join(folder, RULES_FILE))
            return self._compile(
                CompiledRules(*lines, target=self.target, like=like, is_iob2=self._has_iob2_rules),
                data,
            )

        return self._stored(files, folder, read)

    def _stored(
        self, files: Mapping[str, bytes], folder: str, read: Callable[[dict[str, Any]], T]
    ) -> T:
        """What `read` makes of the model file."""
        source = os.path.join(folder, _MODEL_FILE)
        return unpack(files[_MODEL_FILE], *self._format, read, source=source)

    def _basis(self) -> Featurizer:
        """How rules read Docs when no training has said."""
        return Featurizer(self.vocab, [])
