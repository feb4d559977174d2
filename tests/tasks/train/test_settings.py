import pytest

from spacy_seqrules.errors import SeqRulesError
from spacy_seqrules.tasks.train.settings import parse_settings


def test_values_nest_and_later_ones_win():
    settings = ['a.x={"p": 1, "q": 2}', "a.x.q=null", "a.y=b=c.txt", "a.z=1", 'a.z.deep="1"']
    assert parse_settings(settings, ["a", "b"]) == {
        "a": {"x": {"p": 1, "q": None}, "y": "b=c.txt", "z": {"deep": "1"}},
        "b": {},
    }


@pytest.mark.parametrize(
    "setting, message",
    [
        ("a.x", "NAME.KEY=VALUE"),
        ("x=1", "NAME.KEY=VALUE"),
        ("a..x=1", "NAME.KEY=VALUE"),
        ("c.x=1", "Choose from a"),
        ("a.x={p: 1}", "not valid JSON"),
    ],
)
def test_refusals(setting, message):
    with pytest.raises(SeqRulesError, match=message):
        parse_settings([setting], ["a"])
