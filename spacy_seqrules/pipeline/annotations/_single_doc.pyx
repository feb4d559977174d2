"""From one short Doc to its labels in a single call, on buffers that are kept.

The steps are those of a batch: code the tokens, split them into sentences, look up the features,
sum their weights, and find the best path. For a few tokens, making each step's arrays would take
far longer than the steps do. single_doc.py says what the arguments are.
"""

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from ...crf._emission cimport Emissions, Layout, Token, place_features, prefetch_token, score_token
from ...crf._lattice cimport Lattice, best_states
from ...crf._simd cimport LANES, cloned_void
from ...features._index cimport Lookup
from ...features._keys cimport BLOCK, KeyIndex, slot_of
from ...features._table cimport (
    AFTER, BEFORE, LINE_BREAK, SPACE, Split, role_in, split_doc
)

import numpy as np
from spacy.tokens import Span

from .span_groups import FollowingGroup

cpdef enum:
    MAX_TOKENS = BLOCK


cpdef enum:  # where a column of the table gets its codes
    FROM_WORD
    FROM_ARRAY
    FROM_POSITION
    FROM_SPACE_AFTER
    FROM_LINE_BREAK
    FROM_NOWHERE


cdef enum:  # the first columns of a Doc's array
    ORTH
    SENT_START
    SPACY
    WRITTEN  # the target's columns start here


cdef enum:  # spaCy's ENT_IOB
    INSIDE = 1
    OUTSIDE = 2
    BEGIN = 3


cdef class SingleDoc:
    cdef bint is_busy
    cdef object plan
    cdef uint64_t straight, opening, closing  # the keys of quotes
    # The words that have been met.
    cdef KeyIndex words
    cdef const int32_t[:, ::1] described  # [type, row]: codes, then any mentions, then the role
    cdef const float[:, :, ::1] products  # [type, offset, label]: the embeddings' scores
    cdef list indexes  # for each column FROM_ARRAY: a KeyIndex of its values
    cdef int32_t[:, ::1] values  # [column, value]: their codes
    # The model.
    cdef const int32_t[:, ::1] columns, atoms, labels
    cdef const int32_t[::1] offsets
    cdef Lookup lookup
    cdef Emissions emissions
    cdef Lattice lattice
    cdef const float[::1] weights, biases
    cdef bint has_mentions
    # The buffers.
    cdef Split split
    cdef uint64_t keys[MAX_TOKENS]
    cdef uint64_t marks[MAX_TOKENS]
    cdef int32_t types[MAX_TOKENS]
    cdef int32_t roles[MAX_TOKENS]
    cdef int32_t kept[MAX_TOKENS]
    cdef int32_t starts[MAX_TOKENS + 1]
    cdef int32_t path[MAX_TOKENS]
    cdef int32_t spans[MAX_TOKENS][3]  # the first and the last place, and the type
    cdef int32_t n_spans
    cdef Token tokens[MAX_TOKENS]
    cdef int32_t[:, ::1] codes, windows, features, places
    cdef int32_t[::1] contenders
    cdef float[:, ::1] scores
    cdef float[::1] room, ones

    def __init__(self, plan):
        self.plan, self.has_mentions = plan, plan.has_mentions
        self.straight, self.opening, self.closing = plan.quotes
        self.columns, self.atoms, self.labels = plan.columns, plan.atoms, plan.labels
        self.offsets, self.weights, self.biases = plan.offsets, plan.weights, plan.biases
        self.lookup, self.emissions, self.lattice = plan.lookup, plan.emissions, plan.lattice
        self.split = Split(plan.guesses, plan.most_breaks, &self.kept[0], &self.starts[0], 0, 0)
        n_slots, padded = self.lookup.plans.shape[0], self.lattice.tiles.n_blocks * LANES
        self.codes = np.zeros((len(plan.columns), MAX_TOKENS), dtype=np.int32)
        self.windows = np.zeros((len(plan.atoms) + 1, MAX_TOKENS), dtype=np.int32)
        self.features, self.places = np.zeros((2, MAX_TOKENS, n_slots), dtype=np.int32)
        self.scores = np.zeros((MAX_TOKENS + 1, self.emissions.layout.width), dtype=np.float32)
        self.room = np.zeros((MAX_TOKENS + 1) * padded, dtype=np.float32)
        self.contenders = np.zeros(padded + 1, dtype=np.int32)
        self.ones = np.ones(n_slots, dtype=np.float32)
        self.forget()

    def __call__(self, doc, bint heeds_marks):
        # Only Python code can hand the GIL to another thread, which then takes the long way.
        if self.is_busy or not 0 < len(doc) <= MAX_TOKENS:
            return False
        self.is_busy = True
        try:
            return self.label(doc, heeds_marks)
        finally:
            self.is_busy = False

    cdef bint label(self, doc, bint heeds_marks) except -1:
        plan = self.plan
        array = doc.to_array(plan.attributes)
        cdef uint64_t[:, ::1] rows = array
        cdef int32_t i, n = rows.shape[0]
        if not plan.overwrite and self.is_annotated(doc, rows):
            return False
        if not self.find_words(doc, rows):
            return False
        for i in range(n):
            self.roles[i] = self.described[self.types[i], self.described.shape[1] - 1]
            self.marks[i] = rows[i, SENT_START] * heeds_marks
        self.split.n_kept = self.split.n_sentences = 0
        split_doc(&self.split, self.roles, self.marks, 0, n)
        if not (self.split.n_kept and self.encode(doc, rows)):
            return False
        decode(self)
        self.find_spans()
        if self.has_mentions and self.needs_second_pass():
            return False
        if plan.key is not None:
            self.write_group(doc, rows)
        else:
            if plan.has_spans:
                self.write_entities(doc, rows)
            else:
                self.write_tags(doc, rows)
            doc.from_array(plan.written, array[:, WRITTEN : WRITTEN + len(plan.written)])
        return True

    cdef void forget(self):
        self.words, self.indexes = KeyIndex(), [KeyIndex() for _ in range(self.columns.shape[0])]
        self.values = np.zeros((self.columns.shape[0], 64), dtype=np.int32)

    cdef bint is_annotated(self, doc, const uint64_t[:, ::1] rows) except -1:
        if self.plan.key is not None:
            return self.plan.key in doc.spans
        cdef uint64_t free = OUTSIDE if self.plan.has_spans else 0
        cdef Py_ssize_t i
        for i in range(rows.shape[0]):
            if rows[i, WRITTEN] != 0 and rows[i, WRITTEN] != free:
                return True
        return False

    cdef bint find_words(self, doc, const uint64_t[:, ::1] rows) except -1:
        """Give each token its type. False if a new word turns out to need the long way."""
        cdef Py_ssize_t i, n = rows.shape[0]
        cdef bint is_quoted = False, before, after
        if self.words.size > self.plan.max_types:
            self.forget()
        fresh = {}
        for i in range(n):
            self.keys[i] = rows[i, ORTH]
            is_quoted = is_quoted and rows[i, SENT_START] != 1
            if self.keys[i] == self.straight:  # as `quote_opens` has it
                before = i == 0 or rows[i - 1, SPACY] or doc[i - 1].is_space
                after = rows[i, SPACY] or i + 1 == n
                is_quoted = before if before != after else not is_quoted
                self.keys[i] = self.opening if is_quoted else self.closing
            self.types[i] = number_of(self.words, self.keys[i])
            if self.types[i] < 0:
                fresh[self.keys[i]] = None
        if fresh:
            if (tables := self.plan.describe(doc.vocab, list(fresh), self.words.size)) is None:
                return False
            self.described, self.products = tables
            for i in range(n):
                self.types[i] = self.words.add_one(self.keys[i])
        return True

    cdef bint encode(self, doc, const uint64_t[:, ::1] rows) except -1:
        """Fill `codes`. False if the Doc lacks an attribute, which the long way reports."""
        cdef int32_t column, i, following, sentence, first, last, n = self.split.n_kept
        cdef const int32_t* source
        cdef int32_t* codes
        cdef bint holds
        for column in range(self.columns.shape[0]):
            source, codes = &self.columns[column, 0], &self.codes[column, 0]
            if source[0] == FROM_WORD:
                for i in range(n):
                    codes[i] = self.described[self.types[self.kept[i]], source[1]]
            elif source[0] == FROM_ARRAY:
                holds = False
                for i in range(n):
                    holds = holds or rows[self.kept[i], source[1]] != 0
                    codes[i] = self.code_of(doc, column, rows[self.kept[i], source[1]])
                if not holds:
                    return False
            elif source[0] == FROM_POSITION:  # middle, first, last, only
                for sentence in range(self.split.n_sentences):
                    first, last = self.starts[sentence], self.starts[sentence + 1] - 1
                    for i in range(first, last + 1):
                        codes[i] = source[1 + (i == first) + 2 * (i == last)]
            elif source[0] != FROM_NOWHERE:  # false, true
                for i in range(n):
                    holds = source[0] == FROM_SPACE_AFTER and rows[self.kept[i], SPACY]
                    holds = holds or i + 1 == n
                    for following in range(self.kept[i] + 1, 0 if holds else self.kept[i + 1]):
                        holds |= role_in(self.roles[following]) >= (
                            SPACE if source[0] == FROM_SPACE_AFTER else LINE_BREAK
                        )
                    codes[i] = source[1 + holds]
        return True

    cdef int32_t code_of(self, doc, int32_t column, uint64_t key) except -1:
        cdef KeyIndex index = <KeyIndex>self.indexes[column]
        cdef int32_t number = number_of(index, key), code
        if number < 0:
            code = self.plan.code(doc.vocab, column, key)
            if index.size == self.values.shape[1]:
                self.values = np.pad(self.values, ((0, 0), (0, index.size)))
            number = index.add_one(key)
            self.values[column, number] = code
        return self.values[column, number]

    cdef void find_spans(self) noexcept:
        """`labels` has each label's type of span or -1, and whether it continues one, and ends it."""
        cdef int32_t sentence, i, kind, open_kind
        self.n_spans = 0
        for sentence in range(self.split.n_sentences):
            open_kind = -1
            for i in range(self.starts[sentence], self.starts[sentence + 1]):
                kind = self.labels[self.path[i], 0]
                if kind >= 0:
                    if kind != open_kind or not self.labels[self.path[i], 1]:
                        self.spans[self.n_spans][0] = self.kept[i]
                        self.spans[self.n_spans][2] = kind
                        self.n_spans += 1
                    self.spans[self.n_spans - 1][1] = self.kept[i]
                open_kind = -1 if self.labels[self.path[i], 2] else kind

    cdef bint needs_second_pass(self) noexcept:
        """Mentions tell nothing, unless a word recurs that has a capital or is in a span."""
        cdef int32_t i, j, word, other, row = self.described.shape[1] - 2
        for i in range(self.split.n_kept):
            word = self.described[self.types[self.kept[i]], row]
            if word & 3 > 1 or (word & 3 and self.labels[self.path[i], 0] >= 0):
                for j in range(self.split.n_kept):
                    other = self.described[self.types[self.kept[j]], row]
                    if j != i and other & 3 and other >> 2 == word >> 2:
                        return True
        return False

    cdef void write_tags(self, doc, uint64_t[:, ::1] rows):
        cdef dict keys = {}
        cdef int32_t i
        add, names = self.plan.adder(doc.vocab), self.plan.names
        for i in range(self.split.n_kept):
            if (key := keys.get(self.path[i])) is None:
                key = keys[self.path[i]] = add(names[self.path[i]])
            rows[self.kept[i], WRITTEN] = key

    cdef void write_entities(self, doc, uint64_t[:, ::1] rows):
        cdef int32_t i, span
        cdef uint64_t key
        for i in range(rows.shape[0]):
            memset(&rows[i, WRITTEN], 0, 4 * sizeof(uint64_t))
            rows[i, WRITTEN] = OUTSIDE
        for span in range(self.n_spans):
            key = doc.vocab.strings.add(self.plan.names[self.spans[span][2]])
            for i in range(self.spans[span][0], self.spans[span][1] + 1):
                rows[i, WRITTEN] = BEGIN if i == self.spans[span][0] else INSIDE
                rows[i, WRITTEN + 1] = key

    cdef void write_group(self, doc, const uint64_t[:, ::1] rows):
        """As in _spans.pyx, one Span is changed over and over. The columns are IDX and LENGTH."""
        cdef int32_t i, first, last
        cdef list keys = [None] * len(self.plan.names)
        group = FollowingGroup(doc, name=self.plan.key)
        group.n_tokens = rows.shape[0]
        span, append, add = Span(doc, 0, 0), group.append, doc.vocab.strings.add
        for i in range(self.n_spans):
            first, last = self.spans[i][0], self.spans[i][1]
            if (key := keys[self.spans[i][2]]) is None:
                key = keys[self.spans[i][2]] = add(self.plan.names[self.spans[i][2]])
            span.start, span.end, span.label = first, last + 1, key
            span.start_char = rows[first, WRITTEN]
            span.end_char = rows[last, WRITTEN] + rows[last, WRITTEN + 1]
            append(span)
        doc.spans.data[self.plan.key] = group


cdef inline int32_t number_of(KeyIndex index, uint64_t key) noexcept:
    return slot_of(index.slots, index.bits, key).number


cdef cloned_void decode(SingleDoc self) noexcept nogil:
    """From `codes` to `path`."""
    cdef const Layout* layout = &self.emissions.layout
    cdef int32_t n = self.split.n_kept, n_slots = self.features.shape[1]
    cdef int32_t sentence, first, stop, atom, slot, i, at, label
    cdef const int32_t* codes
    for atom in range(self.atoms.shape[0]):
        codes = &self.codes[self.atoms[atom, 0], 0]
        for sentence in range(self.split.n_sentences):
            first, stop = self.starts[sentence], self.starts[sentence + 1]
            for i in range(first, stop):
                at = i + self.atoms[atom, 1]
                self.windows[atom, i] = BEFORE if at < first else AFTER if at >= stop else codes[at]
    for slot in range(n_slots):
        self.lookup.find(
            self.lookup.plans[slot], &self.windows[0, 0], MAX_TOKENS, n,
            &self.features[0, slot], n_slots,
        )
    for i in range(n):
        self.tokens[i] = Token(&self.places[i, 0], &self.ones[0], 0, 0, n_slots)
        place_features(layout, &self.features[i, 0], NULL, &self.tokens[i])
        prefetch_token(layout, &self.weights[0], &self.tokens[i])
    for sentence in range(self.split.n_sentences):
        first, stop = self.starts[sentence], self.starts[sentence + 1]
        for i in range(first, stop):
            score_token(layout, &self.weights[0], &self.tokens[i], &self.scores[i, 0])
            for label in range(self.biases.shape[0]):
                self.scores[i, label] += self.biases[label]
            for slot in range(self.offsets.shape[0]):
                at = i + self.offsets[slot]
                for label in range(self.biases.shape[0] if first <= at < stop else 0):
                    self.scores[i, label] += self.products[self.types[self.kept[at]], slot, label]
        best_states(
            &self.lattice.tiles, &self.scores[first, 0], layout.width, stop - first,
            &self.room[0], &self.contenders[0], &self.path[first],
        )
    for i in range(n if self.lattice.tiles.labels != NULL else 0):
        self.path[i] = self.lattice.tiles.labels[self.path[i]]
