"""Training a chunker: learning rules for each question about each type of chunk."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Bools
from ..features._table import FIRST_VALUE
from ..features.labelling import Labelling
from ..features.table import TokenTable
from ..features.templates.conditions import Condition
from ..features.templates.notation import Atom
from ..progress import progress_bar
from ..rules.rule import Rule, format_label
from .categories import Categories, Distribution, usual_adjuncts
from .learner import Learner, Search
from .questions import BREAK, LEFT, LINK, NUCLEUS, RIGHT, GoldAnswers

_TITLES = {
    NUCLEUS: "members",
    LEFT: "left adjuncts",
    RIGHT: "right adjuncts",
    LINK: "linkers",
    BREAK: "breaks",
}


class _Problem(NamedTuple):
    """What one question is learnt from."""

    question: str
    cases: Bools  # [token]: whether it is a training case
    positive: Bools  # [token]: whether the answer is yes
    seeds: Iterable[str] = ()  # the tags that get a general rule, whatever its accuracy


def distribution_of(
    table: TokenTable, gold: Labelling, tag: str, name: str, as_paper: bool = False
) -> Distribution:
    """How the values of the attribute `tag` occur in and around gold chunks of the type `name`."""
    first, last, types = gold.spans(table.starts)
    of_type = types == gold.span_types.index(name)
    values = np.array([None] * FIRST_VALUE + table.codebooks[tag].values, dtype=object)
    # A None goes between sentences, which shifts each chunk by the number of its sentence.
    tags = np.insert(values[table.column(tag)], table.starts[1:-1], values[:1])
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
    """Learn the rules of a chunker, grouped by type of chunk and by question.

    tag: the attribute that general rules test.
    categories: the types of chunk to learn, each with its prior knowledge or None.
    added: the user's own attributes, which conditions may test too.
    """
    learner, rules = Learner(table, gold, tag, search, added), []
    previous_tags, code = table.windows([Atom(tag, -1)])[0], table.codebooks[tag].code

    def has_tag(tags: Iterable[str]) -> Bools:
        return np.isin(table.column(tag), list(map(code, tags)))

    for name, known in progress_bar("Learning", categories.items(), unit="types"):
        answers = GoldAnswers(gold, table.starts, name)
        for question, cases, positive, seeds in _problems(answers, known, has_tag, categories):
            label, found = f"{question}-{name}", []
            # A right breaker ends a chunk, so its rule is about the token after it.
            for breaker in known.right_breakers if known and question == BREAK else ():
                if (after := cases & (previous_tags == code(breaker))).any():
                    condition = Condition(Atom(tag, -1), breaker)
                    found.append(learner.refine(condition, label, after, positive))
                    cases = cases & ~after
            found += learner.learn(label, cases, positive, has_tag(seeds) & cases)
            if found:
                title = f"# {format_label(name)}: {_TITLES[question]}"
                rules += [replace(found[0], comments=("", title)), *found[1:]]
    return rules


def _problems(
    answers: GoldAnswers,
    categories: Categories | None,
    has_tag: Callable[[Iterable[str]], Bools],
    types: Collection[str],
) -> Iterator[_Problem]:
    """The problems of one type of chunk. Without `categories`, every member is a nucleus.

    has_tag: gives the mask of the tokens that have any of some tags.
    types: all the types that are learnt.
    """
    if categories is None:
        yield _Problem(NUCLEUS, *answers.to(NUCLEUS))
        yield _Problem(BREAK, *answers.to(BREAK))
        return
    # The roles that each token's tag allows, and those that it has in the gold chunks.
    is_free = ~has_tag(categories.nuclei)
    may_be_left = is_free & has_tag([*categories.left_adjuncts, *categories.adjuncts_of_adjuncts])
    may_be_right = is_free & has_tag(categories.right_adjuncts)
    may_link = is_free & has_tag(categories.linkers)
    left = may_be_left & answers.is_continued
    link = may_link & answers.is_continued & answers.continues
    right = (
        may_be_right & answers.continues & ~answers.is_continued & ~answers.previous(left | link)
    )

    # Any other member of a chunk counts as a nucleus. Calling an attached adjunct a nucleus does no
    # harm, so it is left out of the cases. So is a token that a longer chunk will take anyway.
    is_harmless = left | link | right | answers.in_longer_chunks(types)
    yield _Problem(NUCLEUS, answers.known & ~is_harmless, answers.inside)
    for question, candidates, attached, seeds in (
        (LEFT, may_be_left, left, usual_adjuncts(categories.left_adjuncts)),
        (RIGHT, may_be_right, right, usual_adjuncts(categories.right_adjuncts)),
        (LINK, may_link, link, []),
    ):
        arises, _ = answers.to(question)
        yield _Problem(
            question, arises & candidates & (attached | ~answers.inside), attached, seeds
        )
    yield _Problem(BREAK, *answers.to(BREAK), categories.left_breakers)
