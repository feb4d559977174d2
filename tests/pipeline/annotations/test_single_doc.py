"""One Doc a call takes a way of its own, which must end where a batch does."""

import random
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest
import spacy
from spacy.attrs import ENT_IOB, TAG

from spacy_seqrules.corpus import make_examples, read_corpus
from spacy_seqrules.features.templates.presets import PRESETS
from spacy_seqrules.pipeline.annotations import single_doc
from tests.compatibility.archives import STARTER, with_names

SENTENCES = list(map(with_names, islice(read_corpus(STARTER / "train.conll"), 200)))
WORDS = [word for sentence in SENTENCES for word in sentence.words]
ODD = ['"', '"', "\n", "\n\n", "  ", ".", "?", "(", ")", "Zoë", "😀", "x9"]
LAYOUT = [*PRESETS["ner"], *PRESETS["layout"]]
PIPELINES = {
    "default": {"crf_tagger": {}, "crf_chunker": {}, "crf_ner": {}},
    "second order": {"crf_tagger": {"order": 2}, "crf_chunker": {"order": 2, "scheme": "iob2"}},
    "layout": {"crf_ner": {"templates": LAYOUT, "sentences": "lines", "recall_bias": 2}},
    "mentions": {"crf_ner": {"mentions": True, "recall_bias": 3}},
    "embeddings": {"crf_ner": {"embeddings": "VECTORS"}},
}


def random_texts(n):
    rng = random.Random(0)
    for _ in range(n):
        start = rng.randrange(len(WORDS))
        words = WORDS[start : start + rng.choice([0, 1, 5, 20, 40, 300])]
        words = [rng.choice(ODD) if rng.random() < 0.15 else word for word in words]
        yield "".join(word + rng.choice(["", " ", " ", " ", " "]) for word in words)


TEXTS = list(random_texts(300))


def output(doc):
    spans = [*doc.ents, *doc.spans.get("chunks", ())]
    return (
        doc.to_array([TAG, ENT_IOB]).tolist(),
        [(span.start, span.end, span.start_char, span.end_char, span.label_) for span in spans],
    )


@pytest.fixture(scope="module", params=PIPELINES)
def nlp(request, tmp_path_factory):
    rng, vectors = random.Random(0), tmp_path_factory.mktemp("vectors") / "words.vec"
    rows = (f"{word} {rng.random()} {rng.random()} {rng.random()}\n" for word in {*WORDS, *'"“'})
    vectors.write_text("".join(sorted(rows)), "utf-8")
    nlp = spacy.blank("en")
    for name, config in PIPELINES[request.param].items():
        nlp.add_pipe(
            name, config={k: str(vectors) if v == "VECTORS" else v for k, v in config.items()}
        )
    examples = list(make_examples(nlp.vocab, SENTENCES, sentences_per_doc=5))
    nlp.initialize(lambda: examples)
    return nlp


@pytest.fixture(scope="module")
def expected(nlp):
    return list(map(output, nlp.pipe(TEXTS)))


def test_a_doc_alone_gets_the_labels_of_a_batch(nlp, expected, monkeypatch):
    monkeypatch.setattr(single_doc, "_MAX_BYTES", 50_000)  # so that words are forgotten, too
    last, batches = nlp.pipeline[-1][1], []
    annotate = last._annotate
    monkeypatch.setattr(last, "_annotate", lambda batch: batches.append(annotate(batch)))
    assert [output(nlp(text)) for text in TEXTS] == expected
    assert 0 < len(batches) < 200  # Empty and long Docs go as batches.


def test_threads_can_share_a_pipeline(nlp, expected):
    docs = list(map(nlp.make_doc, TEXTS[:200]))
    with ThreadPoolExecutor(4) as threads:
        assert list(map(output, threads.map(nlp, docs))) == expected[:200]
