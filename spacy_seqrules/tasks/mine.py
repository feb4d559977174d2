"""Writing a corpus's important associations as a rule file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..associations.mining import Miner
from ..distributed import on_cluster
from ..files.binary import StrPath
from ..pipeline.training.encoding import encode
from .common.encoded_corpus import EncodedCorpus
from .common.paths import check_apart, choose_format
from .common.rule_files import RULE_FORMATS, write_rule_file


def mine(
    corpus: StrPath,
    output: StrPath | None = None,
    *,
    target: str | None = None,
    lang: str = "en",
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> tuple[str, int]:
    """Returns the target and the number of rules. A setting that is None keeps its default."""
    check_apart(corpus, output)
    miner = Miner(**{key: value for key, value in settings.items() if value is not None})
    with on_cluster(scheduler):
        encoded = EncodedCorpus(
            corpus, target=target, lang=lang, columns=columns, encoding=encoding
        )
        atoms = miner.atoms(encoded.data.scope)
        _, table, gold, _ = encode(encoded.data, (atom.attribute for atom in atoms), are_given=True)
        heading = f"# Important associations for {encoded.column}, the best supported first."
        file = replace(miner.rule_file(table, gold, atoms), heading=(heading,))
    write_rule_file(file, output, choose_format(None, output, RULE_FORMATS))
    return encoded.column, len(file.rules)
