"""What to show of a run, and the reading of the options that say so."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

from anisophase.base.errors import InputError
from anisophase.config import Config
from anisophase.viz.geometry import Plane
from anisophase.viz.run import Run, require_frames

AXES = "xyz"


@dataclass(frozen=True)
class View:
    field: str = "u"
    contour: bool = True
    mesh: bool = False
    crop: bool = False
    mirrors: tuple[Plane, ...] = ()
    section: Plane | None = None  # of a 3d run, which is then drawn as a 2d one
    size: int = 800  # pixels along the longer side


def choose_frames(run: Run, times: Sequence[float], *, every: bool) -> list[int]:
    """The frames nearest to `times`. Without times, every frame or the last."""
    require_frames(run)
    if not times:
        return list(range(len(run))) if every else [len(run) - 1]
    indices = [run.index_at(time) for time in times]
    for time, index in zip(times, indices, strict=True):
        if abs(run.times[index] - time) > run.config.time.step:
            logging.getLogger(__name__).warning(
                "There is no frame at t = %g. The nearest is at t = %g.", time, run.times[index]
            )
    return sorted(set(indices))


def find_mirrors(config: Config, sides: str | None) -> tuple[Plane, ...]:
    """The planes of sides such as "x-,y-". "auto" takes the no-flux sides through the origin."""
    if sides is None:
        return ()
    planes = {
        AXES[axis] + sign: Plane(axis, corner[axis])
        for axis in range(config.dim)
        for sign, corner in (("-", config.domain.lower), ("+", config.domain.upper))
        if axis not in config.domain.periodic_axes
    }
    if not planes:
        raise InputError("--mirror: this box is periodic along every axis. Leave the option out.")
    prescribed = config.boundary.values if config.boundary else ()
    if sides == "auto":
        names = [name for name in planes if planes[name].position == 0 and name not in prescribed]
        if not names:
            raise InputError(
                "--mirror: no side without flux passes through the origin. Leave the option out, "
                "or name the sides, as in --mirror x-,y-."
            )
    else:
        names = sides.lower().replace(",", " ").split() or [sides]
    for name in names:
        if name[:1] in config.domain.periodic:
            raise InputError(f"--mirror: the box is periodic in {name[0]}, not mirrored. Omit it.")
        if name not in planes:
            raise InputError(f"--mirror: {name!r} is not a side. Use {', '.join(planes)}.")
        if name in prescribed:
            raise InputError(f"--mirror: w is prescribed on {name}, so it is no mirror. Omit it.")
    if len({name[0] for name in names}) < len(names):
        raise InputError("--mirror: an axis appears twice. Name at most one side for each.")
    return tuple(planes[name] for name in names)


def find_section(config: Config, text: str | None, mirrors: tuple[Plane, ...]) -> Plane | None:
    """The plane "z=0.1", or for "z" the middle of the mirrored box."""
    if text is None:
        return None
    if config.dim != 3:
        raise InputError("--slice: this run is 2d. Leave the option out.")
    name, equals, number = (part.strip() for part in text.lower().partition("="))
    try:
        axis, position = list(AXES).index(name), float(number) if equals else math.nan
    except ValueError:
        raise InputError(f"--slice: {text!r} is no plane. Write z, or z=0.1.") from None
    low, high = config.domain.lower[axis], config.domain.upper[axis]
    mirror = next((plane.position for plane in mirrors if plane.axis == axis), None)
    if not equals:
        return Plane(axis, (low + high) / 2 if mirror is None else mirror)
    for candidate in [position] if mirror is None else [position, 2 * mirror - position]:
        if low <= candidate <= high:
            return Plane(axis, candidate)
    raise InputError(f"--slice: {text} misses the box. Choose {name} from {low:g} to {high:g}.")
