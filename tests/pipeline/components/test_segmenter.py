import pickle
import random
import unicodedata

import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.cli.train import train as spacy_train
from spacy.tokens import Doc
from spacy.training import Example

from spacy_seqrules.errors import SeqRulesError

# Longest matching takes "học sinh" in the second, and only the tree can mend that.
CORPUS = ["học_sinh yêu hòa_bình .", "tôi học sinh_học .", "thuế thu_nhập cá_nhân ."] * 10
TEXT = "tôi học sinh học."
WORDS = ["tôi", "học", "sinh học", "."]


def blank(**config):
    tokenizer = {"@tokenizers": "spacy_seqrules.RDRSegmenter.v1", **config}
    return spacy.blank("vi", config={"nlp": {"tokenizer": tokenizer}})


def trained(sentences=None, **config):
    nlp = blank(**config)
    sentences = sentences or [[w.replace("_", " ") for w in line.split()] for line in CORPUS]
    docs = [Doc(nlp.vocab, words=each) for each in sentences]
    nlp.initialize(lambda: [Example(nlp.make_doc(doc.text), doc) for doc in docs])
    return nlp


def words(doc):
    return [token.text for token in doc]


@pytest.fixture(scope="module")
def nlp():
    return trained()


PIECES = st.one_of(
    st.text(max_size=4),
    st.sampled_from([*" \t\n\r\x1c\x85\xa0\u2028\u0301_.@\0", "học", " sinh", "www.", "http://"]),
)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.lists(PIECES).map("".join))
def test_the_text_is_always_the_input(nlp, text):
    doc = nlp(text)
    assert doc.text == text
    assert all(word.isspace() or word == word.strip() for word in words(doc))


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (TEXT, "|".join(WORDS)),
        ("Hoà Bình, HÒA BÌNH, hoà bình...", "Hoà Bình|,|HÒA BÌNH|,|hoà bình|..."),
        ("(TP.HCM) 1.000,5 km/h 22:06", "(|TP.HCM|)|1.000,5|km/h|22:06"),
        ("xem https://a.vn/b?c=à. a.b@c.vn.", "xem|https://a.vn/b?c=à|.|a.b@c.vn|."),
        ("xong.ăn xong.Tôi Đ.T", "xong|.|ăn|xong|.|Tôi|Đ.T"),
        (" thu\nnhập thu  nhập", " |thu|\n|nhập|thu| |nhập"),
    ],
)
def test_words(nlp, form, text, expected):
    text, expected = (unicodedata.normalize(form, each) for each in (text, expected))
    assert words(nlp(text)) == expected.split("|")


@pytest.mark.parametrize(
    "unit", ["a", "a.", "1,", " ", "www.", "http://!", "\u0301", "a-!", "học "]
)
def test_long_runs_finish(nlp, unit):
    """In quadratic time, each would take minutes."""
    text = unit * (100_000 // len(unit)) + "_"
    assert sum(len(token.text_with_ws) for token in nlp(text)) == len(text)


def test_untrained_it_matches_the_word_list(tmp_path):
    (tmp_path / "words").write_text("Học_sinh\n_\nsinh học\n", "utf-8")
    assert words(blank()(TEXT)) == ["tôi", "học", "sinh", "học", "."]
    assert words(blank(word_list=str(tmp_path / "words"))(TEXT)) == ["tôi", "học sinh", "học", "."]


def test_the_model_and_its_word_list_travel(tmp_path):
    (tmp_path / "words").write_text("đại dương\n", "utf-8")
    nlp, text = trained(word_list=str(tmp_path / "words")), f"{TEXT} đại dương"
    nlp.to_disk(tmp_path / "model")
    (tmp_path / "words").unlink()
    copies = [
        spacy.load(tmp_path / "model"),
        blank().from_bytes(nlp.to_bytes()),
        pickle.loads(pickle.dumps(nlp)),
    ]
    docs = [*(each(text) for each in copies), *nlp.pipe([text] * 2, n_process=2, batch_size=1)]
    assert list(map(words, docs)) == [[*WORDS, "đại dương"]] * 5


def test_gold_words_of_only_underscores_or_marks():
    sentence = ["thu nhập", "___", "?!", "_", "\u0301"]
    assert words(trained([sentence] * 10)(" ".join(sentence))) == sentence


def test_an_abbreviation_does_not_make_every_stop_part_of_a_word():
    rng = random.Random(0)

    def names(n):
        return ["".join(rng.choices("bcdghklmn", k=4)).title() for _ in range(n)]

    sentences = [[*names(5), "."] for _ in range(100)]
    for sentence in sentences[::10]:
        sentence[2] += "."
    doc = trained([*sentences, ["hòa bình"]])(" ".join(f"{' '.join(names(5))}." for _ in range(3)))
    assert words(doc).count(".") == 3


def test_refusals():
    with pytest.raises(SeqRulesError, match="no word of several syllables"):
        trained([["một", "hai"]])
    with pytest.raises(SeqRulesError, match="cannot read 'tag'"):
        trained(templates=["tag[0]"])
    nlp = blank()
    with pytest.raises(SeqRulesError, match="Pass lambda: examples"):
        nlp.tokenizer.initialize([])
    with pytest.raises(SeqRulesError, match="must be an Example, but is of type Doc"):
        nlp.tokenizer.initialize(lambda: [Doc(nlp.vocab, words=WORDS)])


def test_spacy_train(tmp_path):
    lines = (
        " ".join(f"{word}/T{len(word)}".replace("_", "&#32;") for word in line.split())
        for line in CORPUS
    )
    (tmp_path / "train.txt").write_text("\n".join(lines), "utf-8")
    nlp = blank()
    nlp.add_pipe("rdr_tagger")
    config = nlp.config.copy()
    reader = {"@readers": "spacy_seqrules.Corpus.v1", "path": str(tmp_path / "train.txt")}
    config["corpora"] = {"train": reader, "dev": reader}
    config["training"]["max_steps"] = 1
    config.to_disk(tmp_path / "config.cfg")
    spacy_train(tmp_path / "config.cfg", tmp_path)
    doc = spacy.load(tmp_path / "model-best")(TEXT)
    assert [(token.text, token.tag_) for token in doc] == [(w, f"T{len(w)}") for w in WORDS]
