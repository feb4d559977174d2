"""Whole transformers in float32 PyTorch, on batches of sentences of like length."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from spacy_seqrules.features.pretrained.transformer import AUTO

_BATCH = 32


def _outputs(tokenizer: Any, model: Any, sentences: Sequence[list[str]]) -> Iterator[tuple]:
    """For each batch: its sentences' numbers, its pieces, and what the model made of them."""
    import torch

    lengths = list(map(len, tokenizer(list(sentences), is_split_into_words=True).input_ids))
    order = sorted(range(len(sentences)), key=lengths.__getitem__)
    for start in range(0, len(order), _BATCH):
        numbers = order[start : start + _BATCH]
        words = [sentences[number] for number in numbers]
        pieces = tokenizer(words, is_split_into_words=True, padding=True, return_tensors="pt")
        with torch.inference_mode():
            yield numbers, pieces, model(**pieces)


def whole_encoder() -> Callable[[Sequence[list[str]]], Any]:
    from transformers import AutoModel, AutoTokenizer

    tokenizer = AutoTokenizer.from_pretrained(AUTO["en"], add_prefix_space=True)
    model = AutoModel.from_pretrained(AUTO["en"], add_pooling_layer=False).eval()
    return lambda sentences: sum(1 for _ in _outputs(tokenizer, model, sentences))


class FineTuned:
    """BERT, fine-tuned on all of CoNLL-2003. A word gets the label of its first piece."""

    NAME = "dslim/bert-base-NER"

    def __init__(self) -> None:
        from transformers import AutoModelForTokenClassification, AutoTokenizer

        self._tokenizer = AutoTokenizer.from_pretrained(self.NAME)
        self._model = AutoModelForTokenClassification.from_pretrained(self.NAME).eval()

    def __call__(self, sentences: Sequence[list[str]]) -> list[list[str]]:
        found: dict[int, list[str]] = {}
        for numbers, pieces, output in _outputs(self._tokenizer, self._model, sentences):
            for row, (number, ids) in enumerate(zip(numbers, output.logits.argmax(-1).tolist())):
                firsts = dict(reversed(list(zip(pieces.word_ids(row), ids))))
                labels = self._model.config.id2label
                found[number] = [labels[firsts.get(i, 0)] for i in range(len(sentences[number]))]
        return [found[number] for number in range(len(sentences))]
