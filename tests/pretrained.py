"""A toy language in which only a word's vector tells a fruit from a city, and models of it."""

import json
import random

import numpy as np
from spacy.tokens import Doc, Span
from spacy.training import Example

_RANDOM = random.Random(0)
_WORDS = list(dict.fromkeys("".join(_RANDOM.choices("abcdefgh", k=5)) for _ in range(90)))
KINDS = {"FRUIT": _WORDS[:30], "CITY": _WORDS[30:60], None: [*_WORDS[60:], "we", "saw", "."]}
KNOWN = 20  # of each kind. Training never meets the others.
NEW = {words[i]: kind for kind, words in KINDS.items() for i in range(KNOWN, KNOWN + 5)}


def vectors():
    noise = np.random.default_rng(0)
    return {
        word: (3 * np.eye(8)[number] + noise.normal(0, 0.3, 8)).astype("f")
        for number, words in enumerate(KINDS.values())
        for word in words
    }


def examples(vocab):
    made = []
    for kind, words in KINDS.items():
        for word in words[:KNOWN]:
            doc, gold = (Doc(vocab, words=["we", "saw", word, "."]) for _ in range(2))
            gold.ents = [Span(gold, 2, 3, kind)] if kind else []
            made.append(Example(doc, gold))
    return made


def kinds_found(nlp):
    return {word: nlp(f"we saw {word} .")[2].ent_type_ or None for word in NEW}


def write_word2vec(path, header=True):
    rows = [f"{word} {' '.join(map(str, row))}\n" for word, row in vectors().items()]
    path.write_text(f"{len(rows)} 8\n" * header + "".join(rows))
    return path


def model_files():
    """A tokenizer, and weights of which the table of word pieces is a small part."""
    table = {"[UNK]": np.zeros(8, "f"), **vectors()}
    model = {
        "type": "WordPiece",
        "unk_token": "[UNK]",
        "continuing_subword_prefix": "##",
        "max_input_chars_per_word": 100,
        "vocab": {word: number for number, word in enumerate(table)},
    }
    tokenizer = json.dumps(
        {
            "version": "1.0",
            "added_tokens": [],
            "pre_tokenizer": {"type": "BertPreTokenizer"},
            "model": model,
        }
    )
    other, rows = bytes(400_000), np.stack(list(table.values())).tobytes()
    header = {
        "layer.weight": {"dtype": "F32", "shape": [1000, 100], "data_offsets": [0, len(other)]},
        "embeddings.word_embeddings.weight": {
            "dtype": "F32",
            "shape": [len(table), 8],
            "data_offsets": [len(other), len(other) + len(rows)],
        },
    }
    text = json.dumps(header).encode()
    weights = len(text).to_bytes(8, "little") + text + other + rows
    return {"tokenizer.json": tokenizer.encode(), "model.safetensors": weights}
