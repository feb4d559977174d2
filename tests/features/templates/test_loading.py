import pytest

from spacy_seqrules.errors import SeqRulesError, SeqRulesWarning
from spacy_seqrules.features.lexicons.training_lookups import TRAINING_LOOKUPS
from spacy_seqrules.features.templates.conditions import Condition, Edge
from spacy_seqrules.features.templates.loading import MAX_TEMPLATES, resolve_templates
from spacy_seqrules.features.templates.notation import Atom, Template
from spacy_seqrules.features.templates.presets import PRESETS
from spacy_seqrules.features.templates.scope import Scope

SCOPE = Scope("chunk", ["city"], ["word", "tag", "city", "chunk"])


def texts(setting, scope=SCOPE):
    return list(map(str, resolve_templates(setting, scope).templates))


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "features.txt").write_bytes(text.encode(encoding))
        return tmp_path / "features.txt"

    return write


def test_the_notation():
    template = Template.parse(" lower[ -1 ]&tag[+2] & lower[-1]")
    assert template.atoms == (Atom("lower", -1), Atom("tag", 2))
    assert str(template) == "lower[-1] & tag[2]"
    assert Template.parse("bias").atoms == ()


def test_conditions_escape_what_cannot_be_seen():
    assert str(Condition(Atom("text", 0), 'é"\x1b\u202e')) == r'text[0] = "é\"\u001b\u202e"'
    assert str(Condition(Atom("tag", -1), Edge.START)) == "tag[-1] = START"


@pytest.mark.parametrize("name", PRESETS)
def test_every_named_set_resolves(name):
    scope = Scope("ent", [*TRAINING_LOOKUPS, "alone"], is_tree=name.startswith("rdr"))
    assert set(texts(name, scope)) == {str(Template.parse(each)) for each in PRESETS[name]}


def test_a_list_may_name_sets_and_repeats_are_dropped():
    assert texts(["lee_chunker", "city[0]"]) == [*texts("lee_chunker"), "city[0]"]
    assert texts(["tag[0] & tag[1]", "tag[1] & tag[0]"]) == ["tag[0] & tag[1]"]


def test_one_template_needs_no_list_however_long():
    template = " & ".join(f"short_shape[{offset}]" for offset in range(20))
    assert texts(template) == [template]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_template_file(file, encoding):
    path = file("# words\r\nbias\r\n\r\nsuffix12[0]  # long\r\nlabel[-1] & tag[0]", encoding)
    assert texts(str(path)) == ["bias", "suffix12[0]", "label[-1] & tag[0]"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("lower", "cannot read 'lower'"),
        ("lower[0] &", "cannot read ''"),
        ("lowr[0]", "Did you mean 'lower'"),
        ("qqq[0]", "Choose from text"),
        ("chunk[-1]", "the very column to be predicted"),
        ("label[0]", "a CRF cannot read"),
        ("lower[101]", "looks too far"),
        (" & ".join(f"tag[{i}]" for i in range(33)), "32 atoms at most"),
    ],
)
def test_a_refusal_names_the_file_and_line(file, line, cause):
    with pytest.raises(SeqRulesError, match=f"features.txt, line 3: .*{cause}"):
        texts(file(f"# comment\nlower[0]\n{line}\n"))


def test_no_templates_too_many_or_no_such_file(file):
    for empty in ([], file("# nothing\n")):
        with pytest.raises(SeqRulesError, match="there are no templates"):
            texts(empty)
    with pytest.raises(SeqRulesError, match=f"line {MAX_TEMPLATES + 1}: there are over"):
        texts([f"tag[{i}] & text[{j}]" for i in range(50) for j in range(50)])
    with pytest.raises(SeqRulesError, match="neither a file nor a named set"):
        texts("chunkr")


def test_a_crfpp_file(file):
    path = file("# Unigram\nU00:%x[-2,0]\nU01:%x[0,1]/%x[1,2]\nU02\n\nB\nB01:%x[0,1]\n")
    assert texts(path) == ["text[-2]", "tag[0] & city[1]", "bias", "label[-1] & tag[0]"]
    chosen = resolve_templates(path, SCOPE)
    assert chosen.is_crfpp and chosen.has_transitions


def test_crfpp_has_no_transitions_without_b(file):
    assert not resolve_templates(file("U00:%x[0,0]"), SCOPE).has_transitions


def test_crfpp_lines_of_one_name_are_kept_apart(file):
    with pytest.warns(SeqRulesWarning, match="same name"):
        assert texts(file("U:%x[0,0]\nU:%x[1,0]")) == ["text[0]", "text[1]"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("U01:%x[0,3]", "the very column to be predicted"),
        ("U01:%x[0,4]", "no column 4"),
        ("U01:%x[0]", "cannot read"),
        ("T01:%x[0,0]", "starts with U or B"),
    ],
)
def test_a_crfpp_refusal_names_the_file_and_line(file, line, cause):
    with pytest.raises(SeqRulesError, match=f"features.txt, line 2: .*{cause}"):
        texts(file(f"U00:%x[0,0]\n{line}\n"))
