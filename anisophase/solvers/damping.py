"""How much to stiffen the Jacobian of a nonlinear step."""

from math import inf

_PATIENCE, _GROWTH = 3, 3.0


class Damping:
    """A Levenberg term in proportion to the residual, so that Newton still ends quadratically.

    With r > 1 the tangent is very soft across a facet, and plain Newton jumps from one facet to
    the next for ever. The proportion grows whenever the residual stops reaching new lows.
    """

    def __init__(self) -> None:
        self._gain, self._lowest, self._stalled = 1.0, inf, 0

    def after(self, error: float) -> float:
        self._stalled = 0 if error < self._lowest else self._stalled + 1
        self._lowest = min(self._lowest, error)
        if self._stalled == _PATIENCE:
            self._gain, self._lowest, self._stalled = _GROWTH * self._gain, error, 0
        return min(self._gain * error, 2 * min(self._gain, _GROWTH))
