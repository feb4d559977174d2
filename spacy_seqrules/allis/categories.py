"""Prior knowledge (section 4 of the paper): the part that each tag plays in a type of chunk.

A nucleus can be a chunk by itself, as a noun can be a noun phrase. An adjunct joins the chunk of a
nucleus from the left or right, as a determiner does. A linker joins two parts of a chunk, as a
conjunction does. A breaker marks the boundary between two adjacent chunks.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import groupby, pairwise

from ..errors import error_at
from ..rules.rule import format_label
from ..rules.syntax import Scanner

_VERSION_LINE = "# seqrules categories, format 1"
_MIN_COUNT = 5  # Rarer tags get no category.
_MAX_F_CHAR = 0.1  # An adjunct is characteristic if f_char is below this.
_MAX_F_CHAR_IN_PAPER = 0.05
_MAX_SHARE_WITHOUT_NUCLEUS = 0.05  # of chunks, made of characteristic adjuncts alone
_MIN_F_NU = 0.4  # of a nucleus
_MIN_F_B = 0.66  # of a breaker, as in the paper
_MOSTLY = 0.5
_GIVEN_BY_USER = -1.0  # in the place of a score

Chunk = tuple[int, int]  # start, stop
Listed = dict[str, dict[str, dict[str, float]]]  # by type and category, the tags in a file


@dataclass(frozen=True)
class Categories:
    """The tags in each category, each with the score that put it there."""

    nuclei: dict[str, float] = field(default_factory=dict)
    left_adjuncts: dict[str, float] = field(default_factory=dict)
    right_adjuncts: dict[str, float] = field(default_factory=dict)
    adjuncts_of_adjuncts: dict[str, float] = field(default_factory=dict)
    linkers: dict[str, float] = field(default_factory=dict)
    left_breakers: dict[str, float] = field(default_factory=dict)
    right_breakers: dict[str, float] = field(default_factory=dict)


def usual_adjuncts(adjuncts: Mapping[str, float]) -> list[str]:
    """The adjuncts that attach more often than not, and those that the user listed."""
    return [tag for tag, share in adjuncts.items() if share > _MOSTLY or share == _GIVEN_BY_USER]


class Distribution:
    """How tags occur in and around the chunks of one type.

    tags: those of the whole corpus, with None between sentences.
    chunks: their positions in `tags`.
    as_paper: take equations 1 and 2, and the test for adjuncts, just as printed.
    """

    def __init__(self, tags: Sequence[str | None], chunks: Sequence[Chunk], as_paper: bool = False):
        self._tags, self._chunks, self._as_paper = tags, chunks, as_paper
        # A pattern is a chunk's sequence of tags. A run of one tag counts once: NNP NNP is as good
        # a nucleus as NNP.
        self._patterns = Counter(tuple(tag for tag, _ in groupby(tags[a:b])) for a, b in chunks)
        self._inside = self._frequent(
            tag for pattern, n in self._patterns.items() for tag in pattern * n
        )

    def f_char(self) -> dict[str, float]:
        """Equation 1: for each tag, the share of its uses in chunks in which it is the chunk."""
        return {tag: self._patterns[tag,] / n for tag, n in self._inside.items()}

    def f_nu(self) -> dict[str, float]:
        """Equation 2: the same share, once characteristic adjuncts are taken out of the chunks."""
        adjuncts = self._characteristic_adjuncts()
        alone: Counter[str | None] = Counter()
        for pattern, n in self._patterns.items():
            if len(rest := [tag for tag in pattern if tag not in adjuncts] or list(pattern)) == 1:
                alone[rest[0]] += n
        return {tag: alone[tag] / n for tag, n in self._inside.items()}

    def _characteristic_adjuncts(self) -> set[str]:
        """The tags that are hardly ever a chunk by themselves.

        A nucleus that seldom stands alone would pass for one, and leave its chunks with no nucleus.
        So, unlike the paper, this drops the commonest tag of such chunks until few are left.
        """
        bound = _MAX_F_CHAR_IN_PAPER if self._as_paper else _MAX_F_CHAR
        adjuncts = {tag for tag, share in self.f_char().items() if share < bound}
        while not self._as_paper:
            empty = {
                pattern: n for pattern, n in self._patterns.items() if adjuncts.issuperset(pattern)
            }
            suspects = self._frequent(
                tag for pattern, n in empty.items() for tag in tuple(dict.fromkeys(pattern)) * n
            )
            allowed = _MAX_SHARE_WITHOUT_NUCLEUS * len(self._chunks)
            if not suspects or sum(empty.values()) <= allowed:
                break
            adjuncts.remove(next(iter(suspects)))
        return adjuncts

    def f_b(self, nuclei: Iterable[str]) -> tuple[dict[str, float], dict[str, float]]:
        """Equations 3 and 4: how often a boundary between chunks separates a tag from a nucleus.

        Returns that share for each tag after a nucleus (a left breaker starts a chunk), and for
        each tag before one (a right breaker ends a chunk).
        """
        nuclei, tags = set(nuclei), self._tags
        across = [
            (tags[stop - 1], tags[start])
            for (_, stop), (start, _) in pairwise(self._chunks)
            if stop == start
        ]
        within = [pair for start, stop in self._chunks for pair in pairwise(tags[start:stop])]
        sides = []
        for tag_at, nucleus_at in ((1, 0), (0, 1)):  # their places in a pair of adjacent tags
            broken = Counter(pair[tag_at] for pair in across if pair[nucleus_at] in nuclei)
            met = self._frequent(
                pair[tag_at] for pair in (*across, *within) if pair[nucleus_at] in nuclei
            )
            sides.append({tag: broken[tag] / n for tag, n in met.items()})
        left, right = sides
        return left, right

    def categories(self, given: Mapping[str, dict[str, float]] | None = None) -> Categories:
        """Induce the categories in turn, each from those before it.

        given: categories by name, to use instead of the induced ones.
        """
        given = given or {}
        placed = {tag for name in given if not name.endswith("breakers") for tag in given[name]}

        def given_or(name: str, induced: Mapping[str, float]) -> dict[str, float]:
            return given.get(name, {tag: f for tag, f in induced.items() if tag not in placed})

        nuclei = given_or("nuclei", {tag: f for tag, f in self.f_nu().items() if f >= _MIN_F_NU})
        left = given_or("left_adjuncts", self._attached(nuclei, nuclei, before=True))
        right = self._attached(nuclei, {**nuclei, **left}, before=False)
        linkers = given_or("linkers", self._linkers(nuclei, left, right))
        right = given_or(
            "right_adjuncts", {tag: f for tag, f in right.items() if tag not in linkers}
        )
        taken = {**nuclei, **left, **right, **linkers}
        of_adjuncts = given_or(
            "adjuncts_of_adjuncts",
            self._attached(right, taken, before=False) | self._attached(left, taken, before=True),
        )
        breakers = (
            given.get(name, {tag: f for tag, f in side.items() if f > _MIN_F_B})
            for name, side in zip(("left_breakers", "right_breakers"), self.f_b(nuclei))
        )
        return Categories(nuclei, left, right, of_adjuncts, linkers, *breakers)

    def _attached(
        self, hosts: Mapping[str, float], taken: Mapping[str, float], *, before: bool
    ) -> dict[str, float]:
        """The adjuncts of `hosts`, each with the share of times that it is in the host's chunk.

        taken: the tags that are in a category already.
        before: whether to look at the token before a host, or after it.

        The paper takes any tag that is seen between a host and the chunk's edge. By default a tag
        must be in the chunk more often than not.
        """
        joined: list[str | None] = []
        outermost: Counter[str | None] = Counter()
        met: list[str | None] = []
        for start, stop in self._chunks:
            for i in range(start, stop):
                beside = i - 1 if before else i + 1
                if self._tags[i] in hosts and 0 <= beside < len(self._tags):
                    is_inside = start <= beside < stop
                    # What has a host on its other side too may be a linker, and says nothing here.
                    beyond = range(start, beside) if before else range(beside + 1, stop)
                    if not (is_inside and any(self._tags[j] in hosts for j in beyond)):
                        met.append(self._tags[beside])
                        joined += [self._tags[beside]] * is_inside
                        outermost[self._tags[beside]] += beside in (start, stop - 1)
        counts = Counter(joined)
        shares = {
            tag: counts[tag] / n for tag, n in self._frequent(met).items() if tag not in taken
        }
        if self._as_paper:
            return {tag: share for tag, share in shares.items() if outermost[tag] >= _MIN_COUNT}
        return {tag: share for tag, share in shares.items() if share > _MOSTLY}

    def _linkers(
        self, nuclei: Mapping[str, float], left: Mapping[str, float], right: Mapping[str, float]
    ) -> dict[str, float]:
        """The tags that, in a chunk, mostly stand between two nuclei or two like adjuncts."""
        between: Counter[str | None] = Counter()
        for pattern, n in self._patterns.items():
            for before, tag, after in zip(pattern, pattern[1:], pattern[2:]):
                if any(before in group and after in group for group in (nuclei, left, right)):
                    between[tag] += n
        free = {tag: n for tag, n in self._inside.items() if tag not in nuclei and tag not in left}
        return {tag: between[tag] / n for tag, n in free.items() if between[tag] > n / 2}

    @staticmethod
    def _frequent(tags: Iterable[str | None]) -> dict[str, int]:
        """The counts of the tags that occur often enough, the commonest first."""
        counts = Counter(tags).most_common()
        return {tag: n for tag, n in counts if tag is not None and n >= _MIN_COUNT}


def format_categories(by_type: Mapping[str, Categories]) -> Iterator[str]:
    """The text of a file of categories, in pieces. The scores are written as comments."""
    yield f"{_VERSION_LINE}\n# A line has a type of chunk, a category, and the tags in it.\n"
    for name, categories in by_type.items():
        yield "\n"
        for category, tags in vars(categories).items():
            figures = " ".join(f"{share:.2f}" for share in tags.values() if share != _GIVEN_BY_USER)
            line = " ".join([format_label(name), category, *map(format_label, tags)])
            yield f"{line}  # {figures}\n" if figures else f"{line}\n"


def parse_categories(lines: Iterable[str], source: str) -> Listed:
    """For each type of chunk, the categories that a file lists. Scores are not read back."""
    names = [category.name for category in fields(Categories)]
    found: Listed = {}
    for number, line in enumerate(lines, 1):
        scanner = Scanner(line := line.rstrip(), source, number)
        if line.startswith(_VERSION_LINE[:-1]) and line != _VERSION_LINE:
            raise error_at(
                source, number, "the categories have a newer format. Upgrade spacy-seqrules."
            )
        if scanner.at_end:
            continue
        name = scanner.label()
        if (category := "" if scanner.at_end else scanner.label()) not in names:
            raise error_at(
                source, number, f"a category must follow the type. Choose from {', '.join(names)}."
            )
        tags = found.setdefault(name, {}).setdefault(category, {})
        while not scanner.at_end:
            tags[scanner.label()] = _GIVEN_BY_USER
    return found
