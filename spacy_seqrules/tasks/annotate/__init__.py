"""`seqrules annotate`: labelling a stream, here or on a cluster, and writing it."""
