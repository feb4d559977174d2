"""The L-BFGS estimate H of the inverse Hessian (Liu and Nocedal 1989).

H starts from a scaled diagonal D, and is corrected by the last few pairs of a step s and the change
y that it made in the gradient. The two-loop recursion finds the direction -H g for a gradient g:

    q = -g
    for each pair, newest first:  alpha = (s . q) / (s . y);  q -= alpha y
    r = scale D q
    for each pair, oldest first:  beta = (y . r) / (s . y);  r += (alpha - beta) s

The result r is a linear combination of D g and the vectors s and D y. So the loops here compute
only its coefficients, from a small table of dot products. That leaves two passes over the long
vectors in each iteration, which threads can share.
"""

import numpy as np

from ...arrays import Doubles, Floats
from ._vectors import add_rows, products

_S, _DY = slice(0, None, 2), slice(1, None, 2)  # Pair i has s in row 2i, and D y in row 2i + 1.


class Curvature:
    """The last `memory` pairs, and the search direction that they give.

    The methods that take a `part` work on that slice of the weights, and may run side by side.
    """

    def __init__(self, diagonal: Floats, memory: int):
        self._diagonal = diagonal
        self._rows = np.zeros((2 * (memory + 1), len(diagonal)), dtype=np.float32)
        self._products = np.zeros((memory + 1, len(self._rows)))  # [pair, row]: its y . that row
        self._pairs: list[int] = []  # those in use, newest first
        self._memory = memory
        self._scale = 1.0
        self._coefficients: Doubles = np.zeros(len(self._rows))  # [row], in the direction

    def __len__(self) -> int:
        return len(self._pairs)

    @property
    def _spare(self) -> int:
        """A pair that is not in use, to hold the next step."""
        return min(set(range(self._memory + 1)).difference(self._pairs))

    def measure(self, part: slice, old: Floats, new: Floats, y: Floats, g: Floats) -> Doubles:
        """Store the step from `old` to `new`, and return every row's dot products with y and g.

        The sum of the results over all parts goes to `update`.
        """
        np.subtract(new, old, out=self._rows[_S][self._spare, part])
        np.multiply(y, self._diagonal[part], out=self._rows[_DY][self._spare, part])
        return products(self._rows[:, part], y, g)

    def update(self, measured: Doubles) -> None:
        """Accept the measured step as the newest pair, and run the two loops for the measured g."""
        (with_y, with_g), new = measured, self._spare
        # With partial labels the loss is not convex, so s . y may fail to be positive.
        if with_y[_S][new] > 1e-12:
            self._products[new] = with_y
            self._products[:, _DY][:, new] = with_y[_DY]
            self._pairs = [new, *self._pairs][: self._memory]
            self._scale = with_y[_S][new] / with_y[_DY][new]

        y_dot_s = self._products[:, _S]  # [i, j]: y_i . s_j
        alphas, self._coefficients = np.zeros(len(y_dot_s)), np.zeros(len(self._rows))
        for i in self._pairs:
            s_dot_q = -with_g[_S][i] - (alphas * y_dot_s[:, i]).sum()
            alphas[i] = s_dot_q / y_dot_s[i, i]
        self._coefficients[_DY] -= self._scale * alphas
        for i in reversed(self._pairs):
            y_dot_r = (self._coefficients * self._products[i]).sum() - self._scale * with_g[_DY][i]
            self._coefficients[_S][i] = alphas[i] - y_dot_r / y_dot_s[i, i]

    def forget(self) -> None:
        self._pairs, self._scale = [], 1.0

    def direction(self, part: slice, g: Floats, out: Floats) -> None:
        """out = -H g, for the g that was last measured."""
        np.multiply(g, self._diagonal[part], out=out)
        out *= np.float32(-self._scale)
        if self._pairs:
            add_rows(out, self._rows[:, part], self._coefficients)
