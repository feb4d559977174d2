"""Prior knowledge (section 4 of the paper): the part that each tag plays in a type of chunk."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import groupby, pairwise

from ..errors import error_at
from ..rules.rule import format_label
from ..rules.syntax import Scanner

_VERSION_LINE = "# seqrules categories, format 1"
_MIN_COUNT = 5
_CHARACTERISTIC = 0.1  # An adjunct is characteristic if f_char is below this.
_CHARACTERISTIC_IN_PAPER = 0.05
_WITHOUT_NUCLEUS = 0.05  # the share of chunks that may have characteristic adjuncts only
_NUCLEUS = 0.4  # the least f_nu
_BREAKER = 0.66  # the least f_b, as in the paper
_MOSTLY = 0.5
_NO_FIGURE = -1.0  # for a tag that the user placed

Chunk = tuple[int, int]  # start, stop
Listed = dict[str, dict[str, dict[str, float]]]  # by type and category, the tags in a file


@dataclass(frozen=True)
class Categories:
    """Tags, each with the figure that put it there, if one did."""

    nuclei: dict[str, float] = field(default_factory=dict)
    left_adjuncts: dict[str, float] = field(default_factory=dict)
    right_adjuncts: dict[str, float] = field(default_factory=dict)
    adjuncts_of_adjuncts: dict[str, float] = field(default_factory=dict)
    linkers: dict[str, float] = field(default_factory=dict)
    left_breakers: dict[str, float] = field(default_factory=dict)
    right_breakers: dict[str, float] = field(default_factory=dict)


def usual(adjuncts: Mapping[str, float]) -> list[str]:
    """Those that mostly attach, or that the user placed."""
    return [tag for tag, share in adjuncts.items() if share > _MOSTLY or share == _NO_FIGURE]


class Distribution:
    """How tags occur in and around the chunks of one type. `tags` has None between sentences."""

    def __init__(self, tags: Sequence[str | None], chunks: Sequence[Chunk], as_paper: bool = False):
        """`as_paper` takes equations 1 and 2, and the test for adjuncts, just as printed."""
        self._tags, self._chunks, self._as_paper = tags, chunks, as_paper
        # A run of one tag counts once: NNP NNP is as good a nucleus as NNP.
        self._patterns = Counter(tuple(tag for tag, _ in groupby(tags[a:b])) for a, b in chunks)
        self._inside = self._count(
            tag for pattern, n in self._patterns.items() for tag in pattern * n
        )

    def f_char(self) -> dict[str, float]:
        """Equation 1: how often a tag is a chunk by itself."""
        return {tag: self._patterns[tag,] / n for tag, n in self._inside.items()}

    def f_nu(self) -> dict[str, float]:
        """Equation 2: how often it is a chunk by itself, characteristic adjuncts aside."""
        bound = _CHARACTERISTIC_IN_PAPER if self._as_paper else _CHARACTERISTIC
        adjuncts = {tag for tag, share in self.f_char().items() if share < bound}
        # A nucleus that seldom stands alone would pass for an adjunct, and leave its chunks empty.
        while not self._as_paper:
            empty = {
                pattern: n for pattern, n in self._patterns.items() if adjuncts.issuperset(pattern)
            }
            hosts = self._count(
                tag for pattern, n in empty.items() for tag in tuple(dict.fromkeys(pattern)) * n
            )
            if not hosts or sum(empty.values()) <= _WITHOUT_NUCLEUS * len(self._chunks):
                break
            adjuncts.remove(next(iter(hosts)))
        alone: Counter[str | None] = Counter()
        for pattern, n in self._patterns.items():
            if len(rest := [tag for tag in pattern if tag not in adjuncts] or list(pattern)) == 1:
                alone[rest[0]] += n
        return {tag: alone[tag] / n for tag, n in self._inside.items()}

    def f_b(self, nuclei: Iterable[str]) -> tuple[dict[str, float], dict[str, float]]:
        """Equations 3 and 4: how often a chunk's edge lies between a nucleus and the tag."""
        nuclei, tags = set(nuclei), self._tags
        edges = [(tags[a[1] - 1], tags[b[0]]) for a, b in pairwise(self._chunks) if a[1] == b[0]]
        within = [pair for a, b in self._chunks for pair in pairwise(tags[a:b])]
        sides = []
        for side, other in ((1, 0), (0, 1)):
            broken = Counter(pair[side] for pair in edges if pair[other] in nuclei)
            met = self._count(pair[side] for pair in (*edges, *within) if pair[other] in nuclei)
            sides.append({tag: broken[tag] / n for tag, n in met.items()})
        return sides[0], sides[1]

    def categories(self, given: Mapping[str, dict[str, float]] | None = None) -> Categories:
        """Induced one after another, each from those before it. A `given` one stands instead."""
        given = given or {}
        placed = {tag for name in given if not name.endswith("breakers") for tag in given[name]}

        def settle(name: str, induced: Mapping[str, float]) -> dict[str, float]:
            return given.get(name, {tag: f for tag, f in induced.items() if tag not in placed})

        nuclei = settle("nuclei", {tag: f for tag, f in self.f_nu().items() if f >= _NUCLEUS})
        left = settle("left_adjuncts", self._attached(nuclei, nuclei, before=True))
        right = self._attached(nuclei, {**nuclei, **left}, before=False)
        linkers = settle("linkers", self._linkers(nuclei, left, right))
        right = settle("right_adjuncts", {tag: f for tag, f in right.items() if tag not in linkers})
        taken = {**nuclei, **left, **right, **linkers}
        of_adjuncts = settle(
            "adjuncts_of_adjuncts",
            self._attached(right, taken, before=False) | self._attached(left, taken, before=True),
        )
        breakers = (
            given.get(name, {tag: f for tag, f in side.items() if f > _BREAKER})
            for name, side in zip(("left_breakers", "right_breakers"), self.f_b(nuclei))
        )
        return Categories(nuclei, left, right, of_adjuncts, linkers, *breakers)

    def _attached(
        self, hosts: Mapping[str, float], taken: Mapping[str, float], *, before: bool
    ) -> dict[str, float]:
        """The tags next to a host that are in its chunk, each with the share of times that it is.

        The paper takes any tag that is seen between a host and the chunk's edge. Else most must be.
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
        shares = {tag: counts[tag] / n for tag, n in self._count(met).items() if tag not in taken}
        if self._as_paper:
            return {tag: share for tag, share in shares.items() if outermost[tag] >= _MIN_COUNT}
        return {tag: share for tag, share in shares.items() if share > _MOSTLY}

    def _linkers(self, *groups: Mapping[str, float]) -> dict[str, float]:
        """The tags that stand, in a chunk, mostly between two of one group."""
        between: Counter[str | None] = Counter()
        for pattern, n in self._patterns.items():
            for before, tag, after in zip(pattern, pattern[1:], pattern[2:]):
                between[tag] += n * any(before in group and after in group for group in groups)
        free = {
            tag: n
            for tag, n in self._inside.items()
            if tag not in groups[0] and tag not in groups[1]
        }
        return {tag: between[tag] / n for tag, n in free.items() if between[tag] > n / 2}

    @staticmethod
    def _count(tags: Iterable[str | None]) -> dict[str, int]:
        counts = Counter(tags).most_common()
        return {tag: n for tag, n in counts if tag is not None and n >= _MIN_COUNT}


def format_categories(by_type: Mapping[str, Categories]) -> Iterator[str]:
    yield f"{_VERSION_LINE}\n# A line has a type of chunk, a category, and the tags in it.\n"
    for name, categories in by_type.items():
        yield "\n"
        for category, tags in vars(categories).items():
            figures = " ".join(f"{share:.2f}" for share in tags.values() if share != _NO_FIGURE)
            line = " ".join([format_label(name), category, *map(format_label, tags)])
            yield f"{line}  # {figures}\n" if figures else f"{line}\n"


def parse_categories(lines: Iterable[str], source: str) -> Listed:
    """For each type, the categories that the file lists. Its figures are only comments."""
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
            tags[scanner.label()] = _NO_FIGURE
    return found
