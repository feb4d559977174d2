"""Everything that configs can name. The entry points in setup.cfg lead here.

spaCy imports these modules whenever any pipeline is made, so they import the real work on demand.
It checks a config against a factory's signature, so each factory lists every setting.
"""

from .clashes import allow_name_clashes

with allow_name_clashes():
    from .allis import make_allis_chunker
    from .associations import make_association_constraints
    from .crf import make_crf_chunker, make_crf_ner, make_crf_tagger
    from .kiwi import make_kiwi_tagger
    from .merging import make_merge_chunks
    from .neural import make_neural_crf_chunker, make_neural_crf_ner, make_neural_crf_tagger
    from .rdr import make_rdr_chunker, make_rdr_ner, make_rdr_segmenter, make_rdr_tagger
    from .rule_sets import make_rule_chunker, make_rule_ner, make_rule_tagger

__all__ = [
    "make_allis_chunker",
    "make_association_constraints",
    "make_crf_chunker",
    "make_crf_ner",
    "make_crf_tagger",
    "make_kiwi_tagger",
    "make_merge_chunks",
    "make_neural_crf_chunker",
    "make_neural_crf_ner",
    "make_neural_crf_tagger",
    "make_rdr_chunker",
    "make_rdr_ner",
    "make_rdr_segmenter",
    "make_rdr_tagger",
    "make_rule_chunker",
    "make_rule_ner",
    "make_rule_tagger",
]
