"""Reading components' settings: a dict in Python, or `--set NAME.KEY=VALUE` in a shell."""

import json
import os
from collections.abc import Collection, Iterable, Mapping
from copy import deepcopy
from typing import Any

from ...errors import SeqRulesError
from ...hints import setting

Settings = Mapping[str, Any] | Iterable[str]


def parse_settings(settings: Settings, names: Collection[str]) -> dict[str, dict[str, Any]]:
    """A config for each named component. A key may have several dots, and a later setting wins."""
    configs: dict[str, dict[str, Any]] = {name: {} for name in names}
    for path, value in _pairs(settings):
        name, *keys = str(path).strip().split(".")
        if not (keys and all(keys)):
            raise _unreadable(path)
        if name not in configs:
            raise SeqRulesError(
                f"The setting {path} names no component of this pipeline. "
                f"Choose from {', '.join(names)}."
            )
        block = configs[name]
        for key in keys[:-1]:
            if not isinstance(block.get(key), dict):
                block[key] = {}
            block = block[key]
        block[keys[-1]] = plain(value)
    return configs


def plain(value: Any) -> Any:
    """A value that a config can hold, and that the caller does not share."""
    return os.fspath(value) if isinstance(value, os.PathLike) else deepcopy(value)


def _pairs(settings: Settings) -> Iterable[tuple[str, Any]]:
    if not isinstance(settings, Mapping):
        yield from map(_parse, [settings] if isinstance(settings, str) else settings)
        return
    for path, value in settings.items():
        if "." not in str(path) and isinstance(value, Mapping):  # a component's whole config
            yield from ((f"{path}.{key}", inner) for key, inner in value.items())
        else:
            yield path, value


def _parse(text: str) -> tuple[str, Any]:
    """The value is JSON, or else a string."""
    path, equals, value = text.partition("=")
    if not equals:
        raise _unreadable(text)
    try:
        return path, json.loads(value)
    except json.JSONDecodeError as error:
        if value.lstrip().startswith(("{", "[")):
            raise SeqRulesError(
                f"The value in {text} is not valid JSON ({error.msg}). Put names and strings in "
                "double quotes, and the whole setting in single quotes for the shell."
            ) from None
        return path, value


def _unreadable(text: str) -> SeqRulesError:
    example = setting("crf_chunker.c2", 0.5)
    return SeqRulesError(f"Cannot read the setting {text}. Give NAME.KEY=VALUE, as in {example}.")
