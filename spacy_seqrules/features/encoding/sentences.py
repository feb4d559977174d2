"""The part that a word can play where a sentence ends, for Docs that have no boundaries."""

from .._table import CLOSER, CONTINUER, OPENER, SPACE, STOP

_STOPS = frozenset(".!?。！？．｡؟۔।॥։።")
_CLOSERS = frozenset((*"”’')]}»」』）", "''", "-RRB-", "-RCB-", "-RSB-"))
_PAUSES = frozenset(",;:-–—，、.")


def role_of(word: str) -> int:
    if word.isspace():
        return SPACE
    if _STOPS.issuperset(word) and ".." not in word:
        return STOP
    if word in _CLOSERS:
        return CLOSER
    return CONTINUER if word[0].islower() or word[0] in _PAUSES else OPENER
