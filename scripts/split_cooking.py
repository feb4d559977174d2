"""Split the labelled comments, and take so many others as raw text: split_cooking.py N"""

import sys
from pathlib import Path

import srsly

FOLDER = Path("corpus/cooking")
TEST_SHARE = 200 / 949

if __name__ == "__main__":
    labelled = list(srsly.read_jsonl(FOLDER / "food_data.jsonl"))
    n_test = round(TEST_SHARE * len(labelled))
    known = {record["text"] for record in labelled}  # The sample includes the labelled comments.
    sample = srsly.read_jsonl(FOLDER / "reddit_r_cooking_sample.jsonl")
    raw = [{"text": record["text"]} for record in sample if record["text"] not in known]
    srsly.write_jsonl(FOLDER / "train.jsonl", labelled[:-n_test])
    srsly.write_jsonl(FOLDER / "test.jsonl", labelled[-n_test:])
    srsly.write_jsonl(FOLDER / "raw.jsonl", raw[: int(sys.argv[1])])
