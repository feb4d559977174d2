"""Call the public methods with wrong values, one argument at a time. A test runs this script.

It prints each call before making it, so the last line names one that crashes, and then " -> " with
the outcome. It writes files into the working directory.
"""

import faulthandler
import inspect
import os
import re
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import spacy
from spacy.tokens import Doc
from spacy.util import registry

from spacy_seqrules import corpus
from spacy_seqrules.pipeline.components import kiwi
from spacy_seqrules.sklearn import CRF

SURFACE = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8")
SENTENCE = corpus.Sentence(
    {
        "word": ["Ana", "left", "Ha Noi"],
        "tag": ["N", "V", "N"],
        "chunk": ["B-NP", "O", "B-NP"],
        "ent": ["B-NP", "O", "B-NP"],
    }
)
FEATURES, LABELS = [{"word": "Ana"}, {"word": "left"}], ["B-NP", "O"]
TOK2VEC = {
    "@architectures": "spacy.HashEmbedCNN.v2",
    "pretrained_vectors": None,
    "width": 4,
    "depth": 1,
    "embed_size": 10,
    "window_size": 1,
    "maxout_pieces": 2,
    "subword_features": False,
}
# Settings that make training quick, for each factory that has them.
QUICK = {
    "templates": ["lower[0]"],
    "threads": 1,
    "trainer": {"@misc": "spacy_seqrules.LBFGS.v1", "max_iterations": 2},
    "miner": {"@misc": "spacy_seqrules.Miner.v1", "attributes": ["lower"], "threads": 1},
    "model": {"@architectures": "spacy_seqrules.NeuralCRF.v1", "tok2vec": TOK2VEC},
    "adapt_tokenizer": False,
    "mentions": False,
}
NLP = spacy.blank("xx")


def make_doc(n_sentences=1):
    return corpus.make_doc(NLP.vocab, [SENTENCE] * n_sentences)


def make_examples():
    return list(corpus.make_examples(NLP.vocab, [SENTENCE] * 4))


def wrong_values():
    doc, examples = make_doc(), make_examples()
    return {
        "None": None,
        "text": "Ana left",
        "bytes": b"Ana left",
        "-1": -1,
        "0": 0,
        "huge": 2**62,
        "1.5": 1.5,
        "nan": float("nan"),
        "doc": doc,
        "empty_doc": Doc(NLP.vocab),
        "span": doc[1:],
        "token": doc[0],
        "example": examples[0],
        "nlp": NLP,
        "dict": {"text": "Ana left"},
        "array": np.zeros((2, 3), dtype=np.float32),
        "[]": [],
        "[None]": [None],
        "[text]": ["Ana left"],
        "[doc]": [doc],
        "[span]": [doc[1:]],
        "[example]": examples,
        "[[-1]]": [[-1, 2**62]],
        "lambda:[doc]": lambda *args: [doc],
        "lambda:[text]": lambda *args: ["Ana left"],
    }


def wrong_potentials(right):
    """A CRF layer's output, with one part spoilt."""
    scores, transitions, starts = right
    spoilt = {
        "scores": {
            "narrow": scores[:, :1].copy(),
            "wide": np.tile(scores, 40),
            "short": scores[:1],
            "long": np.tile(scores, (40, 1)),
            "flat": scores.ravel(),
            "nan": scores * np.nan,
            "infinite": scores - np.inf,
            "double": scores.astype(np.float64),
            "strided": np.asfortranarray(scores),
            "no": None,
        },
        "transitions": {
            "small": transitions[:1, :1],
            "large": np.tile(transitions, (40, 40)),
            "flat": transitions.ravel(),
            "nan": transitions * np.nan,
            "no": None,
        },
        "starts": {
            "late": starts + 10**8,
            "early": starts - 10**8,
            "far": starts * 10**7,
            "reversed": starts[::-1],
            "empty": starts[:0],
            "no": None,
        },
    }
    return {
        f"{how}_{part}": right._replace(**{part: value})
        for part, values in spoilt.items()
        for how, value in values.items()
    }


def calls_of(name, function, right, wrong):
    """Each call as its text and a function that makes it. `right` has the other arguments."""
    parameters = inspect.signature(function).parameters.values()
    named = [each for each in parameters if each.kind is not each.VAR_KEYWORD]
    required = {each.name: right[each.name] for each in named if each.default is each.empty}
    yield f"{name}()", partial(function, **required)
    for argument in (each.name for each in named):
        # Nothing reads `exclude`, and each call with it saves or loads a whole model.
        for what, value in islice(wrong.items(), 2 if argument == "exclude" else None):
            yield f"{name}({argument}={what})", partial(function, **required | {argument: value})


def trained(name):
    if name == "rdr_segmenter":
        component = registry.tokenizers.get("spacy_seqrules.RDRSegmenter.v1")()(NLP)
    else:
        settings = NLP.get_factory_meta(name).default_config or {}
        component = NLP.create_pipe(name, config={k: QUICK[k] for k in QUICK if k in settings})
    if name.startswith("rule_"):
        component.set_rules(rules_for(component))
    if hasattr(component, "initialize"):
        component.initialize(make_examples)
    return component


def rules_for(component):
    label = {"word": "B", "tag": "N"}.get(getattr(component, "column", ""), "O")
    Path("some.rules").write_text(f'IF lower[0] = "left" THEN {label}\n', encoding="utf-8")
    return "some.rules"


def component_calls(name, methods):
    component, examples = trained(name), make_examples()
    docs = [example.predicted for example in examples]
    right = {
        "doc": make_doc(),
        "docs": docs,
        "stream": docs,
        "examples": examples,
        "get_examples": lambda: examples,
        "text": "Ana left",
        "texts": ["Ana left"],
        "words": ["Ha Noi"],
        "n": 2,
        "index": 0,
        "label": "NP" if getattr(component, "has_spans", False) else "N",
        "rules": rules_for(component),
        "path": name,
        "tree": "tree.RDR",
        "lexicon": "lexicon.DICT",
    }
    if hasattr(component, "to_disk"):
        component.to_disk(name)
        right["bytes_data"] = component.to_bytes()
    if "extract" in methods:
        right["crf"] = trained(name.replace("rule", "crf"))
    # Last come those that, given an odd but lawful value, leave a model that the others cannot use.
    for method in sorted(methods, key=lambda method: method in ("add_label", "initialize")):
        wrong = wrong_values()
        if method in ("get_loss", "set_annotations"):
            right["scores"], spoilt = neural_scores(component, method, docs)
            wrong |= spoilt
        yield from calls_of(f"{name}.{method}", getattr(component, method), right, wrong)


def neural_scores(component, method, docs):
    """The scores that the method takes for `docs`, and wrong ones."""
    prediction, other = component.predict(docs), component.predict([make_doc(9)])
    spoilt = wrong_potentials(prediction.potentials) | {"of_other_docs": other.potentials}
    if method == "get_loss":
        return prediction.potentials, spoilt | {"prediction": prediction}
    wrap = partial(type(prediction), prediction.names, prediction.ids)
    spoilt = {what: wrap(potentials) for what, potentials in spoilt.items()}
    return prediction, spoilt | {"potentials": prediction.potentials}


def layer_and_loss_calls():
    make_layer = registry.architectures.get("spacy_seqrules.CRFLayer.v1")
    make_loss = registry.losses.get("spacy_seqrules.CRFLoss.v1")
    vectors, truths = [np.ones((2, 4), dtype=np.float32)], [LABELS]

    def network(nO=3, nI=4, X=vectors, labels=("NP",), scheme="iob2"):
        loss = make_loss(labels, scheme)
        guesses, backprop = make_layer(nO, nI).initialize().begin_update(X)
        return loss.decode(guesses), backprop(loss.get_grad(guesses, truths))

    def without_labels():
        scores, transitions, starts = guesses
        make_loss([]).decode(type(guesses)(scores[:, :0], transitions[:0, :0], starts))

    loss = make_loss(["NP"], "iob2")
    guesses, backprop = make_layer(3, 4).initialize().begin_update(vectors)
    right = {"guesses": guesses, "gradient": guesses, "truths": truths}
    wrong = wrong_values() | wrong_potentials(guesses)
    yield from calls_of("network", network, {}, wrong | {"[narrow]": [vectors[0][:, :1]]})
    yield from calls_of("CRFLayer.backprop", backprop, right, wrong)
    yield "CRFLoss(labels=[])", without_labels
    for method in ("__call__", "get_grad", "get_loss", "decode"):
        yield from calls_of(f"CRFLoss.{method}", getattr(loss, method), right, wrong)


def corpus_calls():
    corpus.write_corpus([SENTENCE], "some.conll")
    right = {
        "vocab": NLP.vocab,
        "doc": make_doc(),
        "key": None,
        "path": "some.conll",
        "sentences": [SENTENCE],
        "gold_sentences": [LABELS],
        "predicted_sentences": [LABELS],
        "labels": LABELS,
        "spans": [(0, 1, "NP")],
        "length": 2,
    }
    for name in re.findall(r"^spacy_seqrules\.corpus\.([a-z]\w+)\(", SURFACE, re.MULTILINE):
        own = right | {"sentences": [LABELS]} if name == "detect_scheme" else right
        yield from calls_of(f"corpus.{name}", getattr(corpus, name), own, wrong_values())
    for column in ("word", "tag", "pos", "morph", "head", "chunk", "ent", "mine"):
        for what, value in wrong_values().items():
            for values in ([value] * 3, [value]):
                sentence = corpus.Sentence(SENTENCE.columns | {column: values})
                call = partial(corpus.make_doc, NLP.vocab, [sentence])
                yield f"corpus.make_doc({column}={len(values)}*{what})", call


def estimator_calls():
    right = {"X": [FEATURES], "y": [LABELS], "xseq": FEATURES, "path": "some.crfsuite"}
    wrong = wrong_values()
    wrong |= {f"[[{what}]]": [[value] * 2] for what, value in wrong.items()} | {
        f"[{{{what}}}]": [{"word": value}] * 2 for what, value in wrong.items()
    }
    for name, method in vars(CRF).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            crf = CRF(max_iterations=2).fit([FEATURES], [LABELS])
            yield from calls_of(f"CRF.{name}", getattr(crf, name), right, wrong)

    def fit(settings):
        CRF(**{"max_iterations": 2} | settings).fit([FEATURES], [LABELS]).predict([FEATURES])

    # Naming a line search hands L-BFGS to CRFsuite, as the other algorithms are.
    algorithms = [{"algorithm": name} for name in ("lbfgs", "l2sgd", "ap", "pa", "arow")]
    for base in [*algorithms, {"linesearch": "MoreThuente"}]:
        for parameter in sorted(inspect.signature(CRF).parameters.keys() - {"max_iterations"}):
            for what in ("text", "-1", "0", "huge", "nan"):
                call = partial(fit, base | {parameter: wrong[what]})
                yield f"CRF({next(iter(base.values()))}, {parameter}={what})", call


def all_calls():
    methods = {}
    components = SURFACE.partition("# Registered functions")[0]
    for name, method in re.findall(r"^(\w+)\.(\w+)\(", components, re.MULTILINE):
        methods.setdefault(name, []).append(method)
    for name in methods:
        yield from component_calls(name, methods[name])
    yield from layer_and_loss_calls()
    yield from corpus_calls()
    yield from estimator_calls()


def outcome_of(call):
    try:
        result = call()
        if isinstance(result, Iterator):
            list(result)
    except Exception as error:
        return " ".join(f"{type(error).__name__}: {error}".split())
    return "returned"


def prepare():
    faulthandler.enable()
    warnings.simplefilter("ignore")
    # Kiwi's own model takes seconds to load, and sees only strings.
    kiwi._analyser = lambda: SimpleNamespace(tokenize=lambda text: [])


if __name__ == "__main__":
    prepare()
    report, sys.stdout = sys.stdout, open(os.devnull, "w")  # noqa: SIM115 (for verbose trainers)
    for text, call in all_calls():
        print(text, end=" -> ", file=report, flush=True)
        print(outcome_of(call), file=report)
