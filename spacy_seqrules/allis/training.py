"""Posing each type of chunk as its questions, and learning the rules for each."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools
from ..features._table import FIRST_VALUE
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition
from ..features.templates.notation import Atom
from ..progress import progress_bar
from ..rules.rule import Rule, format_label
from .categories import Categories, Distribution, usual
from .learner import Learner, Search
from .questions import BREAK, LEFT, LINK, NUCLEUS, RIGHT, Answers

_TITLES = {
    NUCLEUS: "members",
    LEFT: "left adjuncts",
    RIGHT: "right adjuncts",
    LINK: "linkers",
    BREAK: "breaks",
}


def distribution_of(
    table: TokenTable, gold: Labelling, tag: str, name: str, as_paper: bool = False
) -> Distribution:
    first, last, types = gold.spans(table.starts)
    of_type = types == gold.span_types.index(name)
    values = np.array([None] * FIRST_VALUE + table.codebooks[tag].values, dtype=object)
    tags = np.insert(values[table.column(tag)], table.starts[1:-1], values[:1])  # None
    shifts = np.searchsorted(table.starts, first[of_type], side="right") - 1
    return Distribution(
        tags.tolist(),
        list(zip((first[of_type] + shifts).tolist(), (last[of_type] + shifts + 1).tolist())),
        as_paper,
    )


def learn_chunker(
    table: TokenTable,
    gold: Labelling,
    tag: str,
    categories: Mapping[str, Categories | None],
    search: Search,
    added: Sequence[str] = (),
) -> list[Rule]:
    """Rules for each type of chunk named. None for its categories means no prior knowledge.

    `tag` is the attribute that general rules test, and `added` are the user's own.
    """
    learner, rules = Learner(table, gold, tag, search, added), []
    previous_tags, code = table.windows([Atom(tag, -1)])[0], table.codebooks[tag].code

    def has(tags: Iterable[str]) -> Bools:
        return np.isin(table.column(tag), list(map(code, tags)))

    for name, known in progress_bar("Learning", categories.items(), unit="types"):
        for question, cases, positive, seeds in _pose(
            Answers(gold, table.starts, name), known, has, categories
        ):
            label, found = f"{question}-{name}", []
            for breaker in known.right_breakers if known and question == BREAK else ():
                if (after := cases & (previous_tags == code(breaker))).any():
                    condition = Condition(Atom(tag, -1), breaker)
                    found.append(learner.refine(condition, label, after, positive))
                    cases = cases & ~after
            found += learner.learn(label, cases, positive, has(seeds) & cases)
            if found:
                title = f"# {format_label(name)}: {_TITLES[question]}"
                rules += [replace(found[0], comments=("", title)), *found[1:]]
    return rules


def _pose(
    answers: Answers,
    categories: Categories | None,
    has: Callable[[Iterable[str]], Bools],
    types: Collection[str],
) -> Iterator[tuple[str, Bools, Bools, Iterable[str]]]:
    """Each question with its cases, the positive ones, and the tags that get a general rule.

    `types` are all those that are learnt.
    """
    if categories is None:
        yield NUCLEUS, *answers.to(NUCLEUS), ()
        yield BREAK, *answers.to(BREAK), ()
        return
    inside, goes_on, is_free = answers.inside, answers.goes_on, ~has(categories.nuclei)
    may_lead = is_free & has([*categories.left_adjuncts, *categories.adjuncts_of_adjuncts])
    may_trail = is_free & has(categories.right_adjuncts)
    may_link = is_free & has(categories.linkers)
    left, link = may_lead & goes_on, may_link & goes_on & answers.continues
    right = may_trail & answers.continues & ~goes_on & ~answers.previous(left | link)
    # An adjunct with nothing to lean on, and a member in no category, count as nuclei.
    # Calling an attached one a nucleus does no harm, so it is no case either way.
    # Nor is a token that a longer chunk of another type will take anyway.
    yield NUCLEUS, answers.known & ~(left | link | right | answers.outgrown(types)), inside, ()
    for question, candidates, attached, seeds in (
        (LEFT, may_lead, left, usual(categories.left_adjuncts)),
        (RIGHT, may_trail, right, usual(categories.right_adjuncts)),
        (LINK, may_link, link, []),
    ):
        yield question, answers.to(question)[0] & candidates & (attached | ~inside), attached, seeds
    yield BREAK, *answers.to(BREAK), categories.left_breakers
