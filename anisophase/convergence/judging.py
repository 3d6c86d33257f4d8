"""Which measures a run is judged by, and against what their errors count."""

import math
from collections.abc import Mapping

import numpy as np

from anisophase.base.precision import LARGE_ERROR
from anisophase.convergence.measures import conserves_volume
from anisophase.convergence.outcome import Outcome
from anisophase.geometry.features import is_population
from anisophase.viz.run import origin_of

_ROUND_OFF = 1e-9  # a change by less than this share of a measure is round-off
# A measure hardly changes if it does so by less than this share of what its motion would suggest.
_HARDLY = 0.1


def allowed_shares(run: Outcome) -> dict[str, float]:
    """The judged measures, each with the share of its `scale` that its error may have.

    Unless `accuracy` names them, they are the volume, the tips, and the time at which a `stop` was
    met. A volume that is nearly conserved does not count. In grain growth they are the share that
    has recrystallized, or the mean radius of many grains. Failing all, the surface energy counts.
    """
    config = run.config
    if isinstance(config.accuracy, Mapping):
        return dict(config.accuracy)
    names = [] if keeps_volume(run) else ["volume"]
    if "recrystallized" in run.table and np.ptp(run.table["recrystallized"]):
        names = ["recrystallized"]
    elif config.is_all_grains and is_population(config):
        names = ["mean_radius"]
    names += [f"tip_{number + 1}" for number in range(len(config.measure.directions))]
    names += ["time"] * (run.has_stopped and config.stop.steady is None)
    names = [name for name in names if np.isfinite(run.table[name][-1])] or ["surface_energy"]
    return dict.fromkeys(names, config.accuracy or LARGE_ERROR)


def scale_of(run: Outcome, name: str) -> float:
    """The size of a measure's change, or of its largest one if it comes back to its start.

    It is 0 if the measure has not moved. A volume that is kept is its own scale.
    """
    values = run.values(name)
    if name == "volume" and keeps_volume(run):
        return float(values[-1])
    change = abs(run.change(name))
    largest = float(np.fmax.reduce(np.abs(values - origin_of(run.config, name, values))))
    scale = largest if change < _HARDLY * largest else change
    return scale if scale > _ROUND_OFF * abs(values[-1]) else 0.0


def shares_of(run: Outcome, errors: Mapping[str, float]) -> dict[str, float]:
    """The errors of the judged measures that have moved, over their scales."""
    scales = {name: scale_of(run, name) for name in allowed_shares(run) if name in errors}
    return {name: errors[name] / scale for name, scale in scales.items() if scale}


def excess_of(run: Outcome, errors: Mapping[str, float]) -> float:
    """The largest ratio of a judged error to what is allowed. It is infinite if one is unknown."""
    allowed, shares = allowed_shares(run), shares_of(run, errors)
    if not shares or allowed.keys() - errors.keys():
        return math.inf
    return max(share / allowed[name] for name, share in shares.items())


def keeps_volume(run: Outcome) -> bool:
    """Whether the crystals' volume is conserved, or nearly so."""
    return conserves_volume(run.config) or _keeps_mass(run) or _nearly_conserves_volume(run)


def _keeps_mass(run: Outcome) -> bool:
    """Whether a solution's crystals keep the integral of u, and only the band moves `volume`."""
    if not (run.config.material and run.config.material.solubility):
        return False
    return abs(run.change("mass")) / 2 < _HARDLY * abs(run.change("volume"))


def _nearly_conserves_volume(run: Outcome) -> bool:
    """Whether the surface energy falls far more than the volume's change explains, as in ripening.

    Crystals that keep their shapes have a volume that goes with the power d/(d − 1) of that energy.
    The volume is also taken from the integral of u, which has less error.
    """
    table, dim = run.table, run.config.dim
    (volume, last_volume), (energy, last_energy) = (
        table[name][[0, -1]] for name in ("volume", "surface_energy")
    )
    if not (volume and last_volume and 0 < last_energy < energy):
        return False
    change = min(abs(last_volume - volume), abs(run.change("mass")) / 2) / volume
    return bool(change < _HARDLY * dim / (dim - 1) * (1 - last_energy / energy))
