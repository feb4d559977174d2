"""From Examples to a model: read a corpus, make a plan, encode, and fit."""
