from spacy_seqrules.features.codebook import Codebook
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.rdr.lexicon import Lexicon, RDRPOSTaggerLexicon


def test_commonest_labels_and_guesses():
    counts = {("run", "VB"): 9, ("run", "NN"): 4}
    for label, words in (("RB", "badly sadly madly"), ("NNP", "Ann Bob Eve"), ("NN", "a b c d")):
        counts |= {(word, label): 1 for word in words.split()}
    lexicon = Lexicon.learn(counts)
    words = ["run", "Run", "oddly", "Zoe", "zzz", "7"]
    assert list(map(lexicon, words)) == ["VB", "VB", "RB", "NNP", "NN", "NN"]
    assert Lexicon.from_data(lexicon.to_data()) == lexicon


def test_a_word_seen_once_is_unknown_in_rehearsal():
    words, codebook = ["the"] * 39 + ["zebra"], Codebook("text", growing=True)
    gold = Labelling.from_strings(["DT"] * 39 + ["NN"])
    lexicon, guess = Lexicon.learn_out_of_fold(codebook.encode(words)[0], codebook, gold)
    assert lexicon("zebra") == "NN"
    assert guess.to_strings() == ["DT"] * 40


def test_rdrpostaggers_order_of_guesses():
    order = [".*ating", ".*ting", ".*ing", ".*ng", "TAG4UNKN-CAPITAL"]
    guesses = {clue: clue for clue in (*order, "TAG4UNKN-NUM", "TAG4UNKN-WORD")}
    lexicon = RDRPOSTaggerLexicon({"4ever": "lower", "May": "exact", "may": "lower"}, guesses)
    assert list(map(lexicon, ["May", "MAY", "4Ever"])) == ["exact", "lower", "lower"]
    assert list(map(lexicon, ["4ating", "ating", "ting", "ing"])) == [
        *("TAG4UNKN-NUM", ".*ting", ".*ing", "TAG4UNKN-WORD")
    ]
    for clue in order:
        assert lexicon("Skating") == clue
        del guesses[clue]
