"""A page that shows how a pipeline does on a corpus, and why."""

import os
from collections.abc import Collection, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from spacy.language import Language

from ..arrays import offsets_of
from ..corpus import Sentence
from ..errors import warn
from ..explanation import Explanation
from ..files.atomic import open_output
from ..files.binary import StrPath, source_name
from ..progress import progress_bar
from ..report.chapter import chapter, judgements
from ..report.figures import transitions
from ..report.limits import MAX_RULES, MAX_TOKENS
from ..report.output import Output
from ..report.page import render
from ..report.rule_table import rule_table
from ..report.selection import choose_sentences
from ..report.text import visible
from ..user_code import import_code
from .common.components import able_to, choose_components, labellers
from .common.corpora import examples_of, on_own_tokens, read_for, supply_columns, with_words
from .common.outputs import check_scored, outputs_of
from .common.paths import check_apart
from .common.pipelines import load_pipeline
from .common.segmenting import SEGMENTER, syllable_output
from .explain import explain_pipeline


def report(
    model: StrPath,
    corpus: StrPath,
    output: StrPath | None,
    *,
    component: str | None = None,
    max_tokens: int = MAX_TOKENS,
    max_rules: int = MAX_RULES,
    given: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    code: Iterable[StrPath] = (),
) -> None:
    """Scores cover the whole corpus. The limits are on the sentences and rules that are shown."""
    check_apart(corpus, output)
    import_code(code)
    nlp = load_pipeline(model)
    given = supply_columns(nlp, given)
    chosen = choose_components(
        model, able_to(nlp, "explain"), component, kind="labeller left to run"
    )
    for chain in able_to(nlp, "marginals").values():
        chain.confidence = True
    with open_output(output) as stream:  # A path that cannot be written fails before the work.
        sentences = with_words(
            read_for(nlp, corpus, given=given, columns=columns, encoding=encoding)
        )
        outputs = {
            key: output
            for key, output in outputs_of(nlp, sentences, given).items()
            if key in chosen
        }
        if SEGMENTER not in chosen:
            check_scored(outputs.values(), source_name(corpus))
        sentences = on_own_tokens(sentences)
        data = _contents(nlp, sentences, outputs, given, max_tokens, max_rules)
        # Its tokens are syllables, so its section has sentences of its own.
        if SEGMENTER in chosen:
            syllables, outputs = syllable_output(chosen[SEGMENTER], sentences)
            section = _contents(nlp, syllables, outputs, given, max_tokens, max_rules, sentences)
            text = {key: section[key] for key in ("words", "starts", "places")}
            data["components"].insert(0, section["components"][0] | {"text": text})
        names = {"model": _short(model), "corpus": _short(source_name(corpus))}
        stream.write(render("{model} on {corpus}".format_map(names), data | names))


def _short(path: StrPath) -> str:
    """Pages get passed around, so they name no more of a path than tells it from others."""
    *_, folder, name = ("", *Path(os.path.abspath(path)).parts)
    return visible(f"{folder}/{name}" if name in ("model-best", "model-last") else name)


def _contents(
    nlp: Language,
    sentences: Sequence[Sentence],
    outputs: dict[str, Output],
    given: Collection[str],
    max_tokens: int,
    max_rules: int,
    texts: Sequence[Sentence] = (),
) -> dict[str, Any]:
    """`texts` are the sentences as components take them, if those that are shown differ."""
    lengths = list(map(len, sentences))
    starts = offsets_of(lengths).tolist()
    numbers = choose_sentences(lengths, outputs.values(), max_tokens)
    if not numbers:
        warn("Every sentence is longer than --max-tokens, so the page shows none.")
    shown = [sentences[number] for number in numbers]
    tokens = [token for number in numbers for token in range(starts[number], starts[number + 1])]
    explanations = _explanations(
        nlp, [(texts or sentences)[number] for number in numbers], given, outputs
    )
    return {
        "version": version("spacy-seqrules"),
        "lang": "" if nlp.lang == "xx" else nlp.lang,
        "direction": nlp.vocab.writing_system["direction"],
        "given": list(map(visible, given)),
        "nSentences": len(sentences),
        "nTokens": starts[-1],
        "words": [visible(word) for sentence in shown for word in sentence.words],
        "starts": offsets_of(list(map(len, shown))).tolist(),
        "places": _places(sentences, numbers),
        "components": [
            _component(nlp, name, output, tokens, explanations.pop(name), max_rules)
            for name, output in outputs.items()
        ],
    }


def _places(sentences: Sequence[Sentence], numbers: Iterable[int]) -> list[str]:
    """Where to find each of the numbered sentences in the corpus."""
    has_files = len({sentence.source for sentence in sentences}) > 1
    places = []
    for number in numbers:
        sentence = sentences[number]
        place = f"line {sentence.lines[0]}" if sentence.lines else f"sentence {number + 1}"
        places.append(f"{_short(sentence.source)}, {place}" if has_files else place)
    return places


def _explanations(
    nlp: Language, sentences: Sequence[Sentence], given: Collection[str], names: Collection[str]
) -> dict[str, list[Explanation]]:
    explanations: dict[str, list[Explanation]] = {name: [] for name in names}
    with progress_bar("Explaining", unit="tokens", total=sum(map(len, sentences))) as bar:
        for example in examples_of(nlp, sentences, given):
            for labeller, found in explain_pipeline(nlp, example.predicted, names):
                explanations[labeller.name] += found
            bar.update(len(example.reference))
    return explanations


def _component(
    nlp: Language,
    name: str,
    output: Output,
    tokens: Sequence[int],
    explanations: Sequence[Explanation],
    max_rules: int,
) -> dict[str, Any]:
    trained, data = able_to(nlp, "explain")[name].trained, chapter(output, tokens, explanations)
    data |= {"name": visible(name), "writesLabels": name in (SEGMENTER, *labellers(nlp))}
    if name in able_to(nlp, "marginals"):
        model = trained.model
        data |= {
            "transitions": transitions(model.chain, output),
            "nWeights": len(model.weights.values),
        }
    if (compiled := trained.compiled_rules) and compiled.file.rules:
        table = rule_table(compiled.file, explanations, judgements(output, tokens), max_rules)
        data["rules"] = table | {"file": visible(Path(compiled.file.source).name)}
    return data
