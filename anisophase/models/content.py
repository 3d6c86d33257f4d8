"""The books of what the balance conserves. They add nothing to the equation."""

from anisophase.base.arrays import Floats
from anisophase.models.term import Term


class Content(Term):
    """The heat, or the mass, (ϑW + θU, 1)ʰ."""

    def __init__(self, *, heat_capacity: float, theta: float) -> None:
        self._heat_capacity, self._theta = heat_capacity, theta

    def columns(self, values: Floats) -> dict[str, float]:
        u, w = self.space.owned(values[:2])
        return {"content": self.space.integral(self._heat_capacity * w + self._theta * u)}
