"""Weka's J48 (C4.5) and PART, run from its jar: Debian's package `weka`, or the one in WEKA_JAR."""

import os
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spacy_seqrules.features.templates.notation import Atom

from .workbench import Coded

JAR = Path(os.environ.get("WEKA_JAR", "/usr/share/java/weka.jar"))
LEARNERS = {"J48": "weka.classifiers.trees.J48", "PART": "weka.classifiers.rules.PART"}


class Result(NamedTuple):
    rules: int
    conditions: float  # a rule's, on average
    accuracy: float  # in percent


def run_weka(learner: str, train: Path, test: Path) -> Result:
    command = ["java", "-Xmx8g", "-Xss64m", "-cp", JAR, LEARNERS[learner], "-t", train, "-T", test]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    model, _, scores = report.partition("Time taken to build")
    accuracy = float(re.findall(r"Correctly Classified Instances\s+\d+\s+([\d.]+)", scores)[-1])
    conclusions = [line for line in model.splitlines() if re.search(r": v\d+ \(", line)]
    if learner == "J48":  # A leaf is a rule with one condition for each level above it.
        n_conditions = sum(line.count("|") + 1 for line in conclusions)
    else:
        n_conditions = model.count(" = v")
    return Result(len(conclusions), n_conditions / len(conclusions), accuracy)


def write_arff(folder: Path, atoms: Sequence[Atom], train: Coded, test: Coded) -> list[Path]:
    """One row a token. Values that training saw once share a code with those it never saw."""
    names = train[1].names
    columns = [
        np.vstack([table.windows(atoms), gold.renamed(names).ids + 1])
        for table, gold in (train, test)
    ]
    for row in range(len(atoms)):
        values, counts = np.unique(columns[0][row], return_counts=True)
        for each in columns:
            each[row, ~np.isin(each[row], values[counts > 1])] = 0
    header = ["@relation tokens"]
    for number, column in enumerate(columns[0]):
        values = ",".join(f"v{code}" for code in np.union1d(column, [0]))
        header.append(f"@attribute a{number} {{{values}}}")
    paths = [folder / "train.arff", folder / "test.arff"]
    for path, each in zip(paths, columns):
        rows = (",".join(f"v{code}" for code in row) for row in each.T.tolist())
        path.write_text("\n".join([*header, "@data", *rows, ""]))
    return paths
