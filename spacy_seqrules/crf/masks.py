"""Masks [token, label] that make a chain agree with kept annotation and with corrections."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Ints, ints
from ..corpus.schemes import OUTSIDE
from ..features.labelling import MISSING, Labelling
from ..features.table import TokenTable
from ..rules.spans import SpanMatches, SpanRules
from ..rules.voting import RuleSet


def tag_mask(kept: Labelling, labels: Sequence[str]) -> Bools:
    """[token, label]. A kept tag that the model does not know leaves it free."""
    return _only(kept.renamed(labels).ids, len(labels))


def span_mask(kept: Labelling, labels: Sequence[str]) -> Bools:
    """[token, label]. To the model, a kept span of a type that it does not know is outside."""
    numbers = {label: number for number, label in enumerate(labels)}
    outside = [numbers.get(OUTSIDE, MISSING)] * 2
    pairs = [[numbers.get(f"{at}-{name}", MISSING) for at in "BI"] for name in kept.span_types]
    by_type = ints([*(outside if MISSING in pair else pair for pair in pairs), outside])
    # Kept spans may overlap. Their links give labels that are well formed.
    types, continues = kept.links(ints([0, len(kept.ids)]))
    is_free = kept.ids == MISSING
    allowed = _only(np.where(is_free, MISSING, by_type[types, ints(continues)]), len(labels))
    # A span that ran on from a kept one would be dropped, and take its own tokens with it.
    after_kept = np.flatnonzero(is_free[1:] & ~is_free[:-1]) + 1
    allowed[after_kept] &= np.array([not label.startswith("I-") for label in labels], dtype=bool)
    return allowed


def _only(ids: Ints, n_labels: int) -> Bools:
    return (ids[:, None] == np.arange(n_labels)) | (ids[:, None] == MISSING)


def corrected_mask(
    corrections: RuleSet, table: TokenTable, first_pass: Labelling, allowed: Bools | None
) -> Bools | None:
    """Narrow a mask to what some rules say. Where it already forbids that, it stands.

    A rule's I-X may have nothing to continue. So each decided token is first left both I-X and
    B-X, and keeps the I-X only if the token before it can still be in the same span. With rules
    that say O, I-NP, I-NP of three tokens in a row, the mask leaves O, B-NP, I-NP.
    """
    matcher, (_, (rules, voted)) = corrections.matcher, corrections.vote(table, first_pass)
    if matcher.spans and len((found := matcher.spans.find(table, first_pass, voted)).rules):
        if allowed is None:
            allowed = np.ones((len(table), len(first_pass.names)), dtype=bool)
        _narrow_to_spans(allowed, matcher.spans, found, voted, first_pass.names, table.starts)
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


def _narrow_to_spans(
    mask: Bools,
    rules: SpanRules,
    found: SpanMatches,
    voted: Labelling,
    labels: Sequence[str],
    starts: Ints,
) -> None:
    """A span is forced whole, or not at all if the mask forbids a part.

    The tokens of a denied span lose its type, and the model chooses again among the others.
    """
    winners = rules.settle(found, voted, starts)
    (tokens, spans), said = winners.tokens(), rules.labels_of(winners).renamed(labels).ids
    denies = rules.denies[winners.rules]
    types = np.array([label[2:] for label in labels])
    wanted = np.where(
        denies[spans, None], types != types[said, None], np.arange(len(labels)) == said[:, None]
    )
    wanted &= mask[tokens]
    stands = ~np.isin(np.arange(len(denies)), spans[~wanted.any(axis=1)])
    mask[tokens[stands[spans]]] = wanted[stands[spans]]
    after = winners.stops[stands & ~denies & (winners.stops < len(mask))]
    opening = mask[after] & np.array([not label.startswith("I-") for label in labels])
    mask[after[opening.any(axis=1)]] = opening[opening.any(axis=1)]
