"""No argument crashes Python, and the likely slips are told what to pass."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SURFACE = (HERE / "surface.txt").read_text(encoding="utf-8")
# These take whatever they are given, as they have no use for it.
UNUSED = re.compile(r"association_constraints\.score|(?!neural_)\w+\.update|rule_\w+\.initialize")

# For all the calls that match a pattern, a part of the SeqRulesError that they must raise.
MESSAGES = {
    r"(?!rdr_segmenter).*\(doc=text\)": "`doc` must be a Doc, but is of type str. Pass nlp(text).",
    r".*\(doc=None\)": "`doc` must be a Doc, but is None. Pass nlp(text).",
    r".*\(doc=(-1|huge|1\.5|bytes|dict|array|nlp)\)": "`doc` must be a Doc",
    r"(?!rdr_segmenter|kiwi).*\(doc=span\)": "Pass span.doc, or span.as_doc()",
    r".*\(doc=token\)": "Pass token.doc.",
    r".*\(doc=example\)": "Pass example.predicted or example.reference.",
    r".*\(doc=\[doc\]\)": "Pass one Doc at a time.",
    r".*\((docs|stream)=(doc|span|text|None)\)": "Pass [doc] for one Doc, or nlp.pipe(texts).",
    r".*\((docs|stream)=\[text\]\)": "must be a Doc, but is of type str. Pass nlp.pipe(texts).",
    r".*\((docs|stream)=\[example\]\)": "Pass example.predicted",
    r".*\((examples|corpus)=(example|doc|text|None)\)": "must be a list of Examples",
    r".*\((examples|corpus)=\[(doc|text)\]\)": "Make each with Example(predicted, reference)",
    r"(?!neural_|rdr_segmenter).*\(get_examples=lambda:\[doc\]\)": "Wrap each Doc in an Example.",
    r"(?!neural_|rdr_segmenter).*\(get_examples=(None|nlp|\[example\])\)": "Pass lambda: examples",
    r"(?!neural_|rdr_segmenter).*\(nlp=(text|doc)\)": "`nlp` must be a pipeline",
    r".*nbest\(n=(1\.5|None|text)\)": "`n` must be a whole number",
    r".*nbest\(n=(-1|0|huge)\)": "Ask for 1 to 1000.",
    r".*teach\(index=(token|1\.5|text)\)": "Pass token.i",
    r".*teach\(index=(-1|huge)\)": "There is no token",
    r".*teach\(end=(token|1\.5)\)": "Pass span.end.",
    r".*teach\(label=(None|huge)\)": "`label` must be a string",
    r".*extract\(crf=(nlp|text)\)": "nlp.get_pipe",
    r".*extract\(method=text\)": "Pass FaithfulMethod() or PaperMethod().",
    r".*\(bytes_data=(text|None)\)": "give a path to from_disk.",
    r".*\(rules=(None|\[text\]|doc)\)": "must be rule text, a path or a RuleFile",
    r".*\(scores=(of_other_docs|long_scores|narrow_scores|large_transitions)\)": "The scores",
    r".*get_loss\(scores=(prediction|array|None)\)": "`model.predict(docs)`",
    r".*set_annotations\(scores=(potentials|array|None)\)": "Pass what predict(docs) returned.",
    r".*set_annotations\(docs=\[doc\]\)": "Compute them from the same Docs",
    r".*\(guesses=(\w+_starts|short_scores|small_transitions)\)": "do not fit each other",
    r"rdr_segmenter\.__call__\(text=(doc|None)\)": "such as doc.text.",
    r"rdr_segmenter\.add_words\(words=text\)": "`words` must be a list of strings",
    r".*\(vocab=(None|nlp)\)": "Pass nlp.vocab.",
    r"corpus\.make_doc\(sentences=\[(doc|text)\]\)": "must be a Sentence",
    r"CRF\(l2sgd, period=(0|-1|text)\)": "CRFsuite reads period as",
    r"CRF\(MoreThuente, num_memories=(0|-1|text)\)": "CRFsuite reads num_memories as",
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """What came of each call, once it is sure that the process survived them all."""
    run = subprocess.run(
        [sys.executable, HERE / "wrong_arguments.py"],
        cwd=tmp_path_factory.mktemp("calls"),
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    lines = run.stdout.splitlines()
    assert run.returncode == 0, f"The last call was {lines[-1:]}\n{run.stderr[-3000:]}"
    return dict(line.split(" -> ", 1) for line in lines)


def test_no_argument_crashes_python(outcomes):
    """One test, since each worker of a parallel run would start a subprocess of its own."""
    components = SURFACE.partition("# Registered functions")[0]
    methods = re.findall(r"^(\w+\.\w+)\(", components, re.MULTILINE)
    assert "crf_ner.explain" in methods
    # With the right arguments they work, so it is the one wrong value that each call tries.
    failed = {name for name in methods if outcomes[f"{name}()"] != "returned"}
    assert {name.partition(".")[2] for name in failed} <= {"import_crfsuite", "tune"}
    assert outcomes["rdr_segmenter.explain(doc=text)"] == "returned"

    for pattern, message in MESSAGES.items():
        calls = list(filter(re.compile(pattern).fullmatch, outcomes))
        assert calls, pattern
        for call in calls:
            if not UNUSED.match(call):
                assert outcomes[call].startswith("SeqRulesError: "), (call, outcomes[call])
                assert message in outcomes[call], call
