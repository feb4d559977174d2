"""The L-BFGS estimate of the inverse Hessian (Liu and Nocedal 1989).

The two-loop recursion runs on a small table of dot products instead of on the long vectors.
That leaves two passes over memory an iteration, which threads can share.
"""

import numpy as np

from ...arrays import Doubles, Floats
from ._vectors import add_rows, products


class Curvature:
    """Starts from a diagonal D, and corrects it by the last steps s and changes of gradient y.

    The methods that take a `part` work on that slice of the weights, and may run side by side.
    """

    def __init__(self, diagonal: Floats, memory: int):
        self._diagonal = diagonal
        self._rows = np.zeros((2 * (memory + 1), len(diagonal)), dtype=np.float32)  # s, D y, s, ...
        self._products = np.zeros((memory + 1, len(self._rows)))  # [pair, row]: its y . that row
        self._pairs: list[int] = []  # those in use, newest first
        self._memory = memory
        self._scale = 1.0
        self._coefficients: Doubles = np.zeros(len(self._rows))

    def __len__(self) -> int:
        return len(self._pairs)

    @property
    def _spare(self) -> int:
        return min(set(range(self._memory + 1)).difference(self._pairs))

    def measure(
        self, part: slice, old: Floats, new: Floats, change: Floats, slope: Floats
    ) -> Doubles:
        """Note a step from `old` to `new`. The sum of this over all parts goes to `update`."""
        np.subtract(new, old, out=self._rows[2 * self._spare, part])
        np.multiply(change, self._diagonal[part], out=self._rows[2 * self._spare + 1, part])
        return products(self._rows[:, part], change, slope)

    def update(self, measured: Doubles) -> None:
        """Take in the measured step, and work out the direction for the measured slope g.

        The direction -H g is a sum of D g and the stored rows, so the two loops only have to find
        the rows' coefficients, and all the dot products that they need are in the table. With one
        pair (s, y), a = -(s . g) / (s . y) and r = scale D (-g - a y), the direction is r + (a - (y
        . r) / (s . y)) s.
        """
        (with_change, with_slope), new = measured, self._spare
        # With partial labels the loss is not convex, and a step may show no curvature.
        if with_change[2 * new] > 1e-12:
            self._products[new] = with_change
            self._products[:, 2 * new + 1] = with_change[1::2]
            self._pairs = [new, *self._pairs][: self._memory]
            self._scale = with_change[2 * new] / with_change[2 * new + 1]

        table, pairs = self._products, self._pairs
        alphas, self._coefficients = np.zeros(len(table)), np.zeros(len(self._rows))
        of_steps, of_changes = self._coefficients[::2], self._coefficients[1::2]
        for i in pairs:  # q = -g - sum of alpha y
            alphas[i] = (-with_slope[2 * i] - (alphas * table[:, 2 * i]).sum()) / table[i, 2 * i]
        of_changes -= self._scale * alphas  # r = scale D q
        for i in reversed(pairs):  # r += (alpha - beta) s
            product = (self._coefficients * table[i]).sum() - self._scale * with_slope[2 * i + 1]
            of_steps[i] = alphas[i] - product / table[i, 2 * i]

    def forget(self) -> None:
        self._pairs, self._scale = [], 1.0

    def direction(self, part: slice, slope: Floats, out: Floats) -> None:
        """out = -H slope"""
        np.multiply(slope, self._diagonal[part], out=out)
        out *= np.float32(-self._scale)
        if self._pairs:
            add_rows(out, self._rows[:, part], self._coefficients)
