"""`seqrules train`: from factories and a corpus to a saved pipeline. `tune` starts here too."""
