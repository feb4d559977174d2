"""The page as a user meets it, in headless Chromium."""

import re
import shutil
import unicodedata
from collections import Counter

import pytest
from spacy.tokens import Doc

from spacy_seqrules import evaluate, write_report
from spacy_seqrules.corpus import Sentence, read_corpus, write_corpus

pytestmark = pytest.mark.usefixtures("few_special_cases")

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
TREE = (
    "IF TRUE THEN NN VOTES 1",
    'IF suffix1[0] = "s" THEN NNS VOTES 5',
    '  EXCEPT IF lower[0] = "is" THEN VBZ',
    'IF lower[0] = "the" THEN DT VOTES 9',
    'IF lower[0] = "unheard-of" THEN JJ VOTES 9',
)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="module")
def window(browser):
    """A tab costs much less than a window, which a blank tab keeps open."""
    context = browser.new_context()
    context.new_page()
    return context


@pytest.fixture
def visit(window):
    """Open a page. It may raise no error, and ask for nothing but itself."""
    pages, faults = [], []

    def visit(path, width=1280):
        pages.append(page := window.new_page())
        page.set_viewport_size({"width": width, "height": 800})
        page.on("request", lambda each: each.url == path.as_uri() or faults.append(each.url))
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.goto(path.as_uri())
        page.wait_for_selector("#sentences")
        return page

    yield visit
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="module")
def make(browser, save, tmp_path_factory):
    def make(nlp, corpus, **options):
        folder = tmp_path_factory.mktemp("page")
        if isinstance(corpus, list):
            write_corpus(corpus, folder / "corpus.jsonl")
            corpus = folder / "corpus.jsonl"
        write_report(save(nlp), corpus, folder / "page.html", **options)
        return folder / "page.html"

    return make


@pytest.fixture(scope="module")
def crf_page(make, crfs, gold_file):
    return make(crfs, gold_file)


@pytest.fixture(scope="module")
def rule_page(make, with_rules, gold_file):
    return make(with_rules("rule_tagger", *TREE), gold_file)


@pytest.fixture(scope="module")
def tag_errors(crfs, gold_file):
    """How many tokens have each pair of gold and predicted tag, by spaCy's own attributes."""
    return Counter(
        (gold, token.tag_)
        for each in read_corpus(gold_file)
        for gold, token in zip(each.column("tag"), crfs(Doc(crfs.vocab, each.words)))
        if gold != token.tag_
    )


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def number(text):
    return float(text.replace("−", "-").replace(",", ""))


def test_the_scores_are_those_of_evaluate(visit, crf_page, crfs, save, gold_file):
    page, scores = visit(crf_page), evaluate(save(crfs), gold_file)
    assert texts(page, ".headline dd")[:3] == [
        f"{100 * scores[f'spans_chunks_{k}']:.2f}" for k in "fpr"
    ]
    shown = dict(zip(texts(page, "#scores tbody th"), map(number, texts(page, "#scores tbody b"))))
    expected = {name: 100 * each["f"] for name, each in scores["spans_chunks_per_type"].items()}
    assert shown == pytest.approx(expected, abs=0.0051)
    page.click("text=crf_tagger")
    assert texts(page, ".headline dd")[0] == f"{100 * scores['tag_acc']:.2f}"


def test_a_cell_leads_to_its_errors_by_keyboard(visit, crf_page, tag_errors):
    [((gold, predicted), count)] = tag_errors.most_common(1)
    page = visit(crf_page)
    page.get_by_role("button", name="crf_tagger").press("Enter")
    page.focus('#confusion [tabindex="0"]:is(td)')
    for key, selector, label in (
        ("ArrowDown", "#confusion tbody th", gold),
        ("ArrowRight", "#confusion thead span", predicted),
    ):
        for _ in range(texts(page, selector).index(label)):
            page.keyboard.press(key)
    assert page.text_content(":focus") == str(count)
    page.keyboard.press("Enter")
    assert f"{count} tokens" in page.text_content(".chip")
    assert page.get_attribute(":focus", "aria-label").endswith(f"{predicted}, gold {gold}")
    assert page.locator(".sentences > li:not(:has(.hit.mistaken))").count() == 0

    page.keyboard.press("End")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Enter")
    assert page.text_content(".panel h3") == texts(page, ".sentences li:first-child bdi")[-2]


def test_a_click_shows_the_explanation(visit, crf_page, crfs, gold_file):
    page, words = visit(crf_page), next(read_corpus(gold_file)).words
    page.uncheck("[type=checkbox]")
    page.click('[data-token="2"]')
    expected = crfs.get_pipe("crf_chunker").explain(crfs(Doc(crfs.vocab, words)))[2]
    assert texts(page, ".facts dd")[:2] == [
        f"{expected.label} {100 * expected.probability:.1f}%",
        f"{expected.runner_up} {100 * expected.runner_up_probability:.1f}%",
    ]
    weights = {reason.text: reason.weight for reason in expected.reasons}
    *shown, score = map(number, texts(page, ".weights :is(tbody, tfoot) td:nth-child(2)"))
    features = texts(page, ".weights code")
    assert shown[:-1] == pytest.approx([weights[each] for each in features], abs=0.0051)
    assert sum(shown) == pytest.approx(score) == pytest.approx(sum(weights.values()), abs=0.0051)


def test_transitions_and_calibration(visit, crf_page, crfs, gold_file):
    page, tagger = visit(crf_page), crfs.get_pipe("crf_tagger")
    assert page.locator('#transitions [title="O → E-NP: cannot follow"]').count() == 1
    page.click("text=crf_tagger")
    page.hover('#transitions [title^="DT → NN:"]')
    the_bank = tagger.explain(crfs("They left the bank."))[3]
    [weight] = [each.weight for each in the_bank.reasons if each.text == 'label[-1] = "DT"']
    assert page.text_content("#transitions .readout") == f"DT → NN: {weight:+.2f}"

    gaps = Counter()
    sentences = list(read_corpus(gold_file))
    for sentence in sentences:
        explained = tagger.explain(Doc(crfs.vocab, sentence.words))
        for gold, each in zip(sentence.column("tag"), explained):
            gaps[min(int(10 * each.probability), 9)] += each.probability - (gold == each.label)
    error = sum(map(abs, gaps.values())) / sum(map(len, sentences))
    assert float(page.text_content("#calibration .readout").split()[-1]) == pytest.approx(
        error, abs=6e-4
    )
    assert page.locator("#calibration circle").count() == len(gaps)


def test_rules_sort_filter_unfold_and_lead_to_examples(visit, rule_page, gold_file):
    page = visit(rule_page)
    words = [word.lower() for each in read_corpus(gold_file) for word in each.words]

    def lines():
        return list(map(int, texts(page, "#rules tbody td:first-child")))

    page.click("#rules th >> text=Line")
    assert lines() == [1, 2, 4, 5]
    page.click("#rules th >> text=Line")
    page.click("text=1 exception")
    assert lines() == [5, 4, 2, 3, 1]
    holds, fired = map(number, texts(page, '[data-line="2"] td')[2:4])
    assert (holds, holds - fired) == (sum(w.endswith("s") for w in words), words.count("is"))

    page.fill("#rules [type=search]", "vbz")
    assert lines() == [2, 3]
    page.click('[data-line="3"] .examples')
    page.click(".example >> nth=0")
    assert page.text_content(".panel h3").lower() == "is"
    assert texts(page, ".panel li p") == ["overridden line 2", "fired line 3", "overridden line 1"]
    page.click(".panel >> text=line 1")
    assert page.get_attribute(":focus", "data-line") == "1"


def test_a_page_says_what_it_leaves_out(visit, make, with_rules, gold_file, rule_page):
    page = visit(make(with_rules("rule_tagger", *TREE), gold_file, max_rules=2, max_tokens=200))
    assert "leaves out 3 of 5 rules" in page.text_content("#rules .omitted")
    assert texts(page, "#rules tbody td:first-child") == ["1", "2"]
    assert re.search(r"leaves out \d+ of 70 sentences", page.text_content("#sentences .omitted"))
    whole = visit(rule_page)
    assert texts(page, ".headline dd") == texts(whole, ".headline dd")
    assert whole.locator(".omitted").count() == 0


def test_tokens_and_labels_stay_text(visit, make, with_rules, hostile):
    nlp = with_rules("rule_tagger", 'IF text[0] = "</script><b>" THEN "<hr>"')
    page = visit(make(nlp, [Sentence({"word": hostile, "tag": ["<img>"] * len(hostile)})]))
    assert texts(page, ".token bdi") == [*hostile[:3], r"\x1b[2J\x9b31m", r"\u202eabc"]
    assert page.text_content("#rules tbody code") == 'IF text[0] = "</script><b>" THEN <hr>'
    assert texts(page, "#scores tbody th") == ["<img>", "<hr>"]
    assert page.locator("img, hr, .token b").count() == 0
    assert page.locator("script").count() == 2


@pytest.mark.parametrize("words", [["한국어", "문장", "입니다"], ["Học sinh", "đi", "học"]])
def test_korean_and_vietnamese_on_a_narrow_screen(visit, make, with_rules, words):
    decomposed = [unicodedata.normalize("NFD", word) for word in words]
    corpus = [
        Sentence({"word": ["x" * 300] * 500, "tag": ["N"] * 500}),
        Sentence({"word": decomposed * 9, "tag": ["N", "V", "N"] * 9}),
    ]
    page = visit(make(with_rules("rule_tagger", "IF TRUE THEN V"), corpus), width=375)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert "200 of its 500 tokens" in page.text_content(".sentences")
    page.fill("#sentences [type=search]", words[0].upper())
    assert texts(page, ".hit bdi") == [decomposed[0]] * 9
    assert page.text_content(".sentences li .panel h3") == decomposed[0]


def test_every_section_fits_a_narrow_screen(visit, crf_page):
    page = visit(crf_page, width=375)
    for section in ("confusion", "transitions"):
        page.click(f"#{section} .note .link")
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_constraints_are_scored_where_they_force(visit, make, with_rules, gold_file):
    nlp = with_rules("association_constraints", 'IF lower[0] = "the" THEN B-NP')
    pairs = (zip(each.words, each.column("chunk")) for each in read_corpus(gold_file))
    labels = [label for sentence in pairs for word, label in sentence if word.lower() == "the"]
    page = visit(make(nlp, gold_file))
    assert texts(page, ".headline dd")[0] == f"{100 * labels.count('B-NP') / len(labels):.2f}"
