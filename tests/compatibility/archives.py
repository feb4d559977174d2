"""Saved pipelines with their output, which every later release must open and repeat.

When a stored format gets a new version, add an archive and keep the earlier ones:

python tests/compatibility/archives.py format-2
"""

import json
import os
import sys
import zipfile
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import spacy

from spacy_seqrules import FaithfulMethod
from spacy_seqrules.corpus import Sentence, make_examples, read_corpus

FOLDER = Path(__file__).resolve().parent
STARTER = FOLDER.parents[1] / "assets" / "starter"
EXPECTED, BUNDLE = "expected.json", "rdr_tagger.bytes"

# Settings name these files. They are not archived, since a saved pipeline must not need them.
FILES = {
    "times.txt": "monday\nfriday\nlast year\nnext week\nyesterday\n",
    "clusters.txt": "00100\tMonday\t9\n00101\tFriday\t9\n11010\tthe\t9\n11011\ta\t9\n",
    "vectors.txt": "monday 1 0 0\nfriday 0.9 0.1 0\nthe 0 1 0\na 0 0.9 0.2\ncompany 0 0 1\n",
    "format-2.rules": 'LIST article "a" "the"\nIF lower = "last year" THEN SPAN TIME\n'
    'IF lower[-3..-1] IN article AND text[0] MATCHES /[A-Z].*/ AND text[1] != "." THEN B-NAME\n'
    "IF text[0] >= 10 THEN B-NUMBER\n",
    "corrections.rules": 'IF lower[0] = "the" AND lower[1] = "company" THEN B-VP\n',
}
CHUNKER = {
    "order": 2,
    "c1": 0.05,
    "associations": {"@misc": "spacy_seqrules.AssociationFeatures.v1", "weighted": True},
    "word_lists": {"time": "times.txt"},
    "corrections": "corrections.rules",
}
MINER = {"@misc": "spacy_seqrules.Miner.v1", "lsupp": 4, "folds": 1}
TOK2VEC = {
    "@architectures": "spacy.HashEmbedCNN.v2",
    "width": 8,
    "depth": 1,
    "embed_size": 200,
    "window_size": 1,
    "maxout_pieces": 2,
    "subword_features": True,
    "pretrained_vectors": None,
}
SEGMENTER = {"@tokenizers": "spacy_seqrules.RDRSegmenter.v1", "thresholds": [1, 1]}


def output_of(nlp, text):
    """What a pipeline makes of a text, as JSON holds it."""
    doc = nlp(text)
    groups = {"ents": doc.ents, **doc.spans}
    explained = {name: step.explain(doc) for name, step in nlp.pipeline if name != "tok2vec"}
    return {
        "text": text,
        "words": [token.text for token in doc],
        "tags": [token.tag_ for token in doc],
        "spans": {key: [[s.start, s.end, s.label_] for s in each] for key, each in groups.items()},
        "labels": {name: [each.label for each in own] for name, own in explained.items()},
        "probabilities": [
            round(each.probability, 4)
            for own in explained.values()
            for each in own
            if each.probability is not None
        ],
    }


def with_names(sentence):
    """The starter corpus has no entities, so runs of proper nouns stand in."""
    labels = []
    for is_name, run in groupby(sentence.columns["tag"], lambda tag: tag.startswith("NNP")):
        labels += [("I-NAME" if i else "B-NAME") if is_name else "O" for i, _ in enumerate(run)]
    return replace(sentence, columns=sentence.columns | {"ent": labels})


def with_compounds(sentence):
    """Nor has it words of several syllables, so runs of nouns stand in."""
    words = []
    pairs = zip(sentence.words, sentence.columns["tag"])
    for is_noun, run in groupby(pairs, lambda pair: pair[1].startswith("NN")):
        own = [word for word, _ in run]
        words += [" ".join(own)] if is_noun else own
    return Sentence({"word": words})


def train(sentences, config=None, **components):
    nlp = spacy.blank("en", config=config or {})
    for factory, settings in components.items():
        nlp.add_pipe(factory, config=settings)
    # A vocabulary apart keeps the corpus's strings out of the archive.
    examples = list(make_examples(spacy.blank("en").vocab, sentences))
    nlp.initialize(lambda: examples)
    return nlp


def neural(sentences):
    """Small networks, and a CRF that reads the tensor of one more."""
    spacy.util.fix_random_seed(0)
    nlp, model = (
        spacy.blank("en"),
        {"@architectures": "spacy_seqrules.NeuralCRF.v1", "tok2vec": TOK2VEC},
    )
    nlp.add_pipe("tok2vec", config={"model": TOK2VEC})
    for task in ("tagger", "chunker", "ner"):
        nlp.add_pipe(f"neural_crf_{task}", config={"model": model})
    examples = list(make_examples(nlp.vocab, sentences))
    nlp.initialize(lambda: examples).learn_rate = 0.02
    for batch in spacy.util.minibatch(examples * 5, 8):
        nlp.update(batch)
    config = {"transformer": "tensor", "spans_key": "dense", "templates": ["bias", "lower[0]"]}
    nlp.add_pipe("crf_chunker", config=config).initialize(lambda: examples, nlp=nlp)
    return nlp


def extracted(crfs, texts):
    nlp, docs = spacy.blank("en"), list(crfs.pipe(texts))
    for task in ("tagger", "chunker", "ner"):
        nlp.add_pipe(f"rule_{task}").extract(
            crfs.get_pipe(f"crf_{task}"), docs, FaithfulMethod(100, sets=task == "chunker")
        )
    return nlp


def make_pipelines():
    sentences = list(map(with_names, islice(read_corpus(STARTER / "train.conll"), 0, None, 8)))
    crfs = train(
        sentences,
        crf_tagger={"c1": 0.05},
        association_constraints={"miner": MINER},
        crf_chunker=CHUNKER,
        crf_ner={"scheme": "iob2", "clusters": "clusters.txt"},
    )
    return {
        "crfs": crfs,
        "rules": extracted(crfs, [sentence.text for sentence in sentences]),
        "trees": train(sentences, rdr_tagger={"thresholds": [1, 1]}, rdr_chunker={}),
        "names": train(sentences, rdr_ner={"sentences": "lines"}),
        "written": train(sentences, rule_ner={"rules": "format-2.rules"}),
        "dense": train(
            sentences, crf_ner={"embeddings": "vectors.txt", "mentions": True, "recall_bias": 0.5}
        ),
        "neural": neural(sentences),
        "allis": train(sentences, rdr_tagger={}, allis_chunker={}),
        "segmenter": train(map(with_compounds, sentences), {"nlp": {"tokenizer": SEGMENTER}}),
    }


def write_archive(path):
    unseen = islice(read_corpus(STARTER / "test.conll"), 0, None, 4)
    texts = [*(each.text for each in unseen), "Last year the company (Acme) didn't grow.\n So?"]
    for name, content in FILES.items():
        Path(name).write_text(content, encoding="utf-8")
    pipelines, saved = make_pipelines(), Path("saved")
    saved.mkdir()
    for name, nlp in pipelines.items():
        nlp.to_disk(saved / name)
    (saved / BUNDLE).write_bytes(pipelines["trees"].get_pipe("rdr_tagger").to_bytes())
    expected = {name: [output_of(nlp, text) for text in texts] for name, nlp in pipelines.items()}
    (saved / EXPECTED).write_text(json.dumps(expected), encoding="utf-8")
    with zipfile.ZipFile(path, "x", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for file in sorted(filter(Path.is_file, saved.rglob("*"))):
            archive.write(file, file.relative_to(saved))


def main(name):
    if (path := FOLDER / f"{name}.zip").exists():
        sys.exit(f"{path.name} stands for models that users have. Choose a new name.")
    with TemporaryDirectory() as folder:
        os.chdir(folder)  # so that the saved settings name no path of this machine
        try:
            write_archive(path)
        finally:
            os.chdir(FOLDER)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
