"""What a finished run has measured, and how that differs in another run of the same problem."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.convergence.measures import Table
from anisophase.problem.columns import MEAN_RADIUS, column_named
from anisophase.viz.run import origin_of

_COMPARED_SHARES = np.linspace(0.75, 1, 26)  # of the time: where two runs are compared
COMPARED_FROM = float(_COMPARED_SHARES[0])


@dataclass(frozen=True, eq=False)
class Outcome:
    """The two tables of a finished run. Its *measures* are columns, and those of its crystals."""

    config: Config
    table: Table  # diagnostics.csv
    crystals: Table  # crystals.csv

    @property
    def has_stopped(self) -> bool:
        """Whether the run ended before `time.end`."""
        return bool(self.table["time"][-1] < self.config.time.end * (1 - 1e-9))

    def values(self, name: str) -> Floats:
        """A column, or the first and the last value of a measure of the crystals.

        A crystal's volume counts from 0, since only grains keep their numbers. A measure that the
        run lacks is nan.
        """
        return self.table[name] if name in self.table else self._of_crystals.get(name, _UNKNOWN)

    def change(self, name: str) -> float:
        """A measure's change from the first row to the last."""
        values = self.values(name)
        return float(values[-1] - origin_of(self.config, name, values))

    def changes(self, name: str, times: Floats) -> Floats:
        """A column's change since the first row, interpolated to the `times`."""
        column = self.table[name]
        origin = origin_of(self.config, name, column)
        return np.asarray(np.interp(times, self.table["time"], column) - origin)

    @cached_property
    def measures(self) -> list[str]:
        """Those that get an error bar.

        `energy` gets one only for γ = 1. Otherwise the energy first falls as the band finds its
        width, at any ε.
        """
        names = [name for name in self.table if _has_error_bar(name)]
        if "spacing" in self.table and self.table["unresolved_area"].any():
            # All runs may have closed the grooves.
            return [x for x in names if x in ("volume", "front") or x.startswith("tip")]
        names += ["energy"] * (self.config.anisotropy.kind == "isotropic")
        return list(dict.fromkeys([*names, *["time"] * self.has_stopped, *self._of_crystals]))

    def differences(self, other: "Outcome") -> dict[str, Floats]:
        """The other run's changes less this one's, for each measure that both have at the end.

        Columns are compared over the last quarter of the time, since their difference may pass
        through 0 by chance. Runs that met a `stop` are compared at their ends.
        """
        has_stopped = self.has_stopped or other.has_stopped
        shares, found = _COMPARED_SHARES[-1:] if has_stopped else _COMPARED_SHARES, {}
        partners = self.partners_in(other)
        for name in self.measures:
            if name in self.table and name in other.table:
                ours, theirs = (
                    x.changes(name, shares * x.table["time"][-1]) for x in (self, other)
                )
                with np.errstate(invalid="ignore"):  # a plane's tip_radius is infinite
                    difference = theirs - ours
            else:
                difference = np.array([other.change(partners.get(name, "")) - self.change(name)])
            if np.isfinite(difference[-1]):
                found[name] = difference
        return found

    @cached_property
    def _last_crystals(self) -> Table:
        return self._crystals_at(self.table["step"][-1])

    def _crystals_at(self, step: float) -> Table:
        rows = self.crystals.get("step", np.empty(0)) == step
        return {name: column[rows] for name, column in self.crystals.items()} if rows.any() else {}

    @cached_property
    def _of_crystals(self) -> dict[str, Floats]:
        if not (last := self._last_crystals):
            return {}
        radii = [
            x.get("radius", _UNKNOWN).mean() if x else 0.0 for x in (self._crystals_at(0), last)
        ]
        found = {MEAN_RADIUS.name: np.array(radii)} if np.isfinite(radii).all() else {}
        volumes = zip(_names(last), last["volume"], strict=True)
        return found | {name: np.array([0.0, volume]) for name, volume in volumes}

    def partners_in(self, other: "Outcome") -> dict[str, str]:
        """For each measure of the crystals, its name in the other run, if that has it.

        Two crystals are partners if each is the other's nearest in place and size.
        """
        ours, theirs = self._last_crystals, other._last_crystals
        if (
            not (ours and theirs)
            or "birth" in ours
            or len(ours["step"]) == len(theirs["step"]) == 1
        ):
            return {name: name for name in self._of_crystals}
        from scipy.spatial import KDTree  # slow to import, and most runs have one crystal

        here, there = (
            np.nan_to_num([*(x[axis] for axis in "xyz"), x["volume"] ** (1 / self.config.dim)]).T
            for x in (ours, theirs)
        )
        forth, back = KDTree(there).query(here)[1], KDTree(here).query(there)[1]
        names, other_names = _names(ours), _names(theirs)
        pairs = {names[own]: other_names[x] for own, x in enumerate(forth) if back[x] == own}
        return pairs | {MEAN_RADIUS.name: MEAN_RADIUS.name}


_UNKNOWN = np.full(1, np.nan)


def _names(crystals: Table) -> list[str]:
    return [f"volume_{number:.0f}" for number in crystals["crystal"]]


def _has_error_bar(name: str) -> bool:
    """Whether a column gets an error. One that is not declared is the probe of a script's field."""
    column = column_named(name)
    return column.has_error_bar if column else bool(re.search(r"_[0-9]+$", name))
