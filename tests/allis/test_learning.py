import random
from dataclasses import replace

import pytest
import spacy

from spacy_seqrules.allis.categories import parse_categories
from spacy_seqrules.allis.learner import Search
from spacy_seqrules.corpus import make_examples, read_corpus
from spacy_seqrules.rules.rule import format_rule, walk


@pytest.fixture
def read(tmp_path):
    def read(sentences):
        """Each sentence is a string of word/tag/label."""
        rows = ("\n".join(each.split()).replace("/", " ") for each in sentences)
        (tmp_path / "corpus").write_text("\n\n".join(rows), "utf-8")
        return list(read_corpus(tmp_path / "corpus", columns=["word", "tag", "chunk"]))

    return read


def examples(nlp, sentences):
    return list(make_examples(nlp.vocab, sentences, given=["tag"], sentences_per_doc=200))


def fit(sentences, **config):
    nlp = spacy.blank("xx")
    chunker = nlp.add_pipe("allis_chunker", config=config)
    nlp.initialize(lambda: examples(nlp, sentences))
    return nlp, chunker


def f1(nlp, sentences):
    found, wanted = set(), set()
    for n, each in enumerate(examples(nlp, sentences)):
        for spans, doc in ((found, nlp(each.predicted)), (wanted, each.reference)):
            spans |= {(n, span.start, span.end, span.label_) for span in doc.spans["chunks"]}
    return 2 * len(found & wanted) / (len(found) + len(wanted))


def outline(chunker):
    return [
        (depth, format_rule(rule), rule.measures["frequency"], rule.measures["accuracy"])
        for depth, rule in walk(chunker.rules.rules)
    ]


NESTED = [
    *(f"{before}/P/O {noun}/N/B-NP" for before in ("in", "of") for noun in ["cat", "dog"] * 10),
    *["in/P/O order/N/O"] * 8,
    *["of/P/O order/N/B-NP"] * 2,
]
PAPER = {"knowledge": False, "by_gain": False, "with_exceptions": False, "theta": 0.75}


def test_a_rule_its_exception_and_the_exception_to_that(read):
    assert outline(fit(read(NESTED), **PAPER)[1]) == [
        (0, 'IF tag[0] = "N" THEN I-NP', 50, 0.84),
        (1, 'IF lower[0] = "order" THEN O', 10, 0.8),
        (2, 'IF lower[-1] = "of" THEN I-NP', 2, 1),
    ]


@pytest.mark.parametrize(
    "setting, n_rules", [({"depth": 0}, 1), ({"depth": 1}, 2), ({"min_coverage": 3}, 2),
                         ({"context": 0}, 2), ({"words": False}, 1)]
)  # fmt: skip
def test_each_limit_binds(read, setting, n_rules):
    assert len(outline(fit(read(NESTED), **PAPER, **setting)[1])) == n_rules


def test_a_rule_below_theta_is_specialized_unless_its_exceptions_redeem_it(read):
    settings = {**PAPER, "theta": 0.9}
    alone = outline(fit(read(NESTED), **settings)[1])
    assert all(" AND " in text and accuracy > 0.9 for _, text, _, accuracy in alone)
    together = outline(fit(read(NESTED), **{**settings, "with_exceptions": True})[1])
    assert together[0][1] == 'IF tag[0] = "N" THEN I-NP'


def test_gain_prefers_one_wide_rule_to_the_first_in_order(read):
    corpus = read(
        f"{word}/X/{label} a/{tag}/O"
        for word, label, tag in [
            *((f"yes{n}", "B-NP", "Y") for n in range(5)),
            *((f"no{n}", "O", "Z") for n in range(5)),
        ]
        * 2
    )
    assert len(outline(fit(corpus, **PAPER)[1])) == 5
    assert outline(fit(corpus, **{**PAPER, "by_gain": True})[1]) == [
        (0, 'IF tag[0] = "X" AND tag[1] = "Y" THEN I-NP', 10, 1)
    ]


def test_the_previous_label_reaches_past_the_context(read):
    corpus = read(["a/A/B-NP b/B/I-NP"] * 9 + ["c/C/O b/B/O"] * 2)
    assert f1(fit(corpus, context=0, knowledge=False)[0], corpus) < 1
    nlp, chunker = fit(corpus, context=0, knowledge=False, previous_label=True)
    assert "label[-1]" in chunker.compiled_rules.text
    assert f1(nlp, corpus) == 1


def test_the_token_comes_before_its_neighbours_and_tags_before_words():
    templates = [" ".join(map(str, each.atoms)) for each in Search().templates("tag")]
    order = ["", "lower[0]", "tag[1]", "lower[1]", "tag[1] tag[2]"]
    assert sorted(order, key=templates.index) == order


def head_final(seed, n):
    """Modifiers, a noun and its particles; then verbs and their endings. Few nouns stand alone."""
    choose = random.Random(seed)

    def phrase(name, *parts):
        tags = [tag for tag, chance in parts if choose.random() < chance]
        return [
            f"{tag}{choose.randrange(40)}/{tag}/{'I' if i else 'B'}-{name}"
            for i, tag in enumerate(tags)
        ]

    for _ in range(n):
        words = []
        for _ in range(choose.randint(1, 3)):
            words += phrase("NX", ("mmd", 0.3), ("ncn", 1), ("xsn", 0.2), ("jco", 0.97))
        words += phrase("VX", ("mag", 0.2), ("pvg", 1), ("ep", 0.5), ("ef", 1))
        yield " ".join([*words, "./sf/O"])


def test_a_head_final_language_with_other_tags(read):
    nlp, chunker = fit(read(head_final(0, 400)))
    categories = parse_categories(chunker.categories.split("\n"), "categories")["NX"]
    assert set(categories["nuclei"]) == {"ncn"}
    assert set(categories["left_adjuncts"]) == {"mmd"}
    assert set(categories["right_adjuncts"]) == {"xsn", "jco"}
    assert 'IF tag[0] = "jco" THEN RIGHT-NX' in chunker.compiled_rules.text
    assert f1(nlp, read(head_final(1, 200))) > 0.99


def test_conll2000(conll2000):
    train, test = (list(read_corpus(conll2000 / name)) for name in ("train.txt", "test.txt"))
    nlp, chunker = fit(train)
    (nouns,) = (
        rule for rule in chunker.rules.rules if format_rule(rule) == 'IF tag[0] = "NN" THEN I-NP'
    )
    assert any(
        'lower[0] = "order"' in format_rule(rule) for rule in nouns.exceptions
    )  # in order to
    assert (with_exceptions := f1(nlp, test)) >= 0.9209
    bare = (replace(rule, exceptions=()) for rule in chunker.rules.rules)
    chunker.set_rules(chunker.rules.with_rules(bare))
    assert f1(nlp, test) < with_exceptions - 0.015
