"""The attributes that a user adds to a component: functions, word lists and word classes."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from spacy.attrs import ORTH
from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ...errors import SeqRulesError
from ...features.codebook import composed
from ...features.encoding.attributes import WordFunction, is_built_in
from ...features.encoding.doc_columns import to_strings
from ...features.lexicons.clusters import Clusters
from ...features.lexicons.training_lookups import TRAINING_LOOKUPS
from ...features.lexicons.vectors import VectorClusters
from ...features.lexicons.word_classes import WordClasses, functions_of
from ...features.lexicons.word_lists import WordList
from ...features.templates.notation import ATOM_PATTERN
from ...rules.rule import GUESS, LABEL


def read_added(
    functions: Mapping[str, WordFunction],
    word_lists: Mapping[str, str | Path],
    nlp: Language | None,
) -> dict[str, WordList]:
    """Check both settings, and read the word lists."""

    def tokenize(text: str) -> list[str]:
        return to_strings(nlp.make_doc(text), ORTH) if nlp else text.split()

    _check_added(functions, word_lists)
    return {name: WordList.read(path, tokenize) for name, path in word_lists.items()}


def read_classes(
    clusters: str | Path | None, vectors: bool, vocab: Vocab, docs: Iterable[Doc]
) -> dict[str, WordFunction]:
    """The attributes from a cluster file, and from the vectors of the training Docs' words."""
    sources: list[WordClasses] = [] if clusters is None else [Clusters.read(clusters)]
    if vectors:
        words = {word for doc in docs for word in to_strings(doc, ORTH)}
        sources.append(VectorClusters.learn(vocab, map(composed, words)))
    return functions_of(*sources)


def _check_added(functions: Mapping[str, WordFunction], word_lists: Mapping[str, object]) -> None:
    for name in (*functions, *word_lists):
        is_reserved = is_built_in(name) or name in (GUESS, LABEL, *TRAINING_LOOKUPS)
        if is_reserved or not ATOM_PATTERN.fullmatch(f"{name}[0]"):
            raise SeqRulesError(
                f"{name!r} cannot name an attribute. Use letters, digits and _, and no built-in "
                "name."
            )
        if name in functions and name in word_lists:
            raise SeqRulesError(f"{name!r} names both an attribute and a word list. Rename one.")
        if name in functions and not callable(functions[name]):
            raise SeqRulesError(
                f"The attribute {name!r} is not a function. Name a registered one, as in "
                '{"@misc": "my_attribute.v1"}.'
            )
