"""Attributes that are looked up: word lists, clusters, vectors and the training corpus."""
