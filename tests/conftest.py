import gc
import os
import sys
import zipfile
from pathlib import Path

import pytest

from tests.forks import ForkServer, start_afresh

# Idle threads of BLAS and OpenMP sleep rather than spin. NumPy reads this as it is imported.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
# As in the `seqrules` command: frequent collections would find little.
gc.set_threshold(200_000)


def pytest_collection_finish():
    gc.freeze()  # The modules and the tests stay to the end.


def pytest_unconfigure():
    gc.freeze()  # spares the collections at exit


@pytest.fixture(scope="session", autouse=True)
def shortcuts():
    from tests.shortcuts import take_shortcuts  # imports NumPy

    with pytest.MonkeyPatch.context() as patch:
        take_shortcuts(patch)
        yield


@pytest.fixture(scope="session")
def start_python():
    """Start a Python process that has imported spaCy already, where forking is safe."""
    if sys.platform != "linux":
        yield start_afresh
        return
    server = ForkServer()
    yield server.start
    server.close()


@pytest.fixture(scope="session")
def special_cases_in_use():
    """Those of the English tokenizer that occur in tests, their inputs or the starter corpus."""
    from spacy.lang.en import English

    patterns = ("tests/**/*.py", "tests/corpus/inputs/**/*.*", "assets/starter/*")
    paths = (path for pattern in patterns for path in Path(__file__).parents[1].glob(pattern))
    words = b" ".join({word for path in paths for word in path.read_bytes().split()})
    return {
        text: tokens
        for text, tokens in English.Defaults.tokenizer_exceptions.items()
        if text.encode() in words or text.isspace()
    }


@pytest.fixture
def few_special_cases(special_cases_in_use, monkeypatch):
    """English pipelines that the test itself makes are quicker to make and to load.

    They have a tenth of the special cases, and give our texts the same tokens. This is not for
    tests on generated texts or public corpora, nor for those that compare with another process.
    """
    monkeypatch.setattr("spacy.lang.en.EnglishDefaults.tokenizer_exceptions", special_cases_in_use)


@pytest.fixture(scope="session")
def corpora():
    """The folder of public corpora."""
    folder = os.environ.get("SEQRULES_CORPORA")
    if not folder:
        pytest.skip("set SEQRULES_CORPORA to a folder of public corpora to run this test")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def reference(corpora):
    """Other tools' outputs, which lie beside the corpora."""
    folder = corpora.parent / "reference"
    if not folder.is_dir():
        pytest.skip("there is no folder 'reference' beside SEQRULES_CORPORA")
    return folder


@pytest.fixture(scope="session")
def conll2000(corpora, tmp_path_factory):
    """A folder with train.txt and test.txt."""
    folder = tmp_path_factory.mktemp("corpora")
    with zipfile.ZipFile(corpora / "conll2000.zip") as archive:
        archive.extractall(folder)
    return folder / "conll2000"


@pytest.fixture(scope="session")
def small_model():
    """The name of a small, real model on Hugging Face."""
    if "SEQRULES_PRETRAINED" not in os.environ:
        pytest.skip("set SEQRULES_PRETRAINED=1 to run this test, which downloads a model")
    return "sentence-transformers/all-MiniLM-L6-v2"
