import os
import zipfile
from pathlib import Path

import pytest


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
