"""`span._.head`: a chunk's head word, from its tags, as `Span.root` needs a parse."""

import re

from spacy.tokens import Span, Token

# For each type of chunk, the tags of its head, best first: Universal Dependencies', then Penn's.
_HEAD_TAGS = {
    "NP": ("NOUN|PROPN|NN.*", "PRON|NUM|PRP|WP|CD|EX"),
    "VP": ("VERB|VB.*", "AUX|MD"),
    "PP": ("ADP|IN|TO",),
    "SBAR": ("SCONJ|IN",),
    "ADJP": ("ADJ|JJ.*",),
    "ADVP": ("ADV|W?RB.*",),
}


def register_head() -> None:
    if not Span.has_extension("head"):
        Span.set_extension("head", getter=head_of)


def head_of(span: Span) -> Token:
    """The last token whose tag suits the span's label, or else its last word."""
    if span.doc.has_annotation("DEP"):
        return span.root
    tokens = list(reversed(span))
    for tags in _HEAD_TAGS.get(span.label_, _HEAD_TAGS["NP"]):
        for token in tokens:
            if re.fullmatch(tags, token.pos_ or token.tag_):
                return token
    return next((token for token in tokens if not (token.is_punct or token.is_space)), tokens[0])
