"""The component that merges chunks into tokens."""

from typing import Any

from spacy.language import Language


@Language.factory(
    "merge_chunks", default_config={"spans_key": "chunks", "types": ["NP"]}, retokenizes=True
)
def make_merge_chunks(nlp: Language, name: str, spans_key: str, types: list[str] | None) -> Any:
    """Makes one token of each noun phrase.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    spans_key: the key of `doc.spans` that holds the chunks.
    types: the types of chunk to merge. None is all of them.
    """
    from ..components.merging import ChunkMerger

    return ChunkMerger(spans_key, types)
