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
        "sentences": None,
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
    sentences: str | None,
) -> Any:
    """Rules that force, forbid or favour the labels of a later CRF.

    nlp: the pipeline, which spaCy passes.
    name: the component's name in the pipeline, which spaCy passes.
    target: the column of the CRF to constrain: "tag", "pos", "morph", "chunk" or "ent".
    rules: the path of a rule file to run.
    miner: a spacy_seqrules.Miner.v1 block, which finds the rules unless `rules` names a file.
    attributes: your own attributes by name, each a registered function of a word.
    word_lists: attributes by name, each the path of a file with a word or phrase on each line.
    sentences: the unit of decoding: "guess", "lines", "paragraphs" or "doc". None infers it.
    """
    from ..annotations.targets import target_of
    from ..components.constraints import AssociationConstraints

    return AssociationConstraints(
        vocab=nlp.vocab,
        name=name,
        target=target_of(target),
        rules=rules,
        miner=miner,
        attributes=attributes,
        word_lists=word_lists,
        sentences=sentences,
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
    """A search for rare, confident rules that contradict their own parts.

    attributes: the names of the attributes that rules may test.
    window: how many tokens a rule may read on each side.
    lengths: the numbers of conditions that a rule may have.
    lsupp: the fewest tokens that must obey a rule.
    usupp: the most tokens that may obey it. None is no limit.
    lconf: the least share of a rule's matches that must obey it.
    folds: with more than 1, a rule must be found without each fold of the corpus, and hold in it.
    memory_mb: a search that would need more megabytes is refused.
    threads: how many threads search. None is one for each core, up to 8.
    """
    from ...associations.mining import Miner

    return Miner(
        attributes=attributes,
        window=window,
        lengths=lengths,
        lsupp=lsupp,
        usupp=usupp,
        lconf=lconf,
        folds=folds,
        memory_mb=memory_mb,
        threads=threads,
    )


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
    """Mined associations as more features of a CRF.

    weighted: whether a rarer association has a larger value, rather than 1.
    attributes: the names of the attributes that rules may test.
    window: how many tokens a rule may read on each side.
    lengths: the numbers of conditions that a rule may have.
    lsupp: the fewest tokens that must obey a rule.
    usupp: the most tokens that may obey it. None is no limit.
    lconf: the least share of a rule's matches that must obey it.
    folds: with more than 1, a rule must be found without each fold of the corpus, and hold in it.
    memory_mb: a search that would need more megabytes is refused.
    threads: how many threads search. None is one for each core, up to 8.
    """
    from ...associations.features import AssociationFeatures

    if weighted and usupp is None:  # Values grow with it, and large ones overfit.
        usupp = max(3, lsupp)
    miner = make_miner(attributes, window, lengths, lsupp, usupp, lconf, folds, memory_mb, threads)
    return AssociationFeatures(miner, weighted)
