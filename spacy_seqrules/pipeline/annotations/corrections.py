"""The user's rules over a CRF. They fix labels in the decoder's mask, so the neighbours adapt."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Bools
from ...explanation import Verdict
from ...features.encoding.batch import Batch
from ...features.labelling import Labelling
from ..base.compiled_rules import CompiledRules

CORRECTIONS_FILE = "corrections.txt"
NO_CORRECTIONS = """\
# seqrules rules, format 1
# Rules written here override the CRF the next time it is loaded. For example:
# IF lower[0] = "order" AND lower[-1] = "in" AND lower[1] = "to" THEN O
"""


def corrected_mask(
    compiled: CompiledRules, batch: Batch, first_pass: Labelling, allowed: Bools | None
) -> Bools | None:
    """Narrow a mask to what the rules say. Where it already forbids that, it stands."""
    table, matcher = compiled.featurizer.encode(batch.docs).table, compiled.rule_set.matcher
    rules = compiled.rule_set.decide(table, first_pass).rules
    tokens = np.flatnonzero(rules >= 0)
    if not len(tokens):
        return allowed
    conclusions = matcher.conclusions[rules[tokens]]
    said, opener = (
        Labelling(matcher.labels, ids).renamed(first_pass.names).ids
        for ids in (conclusions, matcher.openers[conclusions])
    )
    mask = np.ones((len(table), len(first_pass.names)), dtype=bool) if allowed is None else allowed
    possible = mask[tokens, said] | mask[tokens, opener]
    tokens, said, opener = tokens[possible], said[possible], opener[possible]
    columns = np.arange(mask.shape[1])
    mask[tokens] &= (columns == said[:, None]) | (columns == opener[:, None])
    # An I stands if the token before can be in its span. Otherwise it opens a span of its own.
    has_room = mask[tokens - 1, said] | mask[tokens - 1, opener]
    has_room &= ~np.isin(tokens, table.starts)
    stands = mask[tokens, said] & (has_room | ~mask[tokens, opener])
    mask[tokens] = columns == np.where(stands, said, opener)[:, None]
    return mask


def with_corrections(
    verdicts: Iterable[Verdict], compiled: CompiledRules, batch: Batch, first_pass: Labelling
) -> Iterator[Verdict]:
    """Put the rules that fired before the CRF's own reasons."""
    if not compiled.file.rules:
        yield from verdicts
        return
    table = compiled.featurizer.encode(batch.docs).table
    for verdict, ruling in zip(verdicts, compiled.rule_set.explain(table, first_pass)):
        yield replace(verdict, reasons=(*ruling.reasons, *verdict.reasons))
