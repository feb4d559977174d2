"""Writing a corpus's important associations as a rule file."""

from dataclasses import replace
from typing import Any

from ..associations.mining import Miner
from ..files.binary import StrPath
from ..pipeline.training.encoding import encode
from .common.data import Data
from .common.default_crf import open_default_crf
from .common.paths import check_apart, choose_format
from .common.rule_files import RULE_FORMATS, write_rule_file


def mine(
    data: Data,
    output: StrPath | None = None,
    *,
    target: str | None = None,
    lang: str = "en",
    **settings: Any,
) -> tuple[str, int]:
    """Mine association rules from `data`, and write them to `output`.

    settings: those of `Miner`. One that is None keeps its default.

    Returns the target column and the number of rules.
    """
    check_apart(data.paths, output)
    miner = Miner(**{key: value for key, value in settings.items() if value is not None})
    _, training = open_default_crf(data, target=target, lang=lang)
    planner, column = training.planner, training.data.target.column
    atoms = miner.atoms(planner.scope)
    plan = planner.plan((atom.attribute for atom in atoms), are_given=True)
    encoded = encode(plan, training.data)
    heading = f"# Important associations for {column}, the best supported first."
    file = replace(miner.rule_file(encoded.table, encoded.gold, atoms), heading=(heading,))
    write_rule_file(file, output, choose_format(None, output, RULE_FORMATS))
    return column, len(file.rules)
