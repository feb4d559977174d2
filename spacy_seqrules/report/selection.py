"""Which sentences a page holds when the corpus is too large for all."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import offsets_of, run_of
from .output import Output

_EXAMPLES = 20  # of each kind of error, before any other sentence


def choose_sentences(lengths: Sequence[int], outputs: Iterable[Output], room: int) -> list[int]:
    """The numbers of the sentences to show, which have `room` tokens at most in all.

    A kind of error is a pair of gold and predicted label. The first example of every kind comes
    before the second of any, and so on. What room is left goes to the start of the corpus.
    """
    sentence_of = run_of(offsets_of(lengths)).tolist()
    priorities = [_EXAMPLES] * len(lengths)  # [sentence]: the lowest is chosen first
    for output in outputs:
        seen: Counter[tuple[str | None, str | None]] = Counter()
        for token, (gold, predicted) in enumerate(zip(output.gold, output.predicted)):
            if output.is_judged[token] and gold != predicted:
                sentence = sentence_of[token]
                priorities[sentence] = min(priorities[sentence], seen[gold, predicted])
                seen[gold, predicted] += 1
    chosen = []
    for number in np.argsort(priorities, kind="stable").tolist():
        if lengths[number] <= room:
            room -= lengths[number]
            chosen.append(number)
    return sorted(chosen)
