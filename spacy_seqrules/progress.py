"""Progress bars, which go to standard error if it is a terminal, and notes on the way."""

import logging
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

logger = logging.getLogger("spacy_seqrules")  # A command prints what it gets at the level INFO.


def progress_bar(
    description: str, items: Iterable[Any] | None = None, *, unit: str, total: int | None = None
) -> tqdm:
    # The delay spares quick work a bar that only flickers.
    return tqdm(
        items, desc=description, unit=f" {unit}", total=total, disable=None, delay=0.5, leave=False
    )
