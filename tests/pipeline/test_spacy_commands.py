"""The components under spaCy's own training and analysis."""

from types import SimpleNamespace

import pytest
import spacy
from spacy.cli.assemble import assemble_cli
from spacy.cli.debug_config import debug_config
from spacy.cli.evaluate import evaluate
from spacy.cli.train import train as spacy_train
from spacy.tokens import DocBin

from spacy_seqrules.corpus import make_examples
from spacy_seqrules.errors import SeqRulesError

pytestmark = pytest.mark.usefixtures("few_special_cases")


@pytest.fixture
def write_config(nlp, corpus, tmp_path):
    def write(tagger, chunker=None, **training):
        config = nlp.config.copy()
        for name, block in (("crf_tagger", tagger), ("crf_chunker", chunker)):
            config["components"][name] = block or config["components"][name]
        reader = {"@readers": "spacy_seqrules.Corpus.v1", "path": str(corpus)}
        config["corpora"] = {"train": reader, "dev": {**reader, "limit": 20}}
        config["training"].update(max_steps=1, **training)
        config.to_disk(tmp_path / "config.cfg")
        return tmp_path / "config.cfg"

    return write


def assemble(config, output):
    assemble_cli(SimpleNamespace(args=[]), config, output, None, False)


def test_debug_config_train_and_evaluate(write_config, unseen, tmp_path):
    debug_config(write_config(None))
    spacy_train(write_config(None), tmp_path)
    nlp = spacy.load(tmp_path / "model-best")
    examples = list(make_examples(nlp.vocab, unseen))
    DocBin(docs=[each.reference for each in examples]).to_disk(tmp_path / "test.spacy")
    scores = evaluate(str(tmp_path / "model-best"), tmp_path / "test.spacy", gold_preproc=False)
    assert nlp.meta["performance"]["spans_chunks_f"] > 0.8
    assert scores["tag_acc"] > 0.7


@pytest.mark.parametrize("frozen", [[], ["crf_tagger"]])
def test_a_sourced_tagger_is_kept_and_feeds_the_chunker(write_config, nlp, saved, tmp_path, frozen):
    spacy_train(write_config({"source": str(saved)}, frozen_components=frozen), tmp_path)
    trained = spacy.load(tmp_path / "model-last")
    assert trained.get_pipe("crf_chunker").inputs == ["tag"]
    for name, component in trained.pipeline:
        assert component.to_bytes() == nlp.get_pipe(name).to_bytes()


def test_a_streamed_corpus_is_refused(write_config, tmp_path):
    with pytest.raises(SeqRulesError, match="max_epochs = -1 shows it only 100"):
        spacy_train(write_config(None, max_epochs=-1), tmp_path)


def test_assemble_takes_only_trained_components(
    write_config, nlp, saved, text, annotation, tmp_path
):
    source = {"source": str(saved)}
    with pytest.raises(SeqRulesError, match="spacy assemble"):
        assemble(write_config(source), tmp_path / "out")
    assemble(write_config(source, source), tmp_path / "out")
    assert annotation(spacy.load(tmp_path / "out")(text)) == annotation(nlp(text))


def test_analyze_pipes(nlp):
    analysis = nlp.analyze_pipes()
    assert analysis["problems"] == {"crf_tagger": [], "crf_chunker": []}
    assert analysis["attrs"]["token.tag"]["assigns"] == ["crf_tagger"]
    assert analysis["attrs"]["doc.spans"]["assigns"] == ["crf_chunker"]
    assert "spans_chunks_f" in analysis["summary"]["crf_chunker"]["scores"]
