"""A CRF as the last layer of a Thinc network (Collobert et al. 2011; Lample et al. 2016)."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
from thinc.api import Model, chain
from thinc.types import Floats2d

from ...arrays import Floats, Ints, offsets_of
from ...errors import SeqRulesError
from ..weights import LARGEST_SCORE

# Adam changes every parameter at about the same rate. An emission score is a sum over many
# parameters and a transition score is a single one, so unscaled it would learn far more slowly.
_TRANSITION_SCALE = 10.0


class Potentials(NamedTuple):
    """The layer's output for a batch, as NumPy arrays. Its gradient has the same type."""

    scores: Floats  # [token, label]
    transitions: Floats  # [previous label, label]
    starts: Ints  # [sequence + 1]


def check_potentials(potentials: Potentials) -> None:
    """Refuse a caller's value whose parts do not fit each other. The kernels check no bounds."""
    cure = "Pass what the network returned, as from `model.predict(docs)`."
    if not isinstance(potentials, Potentials):
        raise SeqRulesError(f"The scores are not the output of a CRF layer. {cure}")
    scores, transitions, starts = map(np.asarray, potentials)
    if not (
        (scores.ndim, starts.ndim) == (2, 1)
        and transitions.shape == (scores.shape[1],) * 2
        and starts[:1].tolist() + starts[-1:].tolist() == [0, len(scores)]
        and (np.diff(starts) >= 0).all()
    ):
        raise SeqRulesError(f"The scores, transitions and starts do not fit each other. {cure}")


def CRFLayer(
    nO: int | None = None, nI: int | None = None, gain: float = 1.0
) -> Model[list[Floats2d], Potentials]:
    """A linear layer from each sequence's vectors, `nI` wide, to the potentials of `nO` labels.

    The potentials are multiplied by `gain`, which under Adam scales this layer's learning rate.
    """
    return Model(
        "crf",
        forward,
        init=init,
        attrs={"gain": gain},
        dims={"nO": nO, "nI": nI},
        params={"W": None, "b": None, "transitions": None},
    )


def NeuralCRF(tok2vec: Model[Any, list[Floats2d]], gain: float = 1.0) -> Model[Any, Potentials]:
    layer = CRFLayer(nI=tok2vec.maybe_get_dim("nO"), gain=gain)
    model: Model = chain(tok2vec, layer)
    model.set_ref("tok2vec", tok2vec)
    model.set_ref("output_layer", layer)
    model.attrs["resize_output"] = resize
    return model


def forward(
    model: Model, Xs: list[Floats2d], is_train: bool
) -> tuple[Potentials, Callable[[Potentials], list[Floats2d]]]:
    ops: Any = model.ops
    W, starts = cast(Floats2d, model.get_param("W")), offsets_of(list(map(len, Xs)))
    X = ops.xp.concatenate([ops.alloc2f(0, W.shape[1]), *filter(len, Xs)])
    gain = model.attrs["gain"]
    scores = gain * ops.to_numpy(ops.affine(X, W, model.get_param("b")))
    if not np.abs(scores).max(initial=0) < LARGEST_SCORE:
        raise SeqRulesError("The network's scores overflowed. Train with a lower learning rate.")

    def backprop(gradient: Potentials) -> list[Floats2d]:
        d_scores = ops.asarray2f(gain * gradient.scores)
        model.inc_grad("W", ops.gemm(d_scores, X, trans1=True))
        model.inc_grad("b", d_scores.sum(axis=0))
        model.inc_grad(
            "transitions", ops.asarray2f(gain * _TRANSITION_SCALE * gradient.transitions)
        )
        dX = ops.gemm(d_scores, W)
        return [dX[start:stop] for start, stop in pairwise(starts.tolist())]

    return Potentials(scores, transitions_of(model), starts), backprop


def init(model: Model, X: list[Floats2d] | None = None, Y: Potentials | None = None) -> None:
    if X and model.has_dim("nI") is None:
        model.set_dim("nI", X[0].shape[1])
    if Y is not None and model.has_dim("nO") is None:
        model.set_dim("nO", Y.scores.shape[1])
    nO, nI = model.get_dim("nO"), model.get_dim("nI")
    model.set_param("W", model.ops.alloc2f(nO, nI))
    model.set_param("b", model.ops.alloc1f(nO))
    model.set_param("transitions", model.ops.alloc2f(nO, nO))


def transitions_of(layer: Model) -> Floats:
    return (
        layer.attrs["gain"] * _TRANSITION_SCALE * layer.ops.to_numpy(layer.get_param("transitions"))
    )


def resize(model: Model, nO: int) -> Model:
    """Give the output layer `nO` labels. Those that it has keep their weights."""
    old = model.get_ref("output_layer")
    if old.maybe_get_dim("nO") == nO:
        return model
    # A new node, because optimizers remember the shapes of a node's parameters.
    new = CRFLayer(nO, old.maybe_get_dim("nI"), old.attrs["gain"])
    new.ops = old.ops
    if old.has_param("W"):
        new.initialize()
        for name in old.param_names:
            source, target = (cast(Any, layer.get_param(name)) for layer in (old, new))
            shared = tuple(map(slice, map(min, source.shape, target.shape)))
            target[shared] = source[shared]
    model.replace_node(old, new)
    model.set_dim("nO", nO, force=True)
    return model
