"""Letting a program's own factory take precedence over ours of the same name, such as "crf_ner".

spaCy loads every installed plugin, and refuses a second factory of one name. So merely installing
this package would break such a program, whichever of the two registers first.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from spacy import util
from spacy.language import Language


def _is_ours(function: Any) -> bool:
    return getattr(function, "__module__", "").startswith(f"{__package__}.")


@contextmanager
def allow_name_clashes() -> Iterator[None]:
    """Register our factories inside this block. Earlier ones of their names are restored after it.

    spaCy accepts a second factory of a name if `is_same_func` takes it for the first. That function
    stays patched, so that a factory which is registered later may replace ours too.
    """
    is_same_func = util.is_same_func
    util.is_same_func = lambda new, old: _is_ours(new) or _is_ours(old) or is_same_func(new, old)  # type: ignore[assignment]
    earlier, metas = util.registry.factories.get_all(), dict(Language._factory_meta)
    yield
    for name, function in earlier.items():
        util.registry.factories.register(name, func=function)
    Language._factory_meta.update(metas)
