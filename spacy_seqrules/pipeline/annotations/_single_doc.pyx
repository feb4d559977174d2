"""Labelling one short Doc in a single call, in buffers that are reused.

The steps are those of a batch, and use the same inline functions: encode the tokens, split them
into sentences, look up the features, sum their weights, and run Viterbi. For a few tokens,
allocating each step's arrays would take far longer than the steps do. Whatever this kernel cannot
handle, it leaves unchanged for the batch path. `KernelModel` in single_doc.py describes the model.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t

from ...crf._emission cimport Emissions, Layout, Token, place_features, prefetch_token, score_token
from ...crf._lattice cimport Lattice, best_states, states_to_labels
from ...crf._simd cimport LANES, cloned_void
from ...features._index cimport Lookup
from ...features._keys cimport BLOCK, KeyIndex, slot_of
from ...features._labelling cimport collect_spans
from ...features._table cimport Atom, Split, read_window, split_doc
from ...features.encoding._context cimport (
    LOWER_CASE, NOT_A_WORD, case_in, is_opening_quote, word_in, write_layout, write_positions
)
from ._spans cimport OUTSIDE, Spans, make_group, mark_entities

import numpy as np

cpdef enum:
    MAX_TOKENS = BLOCK


cpdef enum:  # where a column of the token table gets its codes
    FROM_WORD
    FROM_ARRAY
    FROM_POSITION
    FROM_SPACE_AFTER
    FROM_LINE_BREAK
    ALWAYS_ABSENT


cdef enum:  # the first columns of the array that `Doc.to_array` gives
    ORTH
    SENT_START
    SPACY
    TARGET  # The columns of `Target.extra` start here.


cdef struct Column:  # as `_Column` in single_doc.py
    int32_t source, field
    int32_t codes[4]


cdef struct Label:  # as `_Label` in single_doc.py
    int32_t span_type, continues, closes


@cython.final
cdef class SingleDoc:
    cdef bint is_busy

    # The model.
    cdef object model
    cdef const int32_t[:, ::1] columns, atoms, labels  # Their rows are Columns, Atoms and Labels.
    cdef const int32_t[::1] embedding_offsets
    cdef Lookup lookup
    cdef Emissions emissions
    cdef Lattice lattice
    cdef const float[::1] weights, biases
    cdef bint has_mentions
    cdef uint64_t straight_quote, opening_quote, closing_quote

    # Caches of the word types, and of the values in each FROM_ARRAY column.
    cdef KeyIndex words
    cdef const int32_t[:, ::1] word_codes  # [type, field], as `Featurizer.describe_words` has them
    cdef const float[:, :, ::1] embedding_scores  # [type, offset, label]
    cdef list value_indexes  # [column]: a KeyIndex
    cdef int32_t[:, ::1] value_codes  # [column, number in that index]

    # Buffers with an item for each token of the Doc.
    cdef uint64_t keys[MAX_TOKENS]
    cdef uint64_t marks[MAX_TOKENS]
    cdef uint64_t spaces[MAX_TOKENS]
    cdef int32_t types[MAX_TOKENS]
    cdef int32_t roles[MAX_TOKENS]

    # Buffers with an item for each token that is not whitespace.
    cdef Split split
    cdef int32_t kept[MAX_TOKENS]  # its index in the Doc
    cdef int32_t starts[MAX_TOKENS + 1]
    cdef int32_t path[MAX_TOKENS]
    cdef int32_t type_of_span_at[MAX_TOKENS]
    cdef unsigned char continues[MAX_TOKENS]
    cdef Token tokens[MAX_TOKENS]
    cdef int32_t[:, ::1] codes, windows, features, places
    cdef float[:, ::1] scores

    # The spans that were found, by the Doc's own indices.
    cdef Py_ssize_t n_spans
    cdef int32_t firsts[MAX_TOKENS]
    cdef int32_t lasts[MAX_TOKENS]
    cdef int32_t span_types[MAX_TOKENS]

    cdef int32_t[::1] candidates
    cdef float[::1] scratch, ones

    def __init__(self, model):
        self.model, self.has_mentions = model, model.has_mentions
        self.straight_quote, self.opening_quote, self.closing_quote = model.quote_keys
        self.columns, self.atoms, self.labels = model.columns, model.atoms, model.labels
        self.embedding_offsets = model.embedding_offsets
        self.weights, self.biases = model.weights, model.biases
        self.lookup, self.emissions, self.lattice = model.lookup, model.emissions, model.lattice
        self.split = Split(model.guesses, model.most_breaks, &self.kept[0], &self.starts[0], 0, 0)
        n_slots, padded = self.lookup.templates.shape[0], self.lattice.tiles.n_blocks * LANES
        self.codes = np.zeros((len(model.columns), MAX_TOKENS), dtype=np.int32)
        self.windows = np.zeros((len(model.atoms) + 1, MAX_TOKENS), dtype=np.int32)
        self.features, self.places = np.zeros((2, MAX_TOKENS, n_slots), dtype=np.int32)
        self.scores = np.zeros((MAX_TOKENS + 1, self.emissions.layout.width), dtype=np.float32)
        self.scratch = np.zeros((MAX_TOKENS + 1) * padded, dtype=np.float32)
        self.candidates = np.zeros(padded + 1, dtype=np.int32)
        self.ones = np.ones(n_slots, dtype=np.float32)
        self.clear_caches()

    def __call__(self, doc, bint uses_boundaries):
        # The flag needs no lock, as only Python code can hand the GIL to another thread. A thread
        # that finds the buffers in use takes the batch path.
        if self.is_busy or not 0 < len(doc) <= MAX_TOKENS:
            return False
        self.is_busy = True
        try:
            return self.annotate(doc, uses_boundaries)
        finally:
            self.is_busy = False

    cdef bint annotate(self, doc, bint uses_boundaries) except -1:
        model = self.model
        array = doc.to_array(model.attributes)
        cdef uint64_t[:, ::1] rows = array
        cdef int32_t i, n = rows.shape[0]
        if not model.overwrite and self.is_annotated(doc, rows):
            return False
        if not self.find_word_types(doc, rows):
            return False
        for i in range(n):
            self.roles[i] = self.role(i)
            self.marks[i] = rows[i, SENT_START] * uses_boundaries
            self.spaces[i] = rows[i, SPACY]
        self.split.n_kept = self.split.n_sentences = 0
        split_doc(&self.split, self.roles, self.marks, 0, n)
        if not (self.split.n_kept and self.encode(doc, rows)):
            return False
        decode(self)
        if self.has_mentions and self.needs_mentions():
            return False
        if model.spans_key is not None:
            self.write_group(doc, rows)
            return True
        if model.has_spans:
            self.write_entities(doc, rows)
        else:
            self.write_tags(doc, rows)
        written = model.target_attributes
        doc.from_array(written, array[:, TARGET : TARGET + len(written)])
        return True

    cdef void clear_caches(self):
        self.words = KeyIndex()
        self.value_indexes = [KeyIndex() for _ in range(self.columns.shape[0])]
        self.value_codes = np.zeros((self.columns.shape[0], 64), dtype=np.int32)

    cdef bint is_annotated(self, doc, const uint64_t[:, ::1] rows) except -1:
        """Whether the Doc already has some of the annotation that the model would write."""
        if self.model.spans_key is not None:
            return self.model.spans_key in doc.spans
        cdef uint64_t free = OUTSIDE if self.model.has_spans else 0
        cdef Py_ssize_t i
        for i in range(rows.shape[0]):
            if rows[i, TARGET] != 0 and rows[i, TARGET] != free:
                return True
        return False

    cdef bint find_word_types(self, doc, const uint64_t[:, ::1] rows) except -1:
        """Fill `types`, and cache new words. False if one of those has a real-valued attribute."""
        cdef Py_ssize_t i, n = rows.shape[0]
        cdef bint in_quotation = False
        if self.words.size > self.model.max_types:
            self.clear_caches()
        new_keys = {}  # an ordered set
        for i in range(n):
            self.keys[i] = rows[i, ORTH]
            in_quotation = in_quotation and rows[i, SENT_START] != 1
            if self.keys[i] == self.straight_quote:
                in_quotation = is_opening_quote(doc, i, in_quotation)
                self.keys[i] = self.opening_quote if in_quotation else self.closing_quote
            self.types[i] = number_of(self.words, self.keys[i])
            if self.types[i] < 0:
                new_keys[self.keys[i]] = None
        if new_keys:
            if (tables := self.model.add_words(doc.vocab, list(new_keys), self.words.size)) is None:
                return False
            self.word_codes, self.embedding_scores = tables
            for i in range(n):
                self.types[i] = self.words.add_one(self.keys[i])
        return True

    cdef bint encode(self, doc, const uint64_t[:, ::1] rows) except -1:
        """Fill `codes`. False if the Doc lacks an attribute, which the batch path reports."""
        cdef int32_t number, i, n = self.split.n_kept
        cdef const Column* column
        cdef int32_t* out
        cdef bint is_set
        for number in range(self.columns.shape[0]):
            column, out = <const Column*>&self.columns[number, 0], &self.codes[number, 0]
            if column.source == FROM_WORD:
                for i in range(n):
                    out[i] = self.word_codes[self.types[self.kept[i]], column.field]
            elif column.source == FROM_ARRAY:
                is_set = False
                for i in range(n):
                    is_set = is_set or rows[self.kept[i], column.field] != 0
                    out[i] = self.code_of(doc, number, rows[self.kept[i], column.field])
                if not is_set:
                    return False
            elif column.source == FROM_POSITION:
                write_positions(self.starts, self.split.n_sentences, column.codes, out)
            elif column.source == FROM_SPACE_AFTER:
                write_layout(self.roles, self.spaces, self.kept, n, column.codes, out)
            elif column.source == FROM_LINE_BREAK:
                write_layout(self.roles, NULL, self.kept, n, column.codes, out)
        return True

    cdef int32_t code_of(self, doc, int32_t column, uint64_t key) except -1:
        """The code of a value, such as a tag, given its key in the string store."""
        cdef KeyIndex index = <KeyIndex>self.value_indexes[column]
        cdef int32_t number = number_of(index, key), code
        if number < 0:
            code = self.model.code(doc.vocab, column, key)
            if index.size == self.value_codes.shape[1]:
                self.value_codes = np.pad(self.value_codes, ((0, 0), (0, index.size)))
            number = index.add_one(key)
            self.value_codes[column, number] = code
        return self.value_codes[column, number]

    cdef inline int32_t role(self, int32_t token) noexcept:
        """A word's last field: its role in sentence splitting."""
        return self.word_codes[self.types[token], self.word_codes.shape[1] - 1]

    cdef inline int32_t mention_key(self, int32_t token) noexcept:
        """The field before that, in a model that reads mentions."""
        return self.word_codes[self.types[token], self.word_codes.shape[1] - 2]

    cdef inline const Label* label_at(self, int32_t i) noexcept:
        return <const Label*>&self.labels[self.path[i], 0]

    cdef bint needs_mentions(self) noexcept:
        """Whether a word that is capitalized or in a span occurs again.

        If none does, the mention attributes are all absent, as `encode` took them to be.
        """
        cdef int32_t i, j, key, other
        for i in range(self.split.n_kept):
            key = self.mention_key(self.kept[i])
            if case_in(key) == NOT_A_WORD:
                continue
            if case_in(key) == LOWER_CASE and self.label_at(i).span_type < 0:
                continue
            for j in range(self.split.n_kept):
                other = self.mention_key(self.kept[j])
                if word_in(other) == word_in(key) and j != i and case_in(other) != NOT_A_WORD:
                    return True
        return False

    cdef void find_spans(self) noexcept:
        """Read the spans off `path`."""
        cdef int32_t sentence, i, open_type
        cdef const Label* label
        for sentence in range(self.split.n_sentences):
            open_type = -1
            for i in range(self.starts[sentence], self.starts[sentence + 1]):
                label = self.label_at(i)
                self.type_of_span_at[i] = label.span_type
                self.continues[i] = label.continues & (label.span_type == open_type)
                open_type = -1 if label.closes else label.span_type
        self.n_spans = collect_spans(
            self.type_of_span_at, self.continues, self.split.n_kept,
            self.firsts, self.lasts, self.span_types,
        )
        for i in range(self.n_spans):
            self.firsts[i], self.lasts[i] = self.kept[self.firsts[i]], self.kept[self.lasts[i]]

    cdef list span_type_keys(self, doc):
        """[span type]: its key in the Doc's string store, or None if no span has that type."""
        names = self.model.names
        cdef list keys = [None] * len(names)
        cdef Py_ssize_t i
        for i in range(self.n_spans):
            if keys[self.span_types[i]] is None:
                keys[self.span_types[i]] = doc.vocab.strings.add(names[self.span_types[i]])
        return keys

    cdef void write_tags(self, doc, uint64_t[:, ::1] rows):
        cdef dict keys = {}
        cdef int32_t i
        add, names = self.model.tag_adder(doc.vocab), self.model.names
        for i in range(self.split.n_kept):
            if (key := keys.get(self.path[i])) is None:
                key = keys[self.path[i]] = add(names[self.path[i]])
            rows[self.kept[i], TARGET] = key

    cdef void write_entities(self, doc, uint64_t[:, ::1] rows):
        self.find_spans()
        cdef Spans spans = Spans(self.n_spans, &self.firsts[0], &self.lasts[0], &self.span_types[0])
        mark_entities(rows[:, TARGET:], spans, self.span_type_keys(doc), False)

    cdef void write_group(self, doc, const uint64_t[:, ::1] rows):
        self.find_spans()
        cdef Spans spans = Spans(self.n_spans, &self.firsts[0], &self.lasts[0], &self.span_types[0])
        key = self.model.spans_key
        doc.spans.data[key] = make_group(
            doc, key, 0, rows.shape[0], spans, self.span_type_keys(doc), rows[:, TARGET:]
        )


cdef inline int32_t number_of(KeyIndex index, uint64_t key) noexcept:
    return slot_of(index.slots, index.bits, key).number


cdef cloned_void decode(SingleDoc self) noexcept nogil:
    """From `codes` to `path`, the best labels."""
    cdef int32_t sentence, first, stop
    find_features(self)
    for sentence in range(self.split.n_sentences):
        first, stop = self.starts[sentence], self.starts[sentence + 1]
        score_sentence(self, first, stop)
        best_states(
            &self.lattice.tiles, &self.scores[first, 0], self.emissions.layout.width, stop - first,
            &self.scratch[0], &self.candidates[0], &self.path[first],
        )
    states_to_labels(&self.lattice.tiles, self.path, self.split.n_kept)


cdef inline void find_features(SingleDoc self) noexcept nogil:
    """From `codes` to `tokens`, which say where the weights of each token's features lie."""
    cdef const Layout* layout = &self.emissions.layout
    cdef int32_t i, slot, n = self.split.n_kept, n_slots = self.features.shape[1]
    cdef const Atom* atom
    for i in range(self.atoms.shape[0]):
        atom = <const Atom*>&self.atoms[i, 0]
        read_window(
            &self.codes[atom.column, 0], n, self.starts, self.split.n_sentences, atom.offset,
            &self.windows[i, 0],
        )
    for slot in range(n_slots):
        self.lookup.find(
            self.lookup.templates[slot], &self.windows[0, 0], MAX_TOKENS, n,
            &self.features[0, slot], n_slots,
        )
    for i in range(n):
        self.tokens[i] = Token(&self.places[i, 0], &self.ones[0], 0, 0, n_slots)
        place_features(layout, &self.features[i, 0], NULL, &self.tokens[i])
        prefetch_token(layout, &self.weights[0], &self.tokens[i])


cdef inline void score_sentence(SingleDoc self, int32_t first, int32_t stop) noexcept nogil:
    """scores[token] = its features' weights + the recall bias + its neighbours' embedding scores"""
    cdef int32_t i, slot, neighbour, word, label, n_labels = self.biases.shape[0]
    for i in range(first, stop):
        score_token(&self.emissions.layout, &self.weights[0], &self.tokens[i], &self.scores[i, 0])
        for label in range(n_labels):
            self.scores[i, label] += self.biases[label]
        for slot in range(self.embedding_offsets.shape[0]):
            neighbour = i + self.embedding_offsets[slot]
            if first <= neighbour < stop:
                word = self.types[self.kept[neighbour]]
                for label in range(n_labels):
                    self.scores[i, label] += self.embedding_scores[word, slot, label]
