"""Reading `--set NAME.KEY=VALUE`."""

import json
from collections.abc import Collection, Iterable
from typing import Any

from ...errors import SeqRulesError


def parse_settings(settings: Iterable[str], names: Collection[str]) -> dict[str, dict[str, Any]]:
    """A config for each named component. KEY may have dots, and a later setting wins."""
    configs: dict[str, dict[str, Any]] = {name: {} for name in names}
    for setting in settings:
        path, equals, value = setting.partition("=")
        name, *keys = path.strip().split(".")
        if not (equals and keys and all(keys)):
            raise SeqRulesError(
                f"Cannot read --set {setting}. Write NAME.KEY=VALUE, as in crf_chunker.c2=0.5."
            )
        if name not in configs:
            raise SeqRulesError(
                f"--set {setting} names no component of this pipeline. "
                f"Choose from {', '.join(names)}."
            )
        block = configs[name]
        for key in keys[:-1]:
            if not isinstance(block.get(key), dict):
                block[key] = {}
            block = block[key]
        block[keys[-1]] = _parse_value(value, setting)
    return configs


def _parse_value(text: str, setting: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if text.lstrip().startswith(("{", "[")):
            raise SeqRulesError(
                f"The value in --set {setting} is not valid JSON ({error.msg}). Put names and "
                "strings in double quotes, and the whole setting in single quotes for the shell."
            ) from None
        return text
