from ..arrays import Bools, Ints

def find_spans(types: Ints, continues: Bools) -> tuple[Ints, Ints, Ints]:
    """Each span's first token, last token and type, from the results of `Labelling.links`."""
