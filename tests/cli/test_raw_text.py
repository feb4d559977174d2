"""On raw text, every score is that of `nlp(text)`."""

import json
import random
from pathlib import Path

import pytest
import spacy

INPUTS = Path(__file__).parents[1] / "corpus" / "inputs"
NAMES = ["Ines", "Dr. Voss", "森田", "Ulmenstr. 3", "St. Quarrow", "Pia🙂", "Noor\nLind"]
FILLERS = ["saw", "left.", "Then", "😀", "に住む", "etc.", "room12", "(", "and/or", "--"]
GAPS = [" ", " ", " ", "", "\n", "\n\n", "\r\n", "  "]


def make_records(seed, n):
    rng, records = random.Random(seed), []
    for _ in range(n):
        text, spans = "", []
        for _ in range(rng.randint(2, 9)):
            if rng.random() < 0.35:
                name = rng.choice(NAMES)
                spans.append([len(text), len(text) + len(name), "AB"[NAMES.index(name) % 2]])
                text += name
            else:
                text += rng.choice(FILLERS)
            text += rng.choice(GAPS)
        records.append({"text": text, "spans": spans} if rng.random() < 0.9 else {"text": text})
    return records


def save(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records), "utf-8")
    return path


def count(model, records):
    """Gold, found and right spans, with nothing of ours but the saved pipeline."""
    nlp, gold, found = spacy.load(model), set(), set()
    for number, record in enumerate(records):
        if "spans" in record:
            gold |= {(number, *span) for span in record["spans"]}
            found |= {
                (number, e.start_char, e.end_char, e.label_) for e in nlp(record["text"]).ents
            }
    return len(gold), len(found), len(gold & found)


@pytest.mark.parametrize("seed, adapts", [(0, "true"), (1, "false"), (2, "characters")])
def test_scores_equal_an_independent_count(run, page_data, tmp_path, seed, adapts):
    records, model = make_records(seed + 100, 60), tmp_path / "model"
    train, test = save(tmp_path / "a.jsonl", make_records(seed, 50)), save(tmp_path / "b", records)
    options = ("--dev", test, "--set", f"crf_ner.adapt_tokenizer={adapts}")
    printed = run("train", "crf_ner", train, "-o", model, *options).stdout
    gold, found, right = count(model, records)
    f = 2 * right / (gold + found)
    assert f > 0.3 and (f < 1 or adapts == "characters")
    assert printed.split()[-2:] == [f"{100 * f:.2f}", str(gold)]
    result = run("evaluate", model, test, "--json")
    scores = json.loads(result.stdout)
    assert [scores["ents_p"], scores["ents_r"]] == pytest.approx([right / found, right / gold])
    assert "gold tokens" not in result.stderr
    compared = json.loads(run("compare", model, model, "--corpus", test, "--json").stdout)
    assert compared["scores"]["ent F"][0]["score"] == pytest.approx(f)
    page = run("report", model, test, "-o", "-").stdout
    data = page_data(page)
    assert data["components"][0]["scores"]["overall"] == [gold, found, right]


def test_tune_scores_the_pipeline_on_the_text(run, tmp_path):
    train, records = save(tmp_path / "a", make_records(3, 30)), make_records(4, 30)
    dev = save(tmp_path / "b", records)
    _, c1, c2, score, _ = (
        run("tune", "crf_ner", train, "--dev", dev).stderr.split("weights\n")[1].split()[:5]
    )
    settings = ("--set", f"crf_ner.c1={c1}", "--set", f"crf_ner.c2={c2}")
    run("train", "crf_ner", train, "-o", tmp_path / "model", *settings)
    gold, found, right = count(tmp_path / "model", records)
    assert score == f"{200 * right / (gold + found):.2f}"


def entities(model, text):
    return [span.text for span in spacy.load(model)(text).ents]


def test_text_without_spaces_needs_no_package(run, tmp_path):
    corpus = INPUTS / "cjk-spans-leak-into-tokens" / "input.jsonl"
    assert "--lang ja" in run("train", "crf_ner", corpus, "-o", tmp_path).stderr
    assert entities(tmp_path, "森田さんは青浜市に住んでいる。") == ["森田", "青浜市"]
    corpus = INPUTS / "chinese-chars-default-lang" / "input.bmes"
    assert "--lang zh" in run("train", "crf_ner", corpus, "-o", tmp_path).stderr
    assert entities(tmp_path, "林小禾住在青浜。") == ["林小禾", "青浜"]


def test_a_guessed_end_cuts_no_address(run, tmp_path):
    corpus, model = INPUTS / "entity-with-stop" / "train.jsonl", tmp_path / "model"
    run("convert", corpus, tmp_path / "tokens.conll", "--lang", "de")
    text = "Das Lager liegt in der Birkenstr. 9 am Ufer."
    for source in (corpus, tmp_path / "tokens.conll"):
        run("train", "crf_ner", source, "--lang", "de", "-o", model)
        assert entities(model, text) == ["Birkenstr. 9"]
        assert "9\tI-ADDR" in run("annotate", model, input=text).stdout


def test_edges_inside_tokens_are_mended_or_counted(run, tmp_path):
    corpus = INPUTS / "gold-splits-tokens" / "train.jsonl"
    assert "between a letter and a digit" in run("train", "crf_ner", corpus, "-o", tmp_path).stderr
    assert entities(tmp_path, "room77 is free") == ["77"]
    options = ("--set", "crf_ner.adapt_tokenizer=false", "--dev", corpus)
    result = run("train", "crf_ner", corpus, "-o", tmp_path, *options)
    assert "20 of 20 spans start or end inside a token" in result.stderr
    assert result.stdout.split()[-2:] == ["0.00", "20"]


def test_an_unlabelled_neighbour_hides_no_span(run, tmp_path):
    corpus = INPUTS / "evaluate-drops-edge-spans" / "input.jsonl"
    run("convert", corpus, tmp_path / "tokens.conll")
    run("train", "crf_ner", corpus, "-o", tmp_path / "model")
    for source in (corpus, tmp_path / "tokens.conll"):
        assert run("evaluate", tmp_path / "model", source).stdout.split()[-1] == "4"


def test_a_corpus_of_tokens_is_scored_as_text_on_request(run, tmp_path):
    corpus = "Ines B-PER\nleft O\nRiga/Cork B-LOC\n\n" * 5
    run("train", "crf_ner", "-", "-o", tmp_path, input=corpus)
    gold = run("evaluate", tmp_path, "-", "--json", input=corpus)
    assert json.loads(gold.stdout)["ents_f"] == 1 and "gold tokens" in gold.stderr
    raw = run("evaluate", tmp_path, "-", "--json", "--raw", input=corpus)
    record = {"text": "Ines left Riga/Cork", "spans": [[0, 4, "PER"], [10, 19, "LOC"]]}
    wanted, found, right = count(tmp_path, [record])
    assert json.loads(raw.stdout)["ents_f"] == 2 * right / (wanted + found) < 1


def test_stop_words_show_a_wrong_language(run, tmp_path):
    words = "el perro de la casa es un amigo para los que"
    rows = "".join(f"{word} X\n" for word in words.split())
    assert (
        "--lang es"
        in run("train", "crf_tagger", "-", "-o", tmp_path, input=f"{rows}\n" * 12).stderr
    )
    assert (
        "--lang"
        not in run(
            "train", "crf_tagger", "-", "--lang", "es", "-o", tmp_path, input=f"{rows}\n" * 12
        ).stderr
    )


def test_line_breaks_are_features(run, tmp_path):
    words = ["alpha", "beta", "gamma", "delta"]
    records = []
    for first in words:
        for second in words:
            records.append(
                {
                    "text": f"{first}\n{second} x",
                    "spans": [[len(first) + 1, len(first + second) + 1, "N"]],
                }
            )
            records.append({"text": f"{first} {second} x", "spans": []})
    run("train", "crf_ner", save(tmp_path / "forms", records), "-o", tmp_path / "model")
    assert entities(tmp_path / "model", "new\nwords x") == ["words"]
    assert entities(tmp_path / "model", "new words x") == []


def test_an_attribute_ruler_supplies_its_attributes(run, model, held_out, training, tmp_path):
    nlp = spacy.load(model, exclude=["crf_chunker"])
    ruler = nlp.add_pipe("attribute_ruler")
    for tag in nlp.get_pipe("crf_tagger").labels:
        ruler.add([[{"TAG": tag}]], {"POS": "NOUN" if tag[0] == "N" else "X"})
    nlp.to_disk(tmp_path / "base")
    options = ("--base", tmp_path / "base", "--set", 'crf_chunker.templates=["pos[0]", "bias"]')
    assert (
        "Warning"
        not in run("train", "crf_chunker", training, "-o", tmp_path / "model", *options).stderr
    )
    assert "NOUN" in run("annotate", tmp_path / "model", input="The report is late").stdout
    assert "crf_chunker" in run("evaluate", tmp_path / "model", held_out).stdout
