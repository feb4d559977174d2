"""The component that analyses Korean words."""

from typing import Any

from spacy.language import Language

from .shared import describes


@Language.factory("kiwi_tagger", assigns=["token.tag", "token.pos", "token.lemma", "token.morph"])
@describes()
def make_kiwi_tagger(nlp: Language, name: str) -> Any:
    """Gives Korean words the tags and lemmas of their morphemes."""
    from ..components.kiwi import KiwiTagger

    return KiwiTagger()
