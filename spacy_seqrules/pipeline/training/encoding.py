"""From training data to the token table and gold labels that a learner takes."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from itertools import chain
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc

from ...arrays import ints
from ...corpus.schemes import OUTSIDE
from ...errors import SeqRulesError, warn
from ...features.codebook import Codebook
from ...features.encoding.batch import Batch
from ...features.encoding.doc_columns import has_attribute
from ...features.encoding.featurizer import Featurizer
from ...features.encoding.sentences import GUESS, Splitting
from ...features.labelling import MISSING, Labelling
from ...features.lexicons.training_lookups import (
    KNOWN_NAME,
    NEW,
    TRAINING_LOOKUPS,
    USUAL_LABEL,
    WORD,
    UsualLabels,
    look_up_out_of_fold,
    names_in,
)
from ...features.lexicons.word_classes import LookUp, functions_of
from ...features.lexicons.word_lists import PLACES, WordList
from ...features.table import TokenTable
from ..annotations.targets import Target
from .data import TrainingData, unlabelled_error
from .streaming import Coded, join_batches, sum_of_words
from .upstream import UpstreamAnnotations

MAX_LABELS = 16_000


class EncodedData(NamedTuple):
    featurizer: Featurizer
    table: TokenTable
    gold: Labelling
    fingerprint: int


def encode(
    data: TrainingData, attributes: Iterable[str], *, are_given: bool = False
) -> EncodedData:
    return encode_batch(data, attributes, are_given=are_given)[0]


def encode_batch(
    data: TrainingData,
    attributes: Iterable[str],
    *,
    inherit: Featurizer | None = None,
    are_given: bool = False,
    upstream: Iterable[str] = (),
) -> tuple[EncodedData, Batch]:
    """Code the named attributes. Values that `inherit` knows keep their codes.

    are_given: the user knows that Docs must bring them, and needs no warning.
    upstream: what else earlier components are to leave on the Docs.
    """
    featurizer = _make_featurizer(data, list(dict.fromkeys(attributes)), inherit)
    for name in featurizer.inputs:
        if not data.upstream.will_have(name):
            _check_gold_stands_in(data, name, quietly=are_given)
    references, has_spans = data.upstream.references, data.target.has_spans
    docs = data.upstream.prepare([*featurizer.inputs, *upstream])
    batch = featurizer.fit(docs)
    gold = data.target.read_gold(batch, references)
    splitting = _choose_splitting(data, batch, gold)
    if inherit and not data.attributes.sentences:
        splitting = splitting.joined(inherit.splitting)
    if splitting != featurizer.splitting:
        has_other_unit, featurizer.splitting = (
            splitting.unit != featurizer.splitting.unit,
            splitting,
        )
        batch = featurizer.fit(docs) if has_other_unit or data.upstream.is_raw else batch
    _check_word_lists(data, batch.table)
    coded = Coded(batch.table, gold, sum_of_words(references))
    if data.rest is not None:
        rest = code_chunks(data.rest, featurizer, data.target, upstream)
        coded = join_batches(chain([(batch, gold)], rest))
    table, gold, word_sum = coded
    _check_labels(data, gold)
    featurizer = _with_lookups(featurizer, table, gold, has_spans=has_spans)
    table = look_up_out_of_fold(table, gold, has_spans=has_spans)
    counts = np.bincount(gold.ids[gold.ids != MISSING], minlength=len(gold.names))
    return EncodedData(featurizer, table, gold, digest(word_sum, gold.names, counts)), batch


def code_chunks(
    chunks: Iterable[UpstreamAnnotations],
    featurizer: Featurizer,
    target: Target,
    upstream: Iterable[str] = (),
) -> Iterator[tuple[Batch, Labelling]]:
    for chunk in chunks:
        batch = featurizer.fit(chunk.prepare([*featurizer.inputs, *upstream]))
        yield batch, target.read_gold(batch, chunk.references)


def _check_labels(data: TrainingData, gold: Labelling) -> None:
    if (gold.ids == MISSING).all():
        raise unlabelled_error(data.name, data.target)
    if len(gold.names) > MAX_LABELS:
        raise SeqRulesError(
            f"There are {len(gold.names):,} labels, and {MAX_LABELS:,} is the most. "
            "Check that the right column is read as the labels, or merge the rare ones."
        )


def _choose_splitting(data: TrainingData, batch: Batch, gold: Labelling) -> Splitting:
    unit = data.attributes.sentences
    if not data.target.has_spans:
        return Splitting(unit or GUESS)
    inside = gold.links(ints([0, len(gold.ids)]))[1]
    return Splitting.learn(batch.docs, inside, unit, is_raw=data.upstream.is_raw)


def _check_word_lists(data: TrainingData, table: TokenTable) -> None:
    for name in data.attributes.word_lists.keys() & table.codebooks.keys():
        if (table.column(name) == table.codebooks[name].code(PLACES[0])).all():
            warn(
                f"No entry of the word list {name!r} occurs in the corpus, so nothing is learnt "
                "from it. Write one entry on each line, as the texts spell it."
            )


def fingerprint(docs: Iterable[Doc], gold: Labelling) -> int:
    """Identifies a corpus by its bags of words and labels, as a reader may shuffle it each time."""
    counts = np.bincount(gold.ids[gold.ids != MISSING], minlength=len(gold.names))
    return digest(sum_of_words(docs), gold.names, counts)


def digest(word_sum: int, labels: Sequence[str], counts: np.ndarray) -> int:
    return zlib.crc32(json.dumps([labels, counts.tolist()]).encode(), word_sum % 2**32)


def _make_featurizer(
    data: TrainingData, names: list[str], inherit: Featurizer | None
) -> Featurizer:
    base, added = inherit or Featurizer(data.vocab, []), data.attributes
    # The weights of a model to go on from stand for its own clusters, so those are kept.
    functions = {**added.classes, **base.functions, **added.functions}
    word_lists, codebooks = {**base.word_lists, **added.word_lists}, deepcopy(base.codebooks)
    if set(TRAINING_LOOKUPS) & set(names):  # They are empty until the gold labels are read.
        names = list(dict.fromkeys([*names, WORD]))
        functions = functions_of(UsualLabels({})) | functions
        word_lists.setdefault(KNOWN_NAME, WordList([]))
    return Featurizer(
        data.vocab,
        [codebooks.get(name) or Codebook(name) for name in names],
        functions=functions,
        word_lists=word_lists,
        spelling=base.spelling,
        training_words=base.training_words,
        splitting=base.splitting,
    )


def _check_gold_stands_in(data: TrainingData, attribute: str, *, quietly: bool) -> None:
    if not any(has_attribute(doc, attribute) for doc in data.upstream.references):
        raise SeqRulesError(
            f"{data.name!r} reads the attribute {attribute!r}, but the corpus lacks it and no "
            "earlier component assigns it. Add one of those, or use templates without it."
        )
    if not quietly:
        warn(
            f"{data.name!r} reads the attribute {attribute!r}, which no earlier component assigns. "
            "It learns from the corpus's column, and Docs must bring it at run time."
        )


def _with_lookups(
    featurizer: Featurizer, table: TokenTable, gold: Labelling, *, has_spans: bool
) -> Featurizer:
    """The featurizer, with this corpus added to its look-ups in training corpora."""
    if isinstance(old := featurizer.functions.get(USUAL_LABEL), LookUp):
        assert isinstance(old.classes, UsualLabels)
        usual = old.classes.of_words | UsualLabels.learn(table, gold, has_spans=has_spans).of_words
        featurizer.functions |= functions_of(UsualLabels(usual))
        labels = (OUTSIDE, *gold.span_types) if has_spans else gold.names
        featurizer.codebooks[USUAL_LABEL].add([*labels, NEW])
    if names := featurizer.word_lists.get(KNOWN_NAME):
        featurizer.word_lists[KNOWN_NAME] = WordList([*names.entries, *names_in(table, gold)])
    return featurizer.with_codebooks(list(featurizer.codebooks.values()))
