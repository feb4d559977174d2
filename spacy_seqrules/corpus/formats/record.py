"""One line of JSON Lines, checked, under the keys that common tools use."""

import json
from dataclasses import dataclass
from typing import Any

from ...errors import SeqRulesError
from ..schemes import TypedSpan

# The keys of each column's list. The first is the one that we write.
LIST_KEYS = {
    "tag": ("tags", "tag", "xpos", "labels", "label"),
    "pos": ("pos", "upos", "pos_tags"),
    "lemma": ("lemmas", "lemma"),
    "morph": ("morphs", "morph", "feats"),
    "head": ("heads", "head"),
    "dep": ("deps", "dep", "deprel"),
    "chunk": ("chunks", "chunk", "chunk_tags"),
    "ent": ("ents", "ent", "ner", "ner_tags", "entities"),
}
_WORD_KEYS = ("tokens", "words")
_SPAN_KEYS = ("spans", "entities", "ents", "chunks", "labels", "label")
_SPAN_FIELDS = (("start", "start_offset"), ("end", "end_offset"), ("label", "type"))


@dataclass
class Record:
    text: str
    words: list[str] | None
    lists: dict[str, list[str | None]]
    spans: list[TypedSpan] | None
    starts_document: bool

    @classmethod
    def parse(cls, line: str) -> "Record":
        """Messages do not say where the line is: the caller does."""
        data = _load_object(line)
        text, words = data.get("text"), _words(data)
        if words is None and not isinstance(text, str):
            raise SeqRulesError('the object has no "tokens" and no "text". Give one or both.')
        return cls(
            text=text if isinstance(text, str) else "",
            words=words,
            lists=_label_lists(data, words),
            spans=_spans(data),
            starts_document=data.get("starts_document") is True,
        )


def _load_object(line: str) -> dict[str, Any]:
    fix = "Write one whole JSON object on each line."
    try:
        data = json.loads(line)
        if "\\ud" in line or "\\uD" in line:  # half of a surrogate pair is valid JSON, but no text
            json.dumps(data, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        cause = getattr(error, "msg", None) or getattr(error, "reason", "it is too large")
        raise SeqRulesError(f"this is not valid JSON ({cause}). {fix}") from None
    if not isinstance(data, dict):
        raise SeqRulesError(f"this is not a JSON object. {fix}")
    return data


def _first(data: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((data[key] for key in keys if data.get(key) is not None), None)


def _words(data: dict[str, Any]) -> list[str] | None:
    tokens = _first(data, _WORD_KEYS)
    if tokens is None:
        return None
    if isinstance(tokens, list):
        words: list = [token.get("text") if isinstance(token, dict) else token for token in tokens]
        if all(isinstance(word, str) for word in words):
            return words
    raise SeqRulesError('the tokens are not a list of strings. Write them like ["It", "rains"].')


def _is_span_list(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, list | dict) for item in value)


def _label_lists(data: dict[str, Any], words: list[str] | None) -> dict[str, list[str | None]]:
    found = {}
    for name, keys in LIST_KEYS.items():
        for key in keys:
            value = data.get(key)
            if isinstance(value, list) and not (key in _SPAN_KEYS and _is_span_list(value)):
                found[name] = _labels(key, value, words, name)
                break
    if isinstance(others := data.get("columns"), dict):
        found |= {key: _labels(key, others[key], words, key) for key in others if key != "word"}
    return found


def _labels(key: str, values: Any, words: list[str] | None, column: str) -> list[str | None]:
    if words is None:
        raise SeqRulesError(f'there are "{key}", but no "tokens" for them to label. Add those.')
    if not isinstance(values, list) or len(values) != len(words):
        raise SeqRulesError(
            f'"{key}" does not match the {len(words)} tokens in length. '
            "Give one label for each, with null for one that is not known."
        )
    if column == "head":
        return [None if value is None else str(value) for value in values]
    if not all(value is None or isinstance(value, str) for value in values):
        raise SeqRulesError(f'"{key}" holds values that are not strings. Give the labels by name.')
    blank = "" if column == "morph" else None
    return [None if value is None else value.strip() or blank for value in values]


def _spans(data: dict[str, Any]) -> list[TypedSpan] | None:
    if data.get("spans") is not None and not _is_span_list(data["spans"]):
        raise SeqRulesError('"spans" is not a list of spans. Write it like [[0, 5, "PER"]].')
    lists = [data[key] for key in _SPAN_KEYS if _is_span_list(data.get(key))]
    return list(map(_span, next(filter(None, lists), []))) if lists else None


def _span(item: list | dict) -> TypedSpan:
    fields = [_first(item, keys) for keys in _SPAN_FIELDS] if isinstance(item, dict) else item
    # A data frame turns whole numbers into floats.
    fields = [
        int(value) if type(value) is float and value.is_integer() else value for value in fields
    ]
    if list(map(type, fields)) != [int, int, str]:
        raise SeqRulesError(
            f"{json.dumps(item, ensure_ascii=False)[:60]} is not a span. "
            'Write it like {"start": 0, "end": 5, "label": "PER"} or [0, 5, "PER"].'
        )
    start, end, label = fields
    return start, end, label.strip()
