import pickle

import pytest
import spacy
from spacy.cli.train import train as spacy_train
from spacy.tokens import Doc

from spacy_seqrules.corpus import make_examples
from spacy_seqrules.errors import SeqRulesError, SeqRulesWarning

pytestmark = pytest.mark.usefixtures("few_special_cases")

GRAMMAR = """\
IF tag[0] = "N" THEN I-NP
  EXCEPT IF lower[0] = "order" THEN O
    EXCEPT IF tag[-1] = "D" THEN I-NP
IF tag[0] = "D" THEN LEFT-NP
IF tag[0] = "D" THEN BREAK-NP
IF tag[0] = "A" THEN LEFT-NP
IF tag[0] = "C" THEN LINK-NP
IF tag[0] = "S" THEN RIGHT-NP
IF tag[0] = "PRO" THEN B-NP
IF tag[0] = "A" THEN I-ADJP
IF tag[0] = "P" THEN I-PP
IF tag[0] = "P" AND lower[0] = "if" THEN I-SBAR
IF lower[0] = "um" THEN O
IF tag[0] = "X" AND label[-1] = "B-NP" THEN I-NP
IF tag[0] = "X" AND label[-1] = "I-NP" THEN I-NP
"""


def chunks(doc):
    return [(span.text, span.label_) for span in doc.spans["chunks"]]


def tagged(nlp, text):
    words, tags = zip(*(each.split("/") for each in text.split()))
    return Doc(nlp.vocab, words=list(words), tags=list(tags))


def by_hand(folder, text):
    (folder / "my.rules").write_text(text)
    nlp = spacy.blank("en")
    nlp.add_pipe("allis_chunker", config={"rules": str(folder / "my.rules")})
    return nlp


@pytest.fixture(scope="module")
def grammar(tmp_path_factory):
    return by_hand(tmp_path_factory.mktemp("grammar"), GRAMMAR)


@pytest.fixture(scope="module")
def learnt(train):
    return train(rdr_tagger={}, allis_chunker={})


@pytest.mark.parametrize(
    "text, expected",
    [
        ("the/D big/A dog/N too/S", "[NP the big dog too]"),
        ("the/D and/C too/S", ""),
        ("is/V big/A", "[ADJP big]"),
        ("dogs/N the/D cat/N", "[NP dogs][NP the cat]"),
        ("dogs/N and/C the/D cat/N and/C", "[NP dogs and the cat]"),
        ("the/D it/PRO we/PRO", "[NP it][NP we]"),
        ("in/P order/N an/D order/N", "[PP in][NP an order]"),
        ("if/P", "[SBAR if]"),
        ("the/D um/N dog/N", "[NP dog]"),
        ("a/N b/X c/X d/X e/X f/X", "[NP a b c d e f]"),
    ],
)
def test_a_file_written_by_hand(grammar, text, expected):
    found = chunks(grammar(tagged(grammar, text)))
    assert "".join(f"[{label} {words}]" for words, label in found) == expected


def test_explain_shows_the_chain_of_exceptions(grammar):
    doc = tagged(grammar, "in/P order/N a/D order/N big/A dog/N x/V")
    said = grammar.get_pipe("allis_chunker").explain(doc)
    assert [(each.label, [reason.line for reason in each.reasons]) for each in said] == [
        ("B-PP", [11]),
        ("O", [1, 2]),
        ("B-NP", [4, 5]),
        ("I-NP", [1, 2, 3]),
        ("I-NP", [6, 10]),
        ("I-NP", [1]),
        ("O", []),
    ]
    assert said[1].reasons[1].text == 'EXCEPT IF lower[0] = "order" THEN O'


@pytest.mark.parametrize(
    "conclusion, problem",
    [("NP", "no ALLiS label"), ("I-NP VOTES 2", "no vote"), ("NOT I-NP", "NOT and WEIGHT")],
)
def test_a_rule_that_means_nothing_here_is_refused(tmp_path, conclusion, problem):
    with pytest.raises(SeqRulesError, match=f"line 2: .*{problem}"):
        by_hand(tmp_path, f"\nIF TRUE THEN {conclusion}\n")("a")


def test_docs_with_little_in_them(learnt, grammar):
    for text in ("", " \n"):
        assert chunks(doc := learnt(text)) == learnt.get_pipe("allis_chunker").explain(doc) == []
    assert ("the \n market", "NP") in chunks(learnt(" They left the \n market."))
    with pytest.raises(SeqRulesError, match="'tag'"):
        grammar("No tags here")


def test_every_copy_chunks_alike(learnt, text, tmp_path):
    learnt.to_disk(tmp_path)
    blank = spacy.util.load_model_from_config(learnt.config)
    own = learnt.get_pipe("allis_chunker")
    copies = (
        spacy.load(tmp_path),
        blank.from_bytes(learnt.to_bytes()),
        pickle.loads(pickle.dumps(learnt)),
    )
    assert "a bit" in [span.text for span in learnt(text).noun_chunks]
    for copy in copies:
        assert chunks(copy(text)) == chunks(learnt(text))
        assert copy.get_pipe("allis_chunker").to_bytes() == own.to_bytes()
        assert copy.get_pipe("allis_chunker").categories == own.categories != ""
    assert list(map(chunks, learnt.pipe([text] * 2, n_process=2))) == [chunks(learnt(text))] * 2


def test_an_untrained_one_is_saved_but_does_not_run(tmp_path):
    nlp = spacy.blank("en")
    nlp.add_pipe("allis_chunker")
    nlp.to_disk(tmp_path)
    with pytest.raises(SeqRulesError, match="has no rules"):
        spacy.load(tmp_path)("a")


def test_edited_rules_run_on_the_next_load(learnt, tmp_path):
    learnt.to_disk(tmp_path)
    with open(tmp_path / "allis_chunker/rules.txt", "a") as file:
        file.write('IF lower[0] = "market" THEN O\n')
    (tmp_path / "allis_chunker/categories.txt").unlink()
    assert ("the market", "NP") in chunks(learnt("They left the market."))
    assert "market" not in str(chunks(spacy.load(tmp_path)("They left the market.")))


def test_edited_categories_guide_the_next_training(learnt, sentences, tmp_path):
    learnt.to_disk(tmp_path)
    rule, file = 'IF tag[0] = "JJ" THEN LEFT-NP', tmp_path / "allis_chunker/categories.txt"
    file.write_text(file.read_text().replace("NP nuclei", "NP nuclei JJ"))
    with pytest.warns(SeqRulesWarning, match="only guide learning"):
        nlp = spacy.load(tmp_path)
    chunker = nlp.get_pipe("allis_chunker")
    assert rule in chunker.compiled_rules.text
    nlp.initialize(lambda: make_examples(nlp.vocab, sentences))
    assert rule not in chunker.compiled_rules.text
    assert "NP nuclei JJ" in chunker.categories


def test_a_file_of_categories_is_checked_against_the_corpus(train, tmp_path):
    config = {"allis_chunker": {"categories": str(tmp_path / "mine")}, "given": ["tag"]}
    (tmp_path / "mine").write_text("NP linkers CCC\n")
    with pytest.warns(SeqRulesWarning, match="'CCC', which is no tag"):
        assert "NP linkers CCC\n" in train(**config).get_pipe("allis_chunker").categories
    (tmp_path / "mine").write_text("NX linkers CC\n")
    with pytest.raises(SeqRulesError, match="no chunks of the type 'NX'"):
        train(**config)


@pytest.mark.parametrize(
    "config, problem",
    [
        ({"types": ["np"]}, "Choose `types` from"),
        ({"types": []}, "is empty"),
        ({"theta": 1.0}, "theta must be"),
        ({"rules": "a", "types": ["NP"]}, "nothing is learnt"),
        ({"categories": "a", "knowledge": False}, "Set knowledge"),
    ],
)
def test_bad_settings(train, config, problem):
    with pytest.raises(SeqRulesError, match=problem):
        train(given=["tag"], allis_chunker=config)


def test_without_tags_it_does_without(train, unseen):
    with pytest.warns(SeqRulesWarning, match="no tags"):
        nlp = train(allis_chunker={})
    assert nlp.get_pipe("allis_chunker").inputs == []
    assert nlp.evaluate(list(make_examples(nlp.vocab, unseen)))["spans_chunks_f"] > 0.3


def test_a_word_list_reaches_words_that_training_never_saw(train, example, tmp_path):
    (tmp_path / "pets").write_text("cat\ndog\nrat\nhen\n")
    examples = []
    for word in ("cat", "dog", "rat", "run", "sit", "eat", "fly"):
        spans = {"chunks": [(0, 3, "NP")] * (word in ("cat", "dog", "rat"))}
        examples.append(example(word, spans=spans))
    with pytest.warns(SeqRulesWarning, match="no tags"):
        nlp = train(examples, allis_chunker={"word_lists": {"pet": str(tmp_path / "pets")}})
    assert [chunks(nlp(word)) for word in ("hen", "hop")] == [[("hen", "NP")], []]


def test_spacy_train_gives_the_same_rules(learnt, corpus, tmp_path):
    config = learnt.config.copy()
    reader = {"@readers": "spacy_seqrules.Corpus.v1", "path": str(corpus)}
    config["corpora"] = {"train": reader, "dev": {**reader, "limit": 20}}
    config["training"]["max_steps"] = 1
    config.to_disk(tmp_path / "config.cfg")
    spacy_train(tmp_path / "config.cfg", tmp_path)
    nlp = spacy.load(tmp_path / "model-best")
    assert nlp.meta["performance"]["spans_chunks_f"] > 0.7
    assert nlp.get_pipe("allis_chunker").rules == learnt.get_pipe("allis_chunker").rules
