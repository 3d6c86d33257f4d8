"""The warnings about data that no fit can follow, and about fits that are open or costly."""

from collections.abc import Iterator

from anisophase.anisotropy import Anisotropy
from anisophase.fitting.samples import ROUND_OFF, Defect, percent
from anisophase.fitting.symmetry import Symmetry

_QUICK_TO_COMPILE = 16


def cost_warnings(anisotropy: Anisotropy) -> Iterator[str]:
    if anisotropy.exponent > 1 and len(anisotropy.matrices) > _QUICK_TO_COMPILE:
        yield (
            f"With an exponent r > 1 and {len(anisotropy.matrices)} matrices, the first run can "
            "spend many minutes compiling. For a quicker but rougher fit, use --max-matrices "
            f"{_QUICK_TO_COMPILE}."
        )


def repeat_warning(repeats: str, takes_lowest: bool) -> str:
    if takes_lowest:
        return f"{repeats} The Wulff construction takes the lowest, and so does the fit."
    return (
        f"{repeats} The fit follows the mean, as for repeated measurements. Of a plane's "
        "terminations the crystal shows the lowest: keep only that, or use --polyhedron."
    )


def short_table_warning(count: int) -> str:
    return (
        f"The data hold only {count} distinct orientation{'s' * (count > 1)}. Between them γ is a "
        "guess, and a listed plane need not become a facet: look at the picture. If they are a "
        "crystal's facets, use --polyhedron."
    )


def data_warnings(
    odd: Defect, asymmetry: Defect, excess: Defect, symmetry: Symmetry, use_envelope: bool
) -> Iterator[str]:
    if odd.size > ROUND_OFF:
        yield (
            f"The data are not centrosymmetric: γ(n) and γ(−n) differ by {percent(odd.size)} at "
            f"{odd.place}. This method needs γ(n) = γ(−n), so the fit follows their mean."
        )
    if asymmetry.size > ROUND_OFF:
        yield (
            f"The data do not have symmetry {symmetry.name}: at {asymmetry.place} they are "
            f"{percent(asymmetry.size)} off the mean of the equivalent orientations, which the "
            "fit follows. Unless that is scatter, choose a lower --symmetry."
        )
    if excess.size > ROUND_OFF:
        yield (
            f"The data are not convex: at {excess.place} they lie {percent(excess.size)} above "
            "their convex envelope. Every γ of this method is convex, so the fit "
            + (
                "follows the envelope, which has the same Wulff shape."
                if use_envelope
                else "cannot follow them there. Unless that is scatter, such orientations are "
                "missing from the Wulff shape, and --envelope fits that shape."
            )
        )
