from spacy.tokens import Doc

from .single_doc import KernelModel

MAX_TOKENS: int
FROM_WORD: int
FROM_ARRAY: int
FROM_POSITION: int
FROM_SPACE_AFTER: int
FROM_LINE_BREAK: int
ALWAYS_ABSENT: int

class SingleDoc:
    def __init__(self, model: KernelModel) -> None: ...
    def __call__(self, doc: Doc, uses_boundaries: bool) -> bool:
        """Annotate the Doc as a batch would. Returns False, with nothing changed, if it cannot.

        uses_boundaries: whether the Doc's own sentence boundaries count.
        """
