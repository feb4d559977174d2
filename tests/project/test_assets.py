import hashlib
import json
import sys
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
import srsly

CORPUS = "The DT B-NP\npound NN I-NP\nfell VBD B-VP\n. . O\n\n" * 10
TREEBANK = "1\tHọc sinh\t_\tNOUN\tN\t_\t_\t_\t_\t_\n2\thọc\t_\tVERB\tV\t_\t_\t_\t_\t_\n\n" * 10
KAIST = (
    "1\t책을\t책+을\tNOUN\tncn+jco\t_\t2\tobj\t_\t_\n"
    "2\t읽었다\t읽+었+다\tVERB\tpvg+ep+ef\t_\t0\troot\t_\t_\n\n"
) * 10
GERMAN = (
    "1\tDer\t_\tDET\tART\t_\t2\tdet\t_\t_\n2\tHund\t_\tNOUN\tNN\t_\t3\tnsubj\t_\t_\n"
    "3\tbellt\t_\tVERB\tVVFIN\t_\t0\troot\t_\t_\n\n"
) * 20


def md5(path):
    return hashlib.md5(path.read_bytes()).hexdigest()


@pytest.fixture
def project(copy_project):
    return copy_project()


@pytest.fixture
def archive(tmp_path):
    """A small stand-in for the real corpus."""
    path = tmp_path / "conll2000.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("conll2000/train.txt", CORPUS)
        archive.writestr("conll2000/test.txt", CORPUS)
    return path


@pytest.fixture
def spacy_project(project, archive, spacy_cli):
    """`spacy project ...`, with a loopback server as the source of every asset."""
    definition = project / "project.yml"
    variables, text = srsly.read_yaml(definition)["vars"], definition.read_text()
    for part in ("train", "test"):
        treebank = archive.with_name(f"vi_vtb-ud-{part}.conllu")
        treebank.write_text(TREEBANK, "utf-8")
        text = text.replace(variables[f"vtb_{part}_md5"], md5(treebank))
    for part in ("dev", "test"):
        treebank = archive.with_name(f"ko_kaist-ud-{part}.conllu")
        treebank.write_text(KAIST, "utf-8")
        text = text.replace(variables[f"kaist_{part}_md5"], md5(treebank))
    with zipfile.ZipFile(entities := archive.with_name("conll2002.zip"), "w") as stand_in:
        stand_in.writestr("conll2002/esp.train", "Ana NP B-PER\nvive VM O\n")
    text = text.replace(variables["conll2002_md5"], md5(entities))
    food = {"text": "Add salt now.", "spans": [{"start": 4, "end": 8, "label": "INGRED"}]}
    comments = ({"text": f"Add salt now, part {number}."} for number in range(30))
    for name, variable, records in (
        ("food_data", "food_md5", [food | {"answer": "accept"}] * 20),
        ("reddit_r_cooking_sample", "comments_md5", comments),
    ):
        srsly.write_jsonl(path := archive.with_name(f"{name}.jsonl"), records)
        text = text.replace(variables[variable], md5(path))
    (release := archive.parent / "UD_Toy-Bank/archive").mkdir(parents=True)
    with zipfile.ZipFile(release / f"{variables['ud_release']}.zip", "w") as stand_in:
        stand_in.writestr("UD_Toy-Bank-r/de_bank-ud-test.conllu", GERMAN)
    definition.write_text(text.replace(variables["conll2000_md5"], md5(archive)))
    handler = partial(SimpleHTTPRequestHandler, directory=archive.parent)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        sources = [name for name, value in variables.items() if str(value).startswith("https:")]
        overrides = [each for name in sources for each in (f"--vars.{name}", address)]
        yield lambda *arguments, variables=(), **options: spacy_cli(
            "project", *arguments, project, *overrides, *variables, cwd=project.parent, **options
        )
        server.shutdown()


@pytest.fixture
def prepare(project, run):
    return partial(run, sys.executable, "scripts/prepare_asset.py", cwd=project)


def test_conll2000_runs_on_a_download(project, spacy_project):
    assert "Checksum doesn't match" not in spacy_project("assets")
    spacy_project("run", "conll2000")
    assert json.loads((project / "metrics/conll2000.json").read_text())["spans_chunks_f"] == 1
    assert len(list(project.glob("packages/en_conll2000-*/dist/*.tar.gz"))) == 1
    assert spacy_project("run", "conll2000").count("Running command") == 1  # the display


def test_rdr_and_vietnamese_run_on_downloads(project, spacy_project):
    spacy_project("assets")
    assert "[NP The" in spacy_project("run", "rdr")
    assert json.loads((project / "metrics/rdr.json").read_text())["spans_chunks_f"] == 1
    spacy_project("run", "vietnamese")
    scores = json.loads((project / "metrics/vietnamese.json").read_text())
    assert (scores["token_f"], scores["pos_acc"]) == (1, 1)


def test_korean_runs_on_downloads(project, spacy_project):
    spacy_project("assets")
    assert "책을]" in spacy_project("run", "korean")
    for name in ("korean", "korean-morphemes"):
        assert json.loads((project / f"metrics/{name}.json").read_text())["spans_chunks_f"] == 1


def test_cooking_goes_from_an_export_to_a_packaged_student(project, spacy_project):
    spacy_project("assets")
    plain = ("--vars.teacher", '"--set crf_ner.c2=0.1"', "--vars.student", '"--set crf_ner.c2=0.1"')
    assert "labelled 30 texts" in spacy_project("run", "cooking", variables=plain)
    assert json.loads((project / "metrics/cooking.json").read_text())["ents_f"] == 1
    assert len(list(project.glob("packages/en_cooking-*/dist/*.tar.gz"))) == 1


def test_any_treebank_is_fetched_by_name(project, spacy_project):
    unknown = spacy_project("run", "ud", variables=("--vars.treebank", "Toy-Typo"), status=1)
    assert "Name the treebank as its repository does" in unknown
    spacy_project("run", "ud", variables=("--vars.treebank", "UD_Toy-Bank"))
    scores = json.loads((project / "metrics/ud.json").read_text())
    assert (scores["pos_acc"], scores["spans_chunks_f"]) == (1, 1)
    assert len(list(project.glob("packages/de_ud-*/dist/*.tar.gz"))) == 1


def test_a_damaged_download_stops_the_workflow_and_the_advice_works(project, spacy_project):
    download = project / "assets/corpora/conll2000.zip"
    download.parent.mkdir()
    download.write_bytes(b"PK, cut short")
    output = spacy_project("run", "conll2000", status=1)
    assert "conll2000.zip is damaged" in output
    assert "Delete it and run `spacy project assets`" in output
    assert not any((project / "corpus").iterdir())

    download.unlink()
    spacy_project("assets")
    spacy_project("run", "prepare-conll2000")
    assert (project / "corpus/conll2000/train.txt").read_text() == CORPUS


def test_a_missing_asset_names_both_ways_to_get_it(prepare, archive, tmp_path):
    folder = str(tmp_path / "misspelt")
    (message,) = prepare(archive.name, md5(archive), status=1, SEQRULES_CORPORA=folder).splitlines()
    assert f"There is no conll2000.zip in {folder}" in message
    assert "run `spacy project assets`, or set SEQRULES_CORPORA" in message


def test_a_folder_stands_in_for_the_download(project, prepare, archive):
    prepare(archive.name, md5(archive), SEQRULES_CORPORA=str(archive.parent))
    assert (project / "corpus/conll2000/test.txt").read_text() == CORPUS


def test_a_plain_file_is_copied(project, prepare, tmp_path):
    asset = tmp_path / "treebank/train.txt"
    asset.parent.mkdir()
    asset.write_text(CORPUS)
    prepare("treebank/train.txt", md5(asset), SEQRULES_CORPORA=str(tmp_path))
    assert (project / "corpus/treebank/train.txt").read_text() == CORPUS


def test_the_checksums_are_those_of_the_real_corpora(project, spacy_cli, corpora):
    for step in (
        f"prepare-{name}"
        for name in ("conll2000", "conll2002", "vietnamese", "korean", "cooking", "ud")
    ):
        spacy_cli(
            "project", "run", step, project, cwd=project.parent, SEQRULES_CORPORA=str(corpora)
        )
    rows = (project / "corpus/conll2000/test.txt").read_text().splitlines()
    assert sum(map(bool, rows)) == 47_377
