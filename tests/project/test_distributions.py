"""Kernels take long to compile, so one build serves all tests: an sdist, then its wheel."""

import ast
import os
import re
import shlex
import shutil
import sys
import sysconfig
import tarfile
import venv
import zipfile
from configparser import ConfigParser
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

BUILD = (sys.executable, "-m", "build", "--no-isolation")
BUILD_FILES = ("LICENSE", "MANIFEST.in", "README.md", "pyproject.toml", "setup.cfg", "setup.py")
SOURCE_SUFFIXES = (".py", ".pyi", ".pyx", ".pxd", ".h", ".typed", ".html", ".css", ".js")


def sources(root, suffixes=SOURCE_SUFFIXES):
    paths = (root / "spacy_seqrules").rglob("*")
    return {path.relative_to(root).as_posix() for path in paths if path.suffix in suffixes}


@pytest.fixture(scope="module")
def sdist(root, run, tmp_path_factory):
    """Built from a copy of the working tree, with whatever earlier builds have left in it."""
    folder = tmp_path_factory.mktemp("sdist")
    shutil.copytree(root / "spacy_seqrules", folder / "spacy_seqrules")
    for name in BUILD_FILES:
        shutil.copy(root / name, folder)
    run(*BUILD, "--sdist", cwd=folder)
    return next(folder.glob("dist/*.tar.gz"))


@pytest.fixture(scope="module")
def wheel(root, sdist, run, tmp_path_factory):
    """Built from the sdist. Cython skips the C files that it has made of the same sources."""
    folder = tmp_path_factory.mktemp("wheel")
    shutil.unpack_archive(sdist, folder)
    (unpacked,) = folder.iterdir()
    for name in sources(root, (".c",)):
        if (unpacked / name).parent.is_dir():
            shutil.copy2(root / name, unpacked / name)  # with its date, by which Cython goes
    command = (sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", unpacked)
    run(*command, cwd=folder, **unoptimised(folder))
    return next(folder.glob("*.whl"))


def unoptimised(folder):
    """Variables that make the compiler quick. CFLAGS would lose to the later -O2 of setup.py."""
    if os.name != "posix":
        return {}
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC")
    (script := folder / "cc.sh").write_text(f'exec {compiler} "$@" -O0 -w\n')
    return {"CC": shlex.join(["sh", str(script)])}


@pytest.fixture(scope="module")
def pipeline(copy_project, run):
    """Trained and packaged by the starter workflow, with every process started afresh."""
    project = copy_project()
    for step in ("train-starter", "package-starter"):
        run(sys.executable, "-m", "spacy", "project", "run", step, project, cwd=project.parent)
    (package,) = project.glob("packages/*/dist/*.tar.gz")
    return package


@pytest.fixture(scope="module")
def scripts(wheel, pipeline, run, tmp_path_factory):
    """The commands of a new environment that holds the wheel and the packaged pipeline."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder)
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    # This lends our dependencies, but not our editable install: .pth files are not read in turn.
    site_packages = next(folder.rglob("site-packages"))
    lent = {sysconfig.get_path("purelib"), sysconfig.get_path("platlib")}
    (site_packages / "dependencies.pth").write_text("\n".join(lent))
    install = ("install", "--no-deps", "--no-build-isolation", "--ignore-installed", "--no-compile")
    run(scripts / "python", "-m", "pip", *install, wheel, pipeline, cwd=folder)
    return scripts


def test_the_sdist_holds_the_sources_and_nothing_generated(root, sdist):
    with tarfile.open(sdist) as archive:
        names = {member.name.partition("/")[2] for member in archive if member.isfile()}
    assert {name for name in names if name.startswith("spacy_seqrules/")} == sources(root)


def test_the_wheel_holds_modules_types_and_kernels(root, wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    assert names >= sources(root, (".py", ".pyi", ".typed", ".html", ".css", ".js"))
    assert names >= {name.removesuffix(".pyx") + suffix for name in sources(root, (".pyx",))}
    assert not [name for name in names if name.endswith(".c")]


def test_the_installed_command_trains_and_chunks(root, scripts, run, tmp_path):
    corpus = root / "assets/starter/test.conll"
    (tmp_path / "raw.txt").write_text("The company opened a new office.")
    seqrules = scripts / "seqrules"
    run(seqrules, "train", "crf_tagger,crf_chunker", corpus, "-o", "model", cwd=tmp_path)
    output = run(seqrules, "annotate", "model", "raw.txt", "--to", "conll", cwd=tmp_path)
    assert ["The", "DT", "B-NP"] in map(str.split, output.splitlines())


def test_the_packaged_pipeline_loads_by_name(scripts, run, tmp_path):
    program = """if True:
        import spacy, sys
        doc = spacy.load("en_starter")("The company opened a new office.")
        print(*doc.noun_chunks, sys.modules["spacy_seqrules"].__file__, sep="\\n")
    """
    *chunks, plugin = run(scripts / "python", "-c", program, cwd=tmp_path).splitlines()
    assert chunks == ["The company", "a new office"]
    assert Path(plugin).resolve().is_relative_to(scripts.parent.resolve())


def test_git_ignores_no_source_and_tracks_nothing_generated(root, run):
    """So a git URL gives pip what the sdist does."""
    if not (shutil.which("git") and (root / ".git").exists()):
        pytest.skip("this is not a git checkout")
    listing = ("git", "ls-files", "--cached", "--others", "--exclude-standard")
    names = run(*listing, "spacy_seqrules", *BUILD_FILES, cwd=root).splitlines()
    assert set(names) == sources(root) | set(BUILD_FILES)


def test_the_declared_dependencies_are_those_imported(root):
    modules = set()
    for name in sources(root, (".py",)):
        for node in ast.walk(ast.parse((root / name).read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    providers = packages_distributions()
    imported = {
        providers.get(module, [module])[0].lower().replace("_", "-")
        for module in modules - sys.stdlib_module_names
    }
    setup = ConfigParser()
    setup.read(root / "setup.cfg", encoding="utf-8")
    extras = setup["options.extras_require"]
    declared = (
        setup["options"]["install_requires"] + extras["korean"] + extras["sklearn"] + extras["dask"]
    )
    assert imported == set(re.findall(r"^[\w-]+", declared, re.M))
