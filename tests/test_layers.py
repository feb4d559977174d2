"""Imports run one way."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "spacy_seqrules"

# A part may import those in later rows, and none in its own row or above.
LAYERS = [
    "__init__ __main__",
    "cli",
    "tasks",
    "pipeline report sklearn",
    "allis associations extraction rdr",
    "crf",
    "rules",
    "features",
    "corpus",
    "distributed explanation files storage",
    "processes",
    "user_code",
    "arrays errors hints progress threads",
]
# An explanation displays itself, and imports the code for that only when it is displayed.
EXCEPTIONS = {("explanation", "report.text"), ("explanation", "report.notebook")}
# These do not import spaCy themselves, but do load it, through the parts in WAYS_TO_SPACY.
LEARNERS = {"allis", "associations", "crf", "extraction", "rdr", "rules"}
WAYS_TO_SPACY = {"corpus", "features", "user_code"}

DEPTHS = {part: depth for depth, row in enumerate(LAYERS) for part in row.split()}


def imports_in(source, package):
    """The absolute name of all that the source imports, within functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def part_of(module):
    return module.partition(".")[0]


def breaches(graph):
    return sorted(
        (module, other)
        for module, others in graph.items()
        for other in others
        if part_of(other) != part_of(module) and DEPTHS[part_of(other)] <= DEPTHS[part_of(module)]
    )


@pytest.fixture(scope="module")
def imports():
    """For each module, named from within the package, all that it imports."""
    found = {}
    for path in (*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyi")):
        *folders, name = path.relative_to(PACKAGE).with_suffix("").parts
        module = ".".join(folders if folders and name == "__init__" else [*folders, name])
        package = ".".join([PACKAGE.name, *folders])
        source = path.read_text(encoding="utf-8") if path.suffix == ".py" else ""  # else a kernel
        found[module] = set(imports_in(source, package))
    return found


@pytest.fixture(scope="module")
def graph(imports):
    """For each module, the package's own modules that it imports."""

    def module_of(name):
        name = name.removeprefix(f"{PACKAGE.name}.")
        return name if name in imports else name.rpartition(".")[0] or "__init__"

    return {
        module: {module_of(name) for name in names if part_of(name) == PACKAGE.name}
        for module, names in imports.items()
    }


def test_every_part_has_a_layer(graph):
    assert set(map(part_of, graph)) == set(DEPTHS)


def test_imports_run_down_the_layers(graph):
    assert breaches(graph) == sorted(EXCEPTIONS)


def test_imports_upwards_and_sideways_are_found():
    source = "def late():\n    from ..tasks.train import train"
    assert list(imports_in(source, "top.rules")) == ["top.tasks.train.train"]
    graph = {"rdr.tree": {"allis.learner", "rdr.lexicon", "rules.rule", "tasks.train"}}
    assert breaches(graph) == [("rdr.tree", "allis.learner"), ("rdr.tree", "tasks.train")]


def test_no_modules_import_each_other(graph):
    edges = {
        module: {other for other in others if (module, other) not in EXCEPTIONS}
        for module, others in graph.items()
    }
    assert set(TopologicalSorter(edges).static_order()) == set(graph)  # A cycle raises.


def test_learners_reach_spacy_only_through_lower_parts(imports, graph):
    users = {module for module, names in imports.items() if "spacy" in map(part_of, names)}
    assert "pipeline.base.component" in users
    assert not {module for module in users if part_of(module) in LEARNERS}
    reached, new = set(), {module for module in graph if part_of(module) in LEARNERS}
    while new:
        reached |= new
        edges = {(module, other) for module in new for other in graph[module]} - EXCEPTIONS
        new = {other for _, other in edges} - reached
    assert set(map(part_of, reached & users)) == WAYS_TO_SPACY
