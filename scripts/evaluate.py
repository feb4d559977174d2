"""Print the tables of `seqrules evaluate`, and save its JSON: a workflow cannot redirect output."""

import sys

import srsly

from spacy_seqrules import evaluate

model, corpus, metrics = sys.argv[1:]
evaluation = evaluate(model, corpus)
print(evaluation)
srsly.write_json(metrics, dict(evaluation))
