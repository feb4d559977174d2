"""One column of a corpus, as the CRF for it would see it: where mining and the audit start."""

from collections.abc import Sequence

from ...corpus import Sentence, make_examples
from ...corpus.sentence import SPAN_COLUMNS
from ...errors import error_at, warn
from ...files.binary import StrPath, source_name
from ...pipeline.annotations.targets import target_of
from ...pipeline.training.data import TrainingData
from ...pipeline.training.upstream import UpstreamAnnotations
from ...pipeline.training.user_attributes import UserAttributes
from ...progress import progress_bar
from .building import blank_pipeline, light_vocab
from .corpora import SENTENCES_PER_DOC, on_own_tokens
from .languages import read_as_trained

_TARGETS = ("morph", "pos", "tag", "chunk", "ent")
_TASKS = {"chunk": "chunker", "ent": "ner"}


class EncodedCorpus:
    """The tokens of `sentences` are the rows of every table that is made of `data`."""

    def __init__(
        self,
        corpus: StrPath,
        *,
        target: str | None,
        lang: str,
        columns: Sequence[str] | None,
        encoding: str | None,
        labels: Sequence[str] | None = None,
    ):
        if target is not None:
            target_of(target)  # refuses an unknown one
        nlp = blank_pipeline(lang)
        sentences = read_as_trained(
            corpus,
            lang,
            columns=columns,
            encoding=encoding,
            labels=labels,
            span_column=target if target in SPAN_COLUMNS else None,
        )
        with progress_bar("Reading", sentences, unit="sentences") as bar:
            self.sentences = on_own_tokens(bar)
        self.column = _choose_column(self.sentences, target, source_name(corpus))
        self.task = _TASKS.get(self.column, "tagger")
        # One kind of tag is often derived from the other, and would vouch for its mistakes.
        given = [
            name
            for name in ("tag", "pos")
            if self.column in SPAN_COLUMNS
            and all(any(sentence.column(name)) for sentence in self.sentences)
        ]
        examples = make_examples(
            light_vocab(nlp),
            self.sentences,
            given=given,
            sentences_per_doc=SENTENCES_PER_DOC,
            only_to_fit=True,
        )
        upstream = UpstreamAnnotations(None, None, list(examples))
        name = f"crf_{self.task}"
        self.data = TrainingData(
            name, nlp.vocab, target_of(self.column), upstream, UserAttributes()
        )
        self.defaults = nlp.get_factory_meta(name).default_config or {}


def _choose_column(sentences: Sequence[Sentence], target: str | None, source: str) -> str:
    """By default the file's last column of labels. In CoNLL-U that is a tag, not the features."""
    found = [name for name in _TARGETS if any(any(sentence.column(name)) for sentence in sentences)]
    if target in found:
        return target
    if target is None and found:
        layout = [name for name in sentences[0].layout if name in found and name != "morph"]
        return (layout or found)[-1]
    if target == "tag" and "pos" in found:
        warn("The corpus has pos but no tag, so the target is pos.")
        return "pos"
    fix = f"Choose --target {' or '.join(found)}" if found else "Use a corpus that has some"
    raise error_at(
        source,
        None,
        f"there are no {f'{target} ' if target else ''}labels. "
        f"{fix}, or name its columns with --columns.",
    )
