"""Important associations, as constraints and as features.

target: the column of the CRF to constrain: "tag", "pos", "morph", "chunk" or "ent".
miner: a spacy_seqrules.Miner.v1 block, which finds the rules unless `rules` names a file.
attributes: your own attributes by name or, for a miner, the names of those that rules test.
window: how many tokens a rule may read on each side.
lengths: the numbers of conditions that a rule may have.
lsupp: the fewest tokens that must obey a rule.
usupp: the most tokens that may obey it. None is no limit.
lconf: the least share of a rule's matches that must obey it.
folds: with more than 1, a rule must be found without each fold of the corpus, and hold in it.
memory_mb: a search that would need more megabytes is refused.
threads: how many search at once. None is one for each core, up to 8.
weighted: whether a rarer association has a larger value, rather than 1.
"""

from collections.abc import Sequence
from typing import Any

from spacy.language import Language
from spacy.util import registry

from .shared import describes


@Language.factory(
    "association_constraints",
    default_config={
        "target": "chunk",
        "rules": None,
        "miner": {"@misc": "spacy_seqrules.Miner.v1", "lsupp": 100, "folds": 10},
        "attributes": {},
        "word_lists": {},
        "sentences": None,
    },
)
@describes()
def make_association_constraints(
    nlp: Language,
    name: str,
    target: str,
    rules: str | None,
    miner: Any,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
    sentences: str | None,
) -> Any:
    """Rules that force, forbid or favour the labels of a later CRF."""
    settings = {key: value for key, value in locals().items() if key != "nlp"}
    from ..annotations.targets import target_of
    from ..components.constraints import AssociationConstraints

    settings["target"] = target_of(target)
    return AssociationConstraints(vocab=nlp.vocab, **settings)


@registry.misc("spacy_seqrules.Miner.v1")
@describes()
def make_miner(
    attributes: list[str] | None = None,
    window: int = 2,
    lengths: Sequence[int] = (2, 3),
    lsupp: int = 2,
    usupp: int | None = None,
    lconf: float = 1.0,
    folds: int = 1,
    memory_mb: int = 2000,
    threads: int | None = None,
) -> Any:
    """A search for rare, confident rules that contradict their own parts."""
    settings = dict(locals())
    from ...associations.mining import Miner

    return Miner(**settings)


@registry.misc("spacy_seqrules.AssociationFeatures.v1")
@describes()
def make_association_features(
    weighted: bool = False,
    attributes: list[str] | None = None,
    window: int = 2,
    lengths: Sequence[int] = (2, 3),
    lsupp: int = 2,
    usupp: int | None = None,
    lconf: float = 1.0,
    folds: int = 1,
    memory_mb: int = 2000,
    threads: int | None = None,
) -> Any:
    """Mined associations as more features of a CRF."""
    settings = dict(locals())
    from ...associations.features import AssociationFeatures
    from ...associations.mining import Miner

    del settings["weighted"]
    if weighted and usupp is None:  # Values grow with it, and large ones overfit.
        settings["usupp"] = max(3, lsupp)
    return AssociationFeatures(Miner(**settings), weighted)
