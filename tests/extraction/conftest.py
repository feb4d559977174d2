import random

import pytest

from spacy_seqrules.crf.training.fit import CRFSettings, fit
from spacy_seqrules.crf.training.lbfgs import LBFGSTrainer
from spacy_seqrules.features.labelling import Labelling
from spacy_seqrules.features.templates.notation import Template
from tests.rules import oracle


@pytest.fixture(scope="session")
def sentences():
    rng = random.Random(0)
    return [
        [(rng.choice("abcde"), rng.choice("DNNV")) for _ in range(rng.randint(1, 7))]
        for _ in range(200)
    ]


@pytest.fixture(scope="session")
def train():
    """A CRF, its table and its output."""

    def run(sentences, labels, templates, scheme="plain", order=1):
        table, templates = oracle.table_of(sentences), list(map(Template.parse, templates))
        recipe = CRFSettings(
            templates, scheme, LBFGSTrainer(30, 1e-3, 6, 4), order, c2=0.1, threads=1
        )
        model = fit(recipe, table, Labelling.from_strings(labels))
        return model, table, model.predict(table)

    return run
