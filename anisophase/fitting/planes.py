"""A whole fit to the Wulff polyhedron of a table of planes, and its figures."""

from collections.abc import Iterator

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.fitting.cautions import repeat_warning
from anisophase.fitting.facets import SHARE_TOLERANCE, VOLUME_TOLERANCE, search_facets
from anisophase.fitting.polyhedron import FACET_DEGREES, Measures, Polyhedron
from anisophase.fitting.result import Fit, as_printed
from anisophase.fitting.samples import Samples, lowest, require_spanning
from anisophase.fitting.search import Limits
from anisophase.fitting.symmetry import Symmetry

_MOST_FAMILIES = 50
_WORDS = {2: ("polygon", "area", "perimeter"), 3: ("polyhedron", "volume", "area")}


def fit_polyhedron(
    data: Samples, symmetry: Symmetry, limits: Limits, *, scale: float | None = None
) -> Fit:
    """Fit the Wulff shape that has the planes of `data` and their equivalents, and no others."""
    planes, repeats = lowest(data, symmetry)
    require_spanning(planes, symmetry)
    if len(planes) > _MOST_FAMILIES:
        raise InputError(
            f"--polyhedron takes up to {_MOST_FAMILIES} families of planes, and with symmetry "
            f"{symmetry.name} the table has {len(planes)}. Use --envelope for a dense table."
        )
    unit = float(planes.energies.min())
    polyhedron = Polyhedron(Samples(planes.normals, planes.energies / unit), symmetry)
    anisotropy, scale = as_printed(search_facets(polyhedron, symmetry, limits), unit, scale)
    found = polyhedron.measure(anisotropy)
    volume = found.volume * (scale / unit) ** data.dim / polyhedron.exact.volume
    energies = scale * anisotropy.gamma(planes.normals)

    shape, content, surface = _WORDS[data.dim]
    near, nearer = FACET_DEGREES
    figures = [
        f"The Wulff shape has {volume:.1%} of the {shape}'s {content}.",
        f"Shares of the {surface}; the fit's have their normals within {near}° (and {nearer}°) of "
        "the family's:",
        *_table(planes, energies, polyhedron.exact, found),
    ]
    warnings = [repeat_warning(repeats, takes_lowest=True)] if repeats else []
    misses = [f"it has {volume:.0%} of the {content}"] * (abs(volume - 1) > VOLUME_TOLERANCE)
    misses += [
        f"{planes.name(index)} has {share:.0%} of the {surface} in place of {exact:.0%}"
        for index, (share, exact) in enumerate(
            zip(found.shares[0], polyhedron.exact.shares[0], strict=True)
        )
        if abs(share - exact) > SHARE_TOLERANCE
    ]
    if misses:
        figures.append(f"WARNING: this fit misses the {shape}: {'; '.join(misses)}.")
        warnings.append(
            f"THE FIT MISSES THE {shape.upper()}: {'; '.join(misses)}. It should be within "
            f"{VOLUME_TOLERANCE:.0%} of the {content} and {100 * SHARE_TOLERANCE:g} points of "
            "each share. Raise or remove any --max-matrices or --max-exponent, remove any "
            "--delta, or leave out the planes that matter least."
        )
    return Fit(anisotropy, scale, symmetry, planes, tuple(figures), tuple(warnings), polyhedron)


def _table(planes: Samples, energies: Floats, exact: Measures, found: Measures) -> Iterator[str]:
    rows = [("family", "energy", "fitted", "share", "fitted")]
    for index, (share, near, nearer) in enumerate(zip(exact.shares[0], *found.shares, strict=True)):
        shares = (f"{share:.1%}", f"{near:.1%} ({nearer:.1%})") if share else ("absent", "")
        both = f"{planes.energies[index]:.4g}", f"{energies[index]:.4g}"
        rows.append((planes.name(index), *both, *shares))
    near, nearer = np.maximum(1 - found.shares.sum(axis=1), 0)
    rows.append(("the rest", "", "", "0.0%", f"{near:.1%} ({nearer:.1%})"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
