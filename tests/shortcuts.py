"""Work that our dependencies repeat to no effect, and that would take a third of the tests' time.

No shortcut may change a result or touch this package. test_machinery.py compares with a process
that takes none. Where a version of a dependency lacks a name, its shortcut is left out.
"""

from functools import cache
from threading import current_thread, main_thread

import catalogue
import pytest
import spacy
import typer.testing
from spacy.lang.en import English


def take_shortcuts(patch):
    for owner, name, wrap in (
        (typer.testing, "_get_command", cache),  # It builds every command's parser for each call.
        (catalogue.Registry, "_get_entry_points", cache),  # It filters a list that never changes.
        (spacy.tokenizer, "intify_attrs", _without_search_for_old_names),
        (spacy.vocab, "intify_attrs", _without_search_for_old_names),
        (spacy.util, "load_model_from_path", _with_special_cases_read_once),
    ):
        if hasattr(owner, name):
            patch.setattr(owner, name, wrap(getattr(owner, name)))


def _without_search_for_old_names(intify_attrs):
    """spaCy searches each of a tokenizer's special cases for dozens of spaCy 1's attributes."""
    current = {spacy.attrs.ORTH, spacy.attrs.NORM}

    def intify(attributes, strings_map=None, _do_deprecated=False):
        may_be_old = _do_deprecated and not current.issuperset(attributes)
        return intify_attrs(attributes, strings_map, may_be_old)

    return intify


def _with_special_cases_read_once(load_model_from_path):
    """spaCy gives a tokenizer its language's special cases, and then replaces them by the saved."""

    def load(path, **options):
        is_plain = not (options.get("config") or options.get("exclude"))
        with pytest.MonkeyPatch.context() as patch:
            # Two threads that patched at once might not undo it.
            if is_plain and _has_english_tokenizer(path) and current_thread() is main_thread():
                patch.setattr(English.Defaults, "tokenizer_exceptions", {})
            return load_model_from_path(path, **options)

    return load


def _has_english_tokenizer(path):
    if not ((path / "config.cfg").is_file() and (path / "tokenizer").is_file()):
        return False
    config = (path / "config.cfg").read_bytes()
    return b'lang = "en"' in config and b'"spacy.Tokenizer.v1"' in config
