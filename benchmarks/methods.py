"""Every method on the same tasks: a treebank, CoNLL-2000 chunks and CoNLL-2003 entities."""

from collections.abc import Iterator, Sequence

import spacy
from spacy.language import Language

from spacy_seqrules import FaithfulMethod
from spacy_seqrules.corpus import Sentence, make_doc, make_examples, read_corpus

from .accuracy import f_score
from .tables import Table
from .workbench import Workbench, fit_pipeline

_RULES = {
    "1,000 extracted rules": FaithfulMethod(),
    "the same with `--sets`": FaithfulMethod(sets=True),
}


def run(bench: Workbench) -> Iterator[Table]:
    treebank, treebank_test = (
        list(read_corpus(bench.corpora / "ud" / f"en_ewt-ud-{part}.conllu"))
        for part in ("dev", "test")
    )
    news, news_test = bench.conll2003["train"], bench.conll2003["testb"]

    def row(
        name: str, tagger: Language | None, chunker: Language, recognizer: Language | None
    ) -> None:
        tags = (
            tagger and tagger.evaluate(list(make_examples(tagger.vocab, treebank_test)))["tag_acc"]
        )
        chunks = bench.score(chunker, "spans_chunks_f", ["tag"])
        table.add(
            name,
            100 * tags if tags else "",
            chunks,
            f_score(recognizer, news_test) if recognizer else "",
        )

    table = Table("methods", ("Method", "Tags, %", "Chunks, F1", "Entities, F1"))
    crfs = fit_pipeline(treebank, {"crf_tagger": {}}).nlp, bench.chunker.nlp, bench.recognizer.nlp
    row("CRF", *crfs)
    for name, method in _RULES.items():
        row(
            name,
            *(
                _extracted(crf, text, method)
                for crf, text in zip(crfs, (treebank, bench.train, news))
            ),
        )
    row(
        "Ripple Down Rules",
        fit_pipeline(treebank, {"rdr_tagger": {}}).nlp,
        fit_pipeline(bench.train, {"rdr_chunker": {}}, ["tag"]).nlp,
        fit_pipeline(news, {"rdr_ner": {}}).nlp,
    )
    row("ALLiS", None, fit_pipeline(bench.train, {"allis_chunker": {}}, ["tag"]).nlp, None)
    yield table

    nlp = spacy.blank("en")
    nlp.add_pipe("crf_ner", source=bench.recognizer.nlp)
    before, tree = f_score(nlp, news_test), nlp.add_pipe("rdr_ner")
    tree.initialize(lambda: make_examples(nlp.vocab, bench.conll2003["testa"]), nlp=nlp)
    table = Table("correcting")
    table.judge(
        "F1 with `rdr_ner` from testa behind `crf_ner`", f_score(nlp, news_test), f"≥ {before:.2f}"
    )
    yield table


def _extracted(source: Language, text: Sequence[Sentence], method: FaithfulMethod) -> Language:
    (name, crf), nlp = source.pipeline[0], spacy.blank("en", vocab=source.vocab)
    docs = [make_doc(nlp.vocab, text, crf.inputs)]
    nlp.add_pipe(name.replace("crf", "rule")).extract(crf, docs, method)
    return nlp
