"""Check a public corpus file and put it where the workflows read it, unpacked if it is a zip.

`spacy project assets` exits with 0 after a failed download or a wrong checksum, so a workflow
that needs an asset starts with this script.
"""

import argparse
import gzip
import hashlib
import os
import sys
import zipfile
from pathlib import Path

VARIABLE = "SEQRULES_CORPORA"
DOWNLOADS = Path("assets/corpora")
PREPARED = Path("corpus")
CURE = f"run `spacy project assets`, or set {VARIABLE} to a folder that holds"


def corpus_folders() -> list[Path]:
    own_folder = os.environ.get(VARIABLE)
    return [Path(own_folder), DOWNLOADS] if own_folder else [DOWNLOADS]


def content_of(asset: Path) -> bytes:
    return gzip.decompress(asset.read_bytes()) if asset.suffix == ".gz" else asset.read_bytes()


def find_asset(name: str, checksum: str | None) -> Path:
    """The user's own copy if there is one, or else the download."""
    folders = corpus_folders()
    paths = (folder / f"{name}{ending}" for folder in folders for ending in ("", ".gz"))
    asset = next(filter(Path.is_file, paths), None)
    if asset is None:
        places = " or ".join(str(folder.absolute()) for folder in folders)
        fix = f"To get it, {CURE} it" if checksum else "It has no download: put your copy there"
        sys.exit(f"There is no {name} in {places}. {fix}.")
    found = hashlib.md5(content_of(asset), usedforsecurity=False).hexdigest()
    if checksum and found != checksum:
        # `spacy project assets` never replaces a file, even one with the wrong checksum.
        sys.exit(
            f"{asset} is damaged: its MD5 checksum is {found}, not {checksum}. "
            f"Delete it and {CURE} a sound copy."
        )
    return asset


def prepare_asset(name: str, checksum: str | None) -> None:
    asset = find_asset(name, checksum)
    folder = (PREPARED / name).parent
    folder.mkdir(parents=True, exist_ok=True)
    if asset.suffix == ".zip":
        with zipfile.ZipFile(asset) as archive:
            archive.extractall(folder)
    else:
        (PREPARED / name).write_bytes(content_of(asset))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help=f"the file's path within {VARIABLE} or {DOWNLOADS}")
    parser.add_argument("checksum", nargs="?", help="its MD5 checksum, unless users supply it")
    prepare_asset(**vars(parser.parse_args()))
