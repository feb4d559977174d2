"""The files that the reference pages take for granted, most of them cut from the starter corpus."""

import numpy as np
import pycrfsuite
import pytest
import spacy

from spacy_seqrules.corpus import make_examples, read_corpus

from .manual import ROOT

SMALL_FILES = {
    "cities.txt": "Oslo\nNew York\n",
    "paths.txt": "0110100 Oslo 12\n0110101 Lisbon 3\n10 the 90\n",
    "fixes.rules": 'IF lower[-1] = "stir" AND lower[0] = "in" THEN B-PP\n',
    "words.txt": "thu nhập\ncá nhân\n",
    "train.segmented": "học_sinh đi học\nthu_nhập của học_sinh\n",
    "en_ewt-ud-dev.conllu": "1\tDogs\tdog\tNOUN\tNNS\t_\t2\tnsubj\t_\t_\n"
    "2\tbark\tbark\tVERB\tVBP\t_\t0\troot\t_\t_\n",
    "English.RDR": 'True : object.conclusion = "NN"\n'
    '\tobject.tag == "VB" : object.conclusion = "VB"\n',
    "English.DICT": "TAG4UNKN-WORD NN\nTAG4UNKN-CAPITAL NNP\nTAG4UNKN-NUM CD\n'' ''\nthe DT\n",
}


def columns(sentences):
    return "\n".join("".join(" ".join(row) + "\n" for row in rows) for rows in sentences)


@pytest.fixture(scope="session")
def stand_ins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand-ins")
    blocks = (ROOT / "assets/starter/train.conll").read_text("utf-8").strip().split("\n\n")
    sentences = [[row.split() for row in block.split("\n")] for block in blocks]
    train = sentences[::15]
    names = [[(word, "B-NAME" if tag == "NNP" else "O") for word, tag, _ in rows] for rows in train]
    files = {
        **SMALL_FILES,
        "train.txt": columns(train),
        "dev.txt": columns(sentences[1::45]),
        "test.txt": columns(sentences[2::45]),
        "names.txt": columns(names),
        "sentences.txt": "".join(
            " ".join(row[0] for row in rows) + "\n" for rows in sentences[3::15]
        ),
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")

    nlp = spacy.blank("en")
    nlp.add_pipe("crf_tagger")
    nlp.add_pipe("crf_chunker")
    nlp.initialize(lambda: make_examples(nlp.vocab, read_corpus(folder / "train.txt")))
    nlp.to_disk(folder / "model")

    nlp, random = spacy.blank("en"), np.random.default_rng(0)
    for word, _, _ in train[0]:
        nlp.vocab.set_vector(word, random.random(4, dtype=np.float32))
    nlp.to_disk(folder / "pipeline_with_vectors")

    trainer = pycrfsuite.Trainer(verbose=False)
    for rows in train:
        features = [{"word": word.lower(), "tag": tag} for word, tag, _ in rows]
        trainer.append(features, [chunk for _, _, chunk in rows])
    trainer.train(str(folder / "chunks.crfsuite"))
    return folder
