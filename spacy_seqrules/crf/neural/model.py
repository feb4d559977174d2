"""Wrapping a network's output as a `CRF`, so that the usual code decodes and explains it.

Each label has one feature, with the weight 1, whose value is the network's score for that label.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, ints
from ...explanation import ExplainedLabel, Reason
from ...features.encoding.crfsuite_features import NamedFeatures
from ...features.table import FiredFeatures, TokenTable
from ..explain import deficit
from ..graph import StateGraph
from ..model import CRF
from ..scheme import LabelScheme
from ..weights import Transitions, Weights

_NETWORK = "network"


class NetworkScores(NamedFeatures):
    def fire(self, table: TokenTable) -> FiredFeatures:
        assert table.dense is not None, "the network runs first"
        return FiredFeatures(np.tile(ints(range(len(self))), (len(table), 1)), table.dense)

    def describe(self, feature: int) -> str:
        return _NETWORK


def crf_over_scores(scheme: LabelScheme, transitions: Floats) -> CRF:
    bigrams, trigrams, values = Transitions.of_matrix(transitions)
    rows, ones = ints(range(len(scheme) + 1)), np.ones(len(scheme), dtype=np.float32)
    weights = Weights(rows, rows[:-1], bigrams, trigrams, np.concatenate([ones, values]))
    return CRF(NetworkScores(scheme.labels), StateGraph(scheme), weights)


def with_one_network_reason(explanation: ExplainedLabel) -> ExplainedLabel:
    """Merge the network's scores for the label and for the runner-up into a single reason."""
    scores = [reason for reason in explanation.reasons if reason.text == _NETWORK]
    if len(scores) < 2:
        return explanation
    joined = Reason(
        _NETWORK,
        sum(reason.weight or 0 for reason in scores),
        sum(reason.runner_up_weight or 0 for reason in scores),
    )
    others = [reason for reason in explanation.reasons if reason.text != _NETWORK]
    rules = [reason for reason in others if reason.weight is None]
    terms = [joined, *(reason for reason in others if reason.weight is not None)]
    terms.sort(key=deficit)
    return replace(explanation, reasons=(*rules, *terms))
