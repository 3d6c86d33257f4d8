"""The temperatures that the initial and boundary conditions of a solidifying material impose."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from anisophase.base.formula.evaluation import parsed
from anisophase.config import Config
from anisophase.geometry.features import in_crystal
from anisophase.geometry.sampling import extremes, scattered_points

_SAMPLES = 4096
_NEGLIGIBLE = 1e-3  # an undercooling counts above this share of the largest |T − T_m|


class Temperatures:
    """Samples of a config's temperatures. All but `lowest` are relative to the melting point."""

    def __init__(self, config: Config, *, conductivity: float) -> None:
        assert config.material and config.material.melting_point
        self._config, self._conductivity = config, conductivity
        self._melting_point = config.material.melting_point
        uniform = -(config.material.undercooling or 0)
        given = [] if config.initial.w is None else extremes(config, config.initial.w, None, 0.0)
        self._start = [w - self._melting_point for w in given] or [uniform]
        self._size = max(config.domain.lengths)

    @property
    def lowest(self) -> float:
        """The lowest temperature that is given, in K."""
        given = [w for side, value in self._sides("w") for w in self._range(value, side)]
        for side, transfer in self._sides("transfer"):
            given += extremes(self._config, transfer.w, side, self._config.time.end)
        return min(self._melting_point + min(self._start), *given, np.inf)

    @property
    def largest(self) -> float:
        """The largest undercooling or superheat anywhere."""
        return max(map(abs, [*self._start, *self._on_sides(self._size)]))

    def across(self, length: float) -> float:
        """The largest |T − T_m| at the distance `length` from a front, with fluxes and sources."""
        config = self._config
        flows = [q for side, flux in self._sides("flux") for q in self._range(flux, side)]
        flows += [self._size * each for each in self._range(config.model.source or 0, None)]
        differences = [*self._start, *self._on_sides(length)]
        return max(map(abs, differences + [q * length / self._conductivity for q in flows]))

    @cached_property
    def undercooling(self) -> float:
        """The melt's largest undercooling, initially or on the sides that the melt touches."""
        config, start = self._config, self._start
        if isinstance(config.initial.w, str):
            start = self._in_melt(config.initial.w, None, end=0)
        found = -min([*start, *self._on_sides(self._size, start_of_melt=start)], default=0)
        return found if found > _NEGLIGIBLE * self.largest else 0.0

    @property
    def is_cooled(self) -> bool:
        """Whether the melt is undercooled, or a flux or a source removes heat."""
        rates = [*self._sides("flux"), (None, self._config.model.source or 0)]
        is_drained = any(q < 0 for side, rate in rates for q in self._range(rate, side))
        return is_drained or self.undercooling > 0

    @property
    def vary_in_time(self) -> bool:
        """Whether a side's temperature, a flux or a source is a formula in t."""
        given = [value for key in ("w", "flux") for _, value in self._sides(key)]
        given += [transfer.w for _, transfer in self._sides("transfer")]
        formulas = [x for x in (*given, self._config.model.source) if isinstance(x, str)]
        return any("t" in parsed(formula).names for formula in formulas)

    def _on_sides(self, length: float, start_of_melt: list[float] | None = None) -> Iterator[float]:
        """The temperatures on the sides with a Dirichlet or a Robin condition.

        With the Biot number Bi over `length`, a Robin side goes Bi/(1 + Bi) of the way from the
        initial temperature to the ambient one.
        """
        config, start = self._config, self._start if start_of_melt is None else start_of_melt

        def levels(value: float | str, side: str) -> list[float]:
            if start_of_melt is not None:
                return self._in_melt(value, side, end=config.time.end)
            return [w - self._melting_point for w in self._range(value, side)]

        for side, value in config.boundary.values.items() if config.boundary else ():
            yield from levels(value, side)
        for side, transfer in self._sides("transfer"):
            coefficient = max([0, *self._range(transfer.coefficient, side)])
            biot = coefficient * length / self._conductivity
            for ambient in levels(transfer.w, side):
                yield from (w + (ambient - w) * biot / (1 + biot) for w in start)

    def _in_melt(self, value: float | str, side: str | None, *, end: float) -> list[float]:
        points = scattered_points(self._config, side, _SAMPLES)
        points = points[:, ~in_crystal(self._config, points)]
        found = extremes(self._config, value, side, end, points) if points.size else []
        return [w - self._melting_point for w in found]

    def _range(self, value: float | str, side: str | None) -> list[float]:
        return extremes(self._config, value, side, self._config.time.end)

    def _sides(self, key: str) -> list[tuple[str, Any]]:
        return list(self._config.boundary.by_side(key).items()) if self._config.boundary else []
