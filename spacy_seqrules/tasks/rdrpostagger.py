"""Moving models between RDRPOSTagger's files and pipelines."""

import os
from collections.abc import Iterable

from ..files.binary import StrPath
from ..user_code import import_code
from .common.building import add_component, blank_pipeline
from .common.components import able_to, choose_components
from .common.pipelines import check_output, load_pipeline, save_pipeline


def import_rdrpostagger(
    tree: StrPath, lexicon: StrPath, output: StrPath, *, lang: str = "en"
) -> None:
    check_output(output)
    nlp = blank_pipeline(lang)
    add_component(nlp, "rdr_tagger", {}).import_rdrpostagger(os.fspath(tree), os.fspath(lexicon))
    save_pipeline(nlp, output)


def export_rdrpostagger(
    model: StrPath, prefix: StrPath, *, component: str | None = None, code: Iterable[StrPath] = ()
) -> tuple[str, str]:
    """Write the first RDR tagger, or the named one. Returns the paths of its tree and lexicon."""
    import_code(code)
    trees = able_to(load_pipeline(model), "export_rdrpostagger")
    taggers = {name: tree for name, tree in trees.items() if not tree.has_spans}
    tagger, *_ = choose_components(model, taggers, component, kind="RDR tagger").values()
    paths = f"{os.fspath(prefix)}.RDR", f"{os.fspath(prefix)}.DICT"
    tagger.export_rdrpostagger(*paths)
    return paths
