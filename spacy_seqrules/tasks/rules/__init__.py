"""`seqrules rules`: measuring rules on a corpus, and sorting and filtering them."""
