"""The component that analyses Korean words."""

from typing import Any

from spacy.language import Language


@Language.factory("kiwi_tagger", assigns=["token.tag", "token.pos", "token.lemma", "token.morph"])
def make_kiwi_tagger(nlp: Language, name: str) -> Any:
    """Gives Korean words the tags and lemmas of their morphemes.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    """
    from ..components.kiwi import KiwiTagger

    return KiwiTagger()
