"""Reading and writing the annotation of Docs: targets, scores, confidence and noun chunks."""
