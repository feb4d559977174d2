"""`neural_crf_ner` against spaCy's `ner` on one tok2vec, and on a transformer, on CoNLL-2003."""

import random
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import spacy
from spacy.language import Language
from spacy.training import Example
from spacy.training.batchers import minibatch_by_words
from spacy.util import load_config
from thinc.api import Config

from spacy_seqrules.corpus import Sentence, make_examples

from .accuracy import f_score
from .spacy_peer import default_config, train_spacy_ner
from .tables import Table
from .timing import side_by_side, timed
from .workbench import Workbench

_CONFIGS = Path(__file__).parents[1] / "configs"
_NAME = "neural_crf_ner"
_STEPS = 1500
_BATCH_WORDS, _TIMED_BATCHES = 200, 15  # Batches grow from 100 to 450 words in those steps.
_ENCODER = "sentence-transformers/all-MiniLM-L6-v2"
_FINE_TUNING_SENTENCES, _FINE_TUNING_STEPS = 1000, 150


def run(bench: Workbench) -> Iterator[Table]:
    train, dev, test = bench.conll2003.values()
    overrides = {"training.max_steps": _STEPS, "training.eval_frequency": _STEPS}
    runs = [
        train_spacy_ner(bench.cache / f"{name}-{_STEPS}", train, dev, config, **overrides)
        for name, config in (("ner", default_config()), (_NAME, _with_crf(default_config())))
    ]
    pipelines = [spacy.load(run.path.with_name("model-last")) for run in runs]
    table = Table("neural")
    theirs, ours = (f_score(nlp, test) for nlp in pipelines)
    table.judge(f"F1 on testb after {_STEPS:,} steps", ours, f"≥ {theirs:.2f}", "spaCy's `ner`")

    def compare(what: str, theirs: float, ours: float) -> None:
        detail = f"{ours:.2f} s against {theirs:.2f} s"
        table.judge(f"{what}, times as fast as `ner`", theirs / ours, "≥ 1", detail)

    compare("`spacy train`, by CPU time", *(run.cpu_seconds for run in runs))
    texts = [sentence.text for sentence in test[::3]]
    compare("`nlp.pipe`", *side_by_side(*(partial(_run_seconds, nlp, texts) for nlp in pipelines)))
    steps = [partial(_step_seconds, nlp, _batches(nlp, train)) for nlp in pipelines]
    nlp = pipelines[-1]
    *seconds, layer = side_by_side(*steps, partial(_layer_seconds, nlp, _batches(nlp, train)))
    compare("`nlp.update`", *seconds)
    detail = f"with its loss and the reading of gold labels, in batches of {_BATCH_WORDS} words"
    table.judge("The layer's share of a step, %", 100 * layer / seconds[-1], "< 10", detail)
    yield table


def run_fine_tuning(bench: Workbench) -> Iterator[Table]:
    train, dev, test = bench.conll2003.values()
    train = random.Random(0).sample(train, _FINE_TUNING_SENTENCES)
    scores = []
    # With nothing else to learn, the layer on the frozen encoder can take far longer steps.
    for name, rate in (("frozen", 1e-3), ("fine-tuned", 2e-4)):
        overrides = {
            "components.transformer.model.name": _ENCODER,
            "training.max_steps": _FINE_TUNING_STEPS,
            "training.eval_frequency": _FINE_TUNING_STEPS,
            "training.batcher.size": 300,
            "training.optimizer.learn_rate.initial_rate": rate,
            "training.optimizer.learn_rate.warmup_steps": _FINE_TUNING_STEPS // 10,
        }
        config = load_config(_CONFIGS / "neural_transformer.cfg", overrides)
        if name == "frozen":
            _freeze_encoder(config, bench.scratch / "encoder")
        run = train_spacy_ner(bench.cache / f"minilm-{name}", train, dev[::30], config)
        nlp = spacy.load(run.path.with_name("model-last"))
        scores.append((f_score(nlp, test[::3]), f"{run.cpu_seconds:.0f} s of CPU to train"))
    (frozen, detail), (tuned, tuned_detail) = scores
    table = Table("fine-tuning")
    table.judge("MiniLM frozen, F1 on a third of testb", frozen, "", detail)
    table.judge("MiniLM fine-tuned", tuned, f"≥ {frozen:.2f}", tuned_detail)
    yield table


def _with_crf(config: Config) -> Config:
    """spaCy's config, with nothing changed but the recognizer."""
    listener = config["components"].pop("ner")["model"]["tok2vec"]
    model = {"@architectures": "spacy_seqrules.NeuralCRF.v1", "tok2vec": listener}
    config["components"][_NAME] = {"factory": _NAME, "model": model}
    config["nlp"]["pipeline"] = ["tok2vec", _NAME]
    return config


def _freeze_encoder(config: Config, folder: Path) -> None:
    """spaCy does not initialize a frozen component, so it comes from a saved pipeline."""
    nlp = spacy.blank("en")
    nlp.add_pipe("transformer", config={"model": config["components"]["transformer"]["model"]})
    nlp.initialize()
    nlp.to_disk(folder)
    config["components"]["transformer"] = {"source": str(folder)}
    for key in ("frozen_components", "annotating_components"):
        config["training"][key] = ["transformer"]


def _batches(nlp: Language, train: Sequence[Sentence]) -> list[list[Example]]:
    examples = make_examples(nlp.vocab, random.Random(0).sample(train, 1000))
    return list(minibatch_by_words(examples, _BATCH_WORDS))[:_TIMED_BATCHES]


def _run_seconds(nlp: Language, texts: Sequence[str]) -> float:
    return timed(lambda: list(nlp.pipe(texts)))[0]


def _step_seconds(nlp: Language, batches: Sequence[list[Example]]) -> float:
    return timed(lambda: [nlp.update(batch, drop=0.1) for batch in batches])[0]


def _layer_seconds(nlp: Language, batches: Sequence[list[Example]]) -> float:
    crf, optimizer = nlp.get_pipe(_NAME), nlp.create_optimizer()
    layer, tok2vec = crf.model.get_ref("output_layer"), nlp.get_pipe("tok2vec")
    vectors = [tok2vec.predict([example.predicted for example in batch]) for batch in batches]

    def steps() -> None:
        for batch, of_batch in zip(batches, vectors):
            potentials, backprop = layer.begin_update(of_batch)
            backprop(crf.get_loss(batch, potentials)[1])
            layer.finish_update(optimizer)

    return timed(steps)[0]
