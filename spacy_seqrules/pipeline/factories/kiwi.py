"""The component that analyses Korean words."""

from typing import Any

from spacy.language import Language


@Language.factory("kiwi_tagger", assigns=["token.tag", "token.pos", "token.lemma", "token.morph"])
def make_kiwi_tagger(nlp: Language, name: str) -> Any:
    from ..components.kiwi import KiwiTagger

    return KiwiTagger()
