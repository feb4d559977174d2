"""From raw text straight to the text of a column file, with no Python for each token."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np
from spacy.language import Language
from spacy.tokenizer import Tokenizer

from ...arrays import Ints, ints
from ...corpus import Sentence
from ...corpus.formats.source import HEAD_CHARACTERS, cells
from ...corpus.schemes import OUTSIDE
from ...corpus.writing import choose_columns, declaration_if_unclear, flushing
from ...features.encoding.attributes import SPACY_ATTRIBUTES
from ...features.encoding.batch import Batch
from ...features.labelling import Labelling
from ...files.atomic import open_output
from ...files.binary import StrPath
from ...files.text import PAUSE
from ..common.building import light_getters
from ..common.components import labellers, pipe_components
from .annotator import TextAnnotator


class ColumnAnnotator(TextAnnotator):
    """A batch becomes one string, the same that the conll writer makes of its sentences."""

    batch_characters = 150_000

    def __init__(self, nlp: Language):
        super().__init__(nlp)
        sample = Sentence({name: [] for name in ("word", *self.assigned)})
        self.columns = choose_columns([sample], "conll", None, keep_spare=False)

    @staticmethod
    def suits(nlp: Language) -> bool:
        """Whether all that the pipeline reads and writes is in this package's hands."""
        steps, writers = pipe_components(nlp).values(), labellers(nlp).values()
        return (
            len(steps) == len(nlp.pipeline) > 0
            and type(nlp.tokenizer) is Tokenizer
            and nlp.pipe_names[-1] in labellers(nlp)
            and len({step.column for step in writers}) == len(writers)
            and not any(step.reads_tokens or step.column == "morph" for step in steps)
        )

    def label(self, batch: list[str]) -> list[str]:
        *earlier, (_, last) = self.nlp.pipeline
        with _light_lexemes(self.nlp):
            docs = list(map(self.nlp.tokenizer, batch))
        for _, step in earlier:
            docs = list(step.pipe(docs, batch_size=len(docs)))  # type: ignore[attr-defined]
        targets = {step.column: step.target for step in labellers(self.nlp).values()}
        tags = [name for name in targets if name in SPACY_ATTRIBUTES]
        split = self._splitter.encode(docs, [SPACY_ATTRIBUTES[name] for name in tags])
        starts, final = split.table.starts, list(targets)[-1]
        rows = np.empty((len(split.tokens), len(self.columns)), dtype=object)
        for place, name in enumerate(self.columns):
            if name == "word":
                texts, ids = _strings(split, split.arrays.words)  # type: ignore[union-attr]
            elif name in tags and name != final:
                texts, ids = _strings(split, split.extra[:, tags.index(name)])
            else:  # No later component needs the last one's labels, so the Docs never get them.
                target = targets[name]
                found = last.predict(docs) if name == final else target.read_gold(split, docs)  # type: ignore[attr-defined]
                texts, ids = (
                    _iob2(found, starts) if target.has_spans else ([*found.names, None], found.ids)
                )
            before, after = "\t" * (place > 0), "\n" * (name == self.columns[-1])
            spelt = [f"{before}{cell}{after}" for cell in cells(texts)]
            rows[:, place] = np.array(spelt, dtype=object)[ids]
        rows[starts[1:] - 1, -1] += "\n"
        return ["".join(rows.ravel().tolist())]

    def write(self, parts: Iterable[str], path: StrPath | None) -> None:
        """Write what `annotate` gave."""
        rest, first, length = iter(parts), [], 0
        for part in rest:
            first.append(part)
            length += len(part)
            if length >= HEAD_CHARACTERS or (part is PAUSE and length):
                break
        with open_output(path) as output:
            if length:
                lines = "".join(first)[:-1].split("\n")
                output.write(declaration_if_unclear(lines, "conll", self.columns, path))
            output.writelines(flushing(chain(first, rest), output))


@contextmanager
def _light_lexemes(nlp: Language) -> Iterator[None]:
    """A new word costs the tokenizer most for its attributes, which nothing here reads."""
    getters = nlp.vocab.lex_attr_getters  # type: ignore[attr-defined]
    nlp.vocab.lex_attr_getters = light_getters(nlp)  # type: ignore[attr-defined]
    try:
        yield
    finally:
        nlp.vocab.lex_attr_getters = getters  # type: ignore[attr-defined]


def _strings(batch: Batch, keys: np.ndarray) -> tuple[list[str | None], Ints]:
    assert batch.arrays is not None
    _, firsts, ids = np.unique(keys[batch.tokens], return_index=True, return_inverse=True)
    return [text or None for text in batch.arrays.strings(keys, batch.tokens[firsts])], ints(ids)


def _iob2(labelling: Labelling, starts: Ints) -> tuple[list[str | None], Ints]:
    types, continues = labelling.links(starts)
    names = [f"{position}-{name}" for name in labelling.span_types for position in "BI"]
    return [*names, OUTSIDE], np.where(types < 0, -1, 2 * types + continues)
