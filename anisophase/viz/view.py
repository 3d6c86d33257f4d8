"""What to show of a run, and the reading of the options that say so."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anisophase.base.errors import InputError
from anisophase.config import Config
from anisophase.viz.mirrors import Array, Fan, Mirror, Plane, fans_among, with_images
from anisophase.viz.run import Run, frame_simplices, require_frames

AXES = "xyz"
# Off every symmetry plane of the named anisotropies, so that no facet is seen edge on.
OBLIQUE = (-72.0, 28.0)


@dataclass(frozen=True)
class View:
    field: str = "u"
    contour: bool = True
    mesh: bool = False
    crop: bool = False
    mirrors: tuple[Mirror, ...] = ()
    section: Plane | None = None  # of a 3d run, which is then drawn as a 2d one
    size: int = 800  # pixels along the longer side
    camera: tuple[float, float] = OBLIQUE  # azimuth and elevation, in degrees
    follows: bool = True  # whether it moves with a box that does
    whole: bool = False  # whether it also shows what such a box has left behind
    ice: bool = False  # a translucent surface on a dark ground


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


def find_mirrors(config: Config, sides: str | None) -> tuple[Mirror, ...]:
    """The planes of sides such as "x-,y-". "auto" takes the no-flux sides through the origin.

    For a mesh file that is a sector, those include its slanted side.
    """
    if sides is None:
        return ()
    planes = {
        AXES[axis] + sign: Plane(axis, corner[axis])
        for axis in range(config.dim)
        for sign, corner in (("-", config.domain.lower), ("+", config.domain.upper))
        if axis not in config.domain.periodic_axes and AXES[axis] != config.domain.follow
    }
    if not planes:
        raise InputError(
            "--mirror: this box is periodic along every axis, or moves. Leave the option out."
        )
    prescribed = config.boundary.values if config.boundary else ()
    if sides == "auto":
        names = [name for name in planes if planes[name].position == 0 and name not in prescribed]
        if config.domain.coarse and (fan := Fan.of(config.domain.coarse, prescribed)):
            return (fan, *(planes[name] for name in names if name != "x-"))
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


def require_trail(run: Run) -> None:
    """Refuse --whole for a box that does not move, and warn if a part of its trail is missing."""
    domain = run.config.domain
    if not domain.follow:
        raise InputError(
            "--whole: this run has no domain.follow, so its frames are whole. Omit it."
        )
    require_frames(run)
    first = frame_simplices(run, -1, whole=True).points[:, domain.followed_axis].min()
    if first > domain.lower[domain.followed_axis] + run.config.fine_spacing:
        logging.getLogger(__name__).warning(
            "%s lacks the first part of what its box left behind. An earlier release may have "
            "begun the run.",
            run.folder,
        )


def find_camera(config: Config, angles: Sequence[float] | None) -> tuple[float, float]:
    if angles is None:
        return OBLIQUE
    if config.dim != 3:
        raise InputError("--camera: this run is 2d. Leave the option out.")
    azimuth, elevation = angles
    if not (abs(azimuth) <= 360 and abs(elevation) <= 90):
        raise InputError(
            "--camera: give an azimuth from -360 to 360 and an elevation from -90 to 90 degrees."
        )
    return azimuth, elevation


def mirrored_box(config: Config, mirrors: tuple[Mirror, ...]) -> Array:
    """The lower and the upper corner of the box round the domain and its images."""
    domain = config.domain
    corners = domain.coarse.points if domain.coarse else np.array([domain.lower, domain.upper])
    points = with_images(corners, mirrors)
    return np.array([points.min(axis=0), points.max(axis=0)])


def find_section(config: Config, text: str | None, mirrors: tuple[Mirror, ...]) -> Plane | None:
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
    low, high = mirrored_box(config, fans_among(mirrors))[:, axis].tolist()
    mirror = next((m.position for m in mirrors if isinstance(m, Plane) and m.axis == axis), None)
    if not equals and fans_among(mirrors) and name == "x":
        return Plane(axis, 0.0)
    if not equals:
        return Plane(axis, (low + high) / 2 if mirror is None else mirror)
    for candidate in [position] if mirror is None else [position, 2 * mirror - position]:
        if low <= candidate <= high:
            return Plane(axis, candidate)
    raise InputError(f"--slice: {text} misses the box. Choose {name} from {low:g} to {high:g}.")
