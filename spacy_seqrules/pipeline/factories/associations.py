"""Important associations, as constraints and as features."""

from collections.abc import Sequence
from typing import Any

from spacy.language import Language
from spacy.util import registry


@Language.factory(
    "association_constraints",
    default_config={
        "target": "chunk",
        "rules": None,
        "miner": {"@misc": "spacy_seqrules.Miner.v1", "lsupp": 100, "folds": 10},
        "attributes": {},
        "word_lists": {},
    },
)
def make_association_constraints(
    nlp: Language,
    name: str,
    target: str,
    rules: str | None,
    miner: Any,
    attributes: dict[str, Any],
    word_lists: dict[str, str],
) -> Any:
    from ..annotations.targets import target_of
    from ..components.constraints import AssociationConstraints

    return AssociationConstraints(
        nlp.vocab,
        name,
        target=target_of(target),
        rules=rules,
        miner=miner,
        attributes=attributes,
        word_lists=word_lists,
    )


@registry.misc("spacy_seqrules.Miner.v1")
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
    settings = dict(locals())
    from ...associations.mining import Miner

    return Miner(**settings)


@registry.misc("spacy_seqrules.AssociationFeatures.v1")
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
    settings = dict(locals())
    from ...associations.features import AssociationFeatures
    from ...associations.mining import Miner

    del settings["weighted"]
    if weighted and usupp is None:  # Values grow with it, and large ones overfit.
        settings["usupp"] = max(3, lsupp)
    return AssociationFeatures(Miner(**settings), weighted)
