"""The component that merges chunks into tokens.

types: the types of chunk to merge. None is all of them.
"""

from typing import Any

from spacy.language import Language

from .shared import describes


@Language.factory(
    "merge_chunks", default_config={"spans_key": "chunks", "types": ["NP"]}, retokenizes=True
)
@describes()
def make_merge_chunks(nlp: Language, name: str, spans_key: str, types: list[str] | None) -> Any:
    """Makes one token of each noun phrase."""
    from ..components.merging import ChunkMerger

    return ChunkMerger(spans_key, types)
