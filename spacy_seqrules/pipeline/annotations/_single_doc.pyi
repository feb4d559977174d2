from spacy.tokens import Doc

from .single_doc import Plan

MAX_TOKENS: int
FROM_WORD: int
FROM_ARRAY: int
FROM_POSITION: int
FROM_SPACE_AFTER: int
FROM_LINE_BREAK: int
FROM_NOWHERE: int

class SingleDoc:
    def __init__(self, plan: Plan) -> None: ...
    def __call__(self, doc: Doc, heeds_marks: bool) -> bool:
        """Annotate the Doc as a batch would. False, with nothing changed, if this cannot."""
