"""Problems with known answers, which were first run after the estimate's constants were fixed."""

from collections.abc import Callable
from math import erf, exp, log, pi, radians, sqrt, tan

from known_answers import (
    CONDUCTIVITY,
    DIFFUSION,
    DIFFUSION_TIME,
    DIFFUSIVITY,
    FLOW,
    FLOW_TIME,
    GIBBS_THOMSON,
    LATENT,
    MELTING_POINT,
    METAL,
    Case,
    R,
    below,
    ellipsoid,
    problem,
    wulff,
)
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

WEDGE = {"wedge": True}
FORCE = FLOW["surface_energy"] / R  # whose critical disc has the radius R
UNIT_UNDERCOOLING = LATENT / METAL["heat_capacity"]


def solved(rate: Callable, first: list[float], end: float) -> list[float]:
    """The last values of an ordinary differential equation."""
    return list(solve_ivp(rate, (0, end), first, rtol=1e-11, atol=0, max_step=end / 2000).y[:, -1])


def dissolving_sphere() -> Case:
    """It starts at 0.93 of the critical radius, and r′ = 2 − 2/r."""
    (last,) = solved(lambda _, r: 2 - 2 / r, [0.93], 0.6)
    material, shape = FLOW | {"driving_force": 2 * FORCE}, ellipsoid(*[0.93 * R] * 3)
    config = problem(material, [1.25 * R] * 3, shape, 0.6 * FLOW_TIME, domain=WEDGE)
    return Case(config, "volume", pi / 12 * (last**3 - 0.93**3) * R**3)


def near_critical_hexagon() -> Case:
    """With β = γ the Wulff shape keeps its form, and its scale follows λ′ = 1 − 1/λ."""
    gamma = {"kind": "hexagon", "delta": 0.1}
    shape, area = wulff({"anisotropy": gamma}, 1.15 * R)
    (last,) = solved(lambda _, scale: 1 - 1 / scale, [1.15], 1.2)
    keys = {"anisotropy": gamma, "kinetic_anisotropy": gamma}
    config = problem(FLOW | {"driving_force": FORCE}, [4 * R] * 2, shape, 1.2 * FLOW_TIME, **keys)
    return Case(config, "volume", area / 4 * (last**2 - 1.15**2) * R**2)


def weakly_driven_facet() -> Case:
    """A flat facet moves at Mβf, with β = 1."""
    material, keys = FLOW | {"driving_force": 0.05 * FORCE}, {"anisotropy": {"kind": "square"}}
    config = problem(material, [2 * R, R], below(0.63 * R, "x"), 8 * FLOW_TIME, **keys)
    return Case(config, "volume", 0.4 * R**2)


def weakly_driven_square() -> Case:
    """A force of a tenth of its curvature slows a shrinking square: λ′ = 0.1 − 1/λ."""
    gamma = {"kind": "square", "delta": 0.03}
    shape, area = wulff({"anisotropy": gamma}, R)
    (last,) = solved(lambda _, scale: 0.1 - 1 / scale, [1.0], 0.25)
    keys = {"anisotropy": gamma, "kinetic_anisotropy": gamma, "domain": WEDGE}
    material = FLOW | {"driving_force": 0.1 * FORCE}
    config = problem(material, [1.5 * R] * 2, shape, 0.25 * FLOW_TIME, **keys)
    return Case(config, "volume", area / 8 * (last**2 - 1) * R**2)


def disc_under_a_smooth_pulse() -> Case:
    """A critical disc's double grows, but a brief pulse of the opposite sign sets it back."""
    pulse = f"12*exp(-((t - {0.33 * FLOW_TIME})/{0.004 * FLOW_TIME})^2)"
    (last,) = solved(lambda t, r: 2 - 12 * exp(-(((t - 0.33) / 0.004) ** 2)) - 1 / r, [1.0], 0.5)
    material = FLOW | {"driving_force": f"{FORCE}*(2 - {pulse})"}
    config = problem(material, [2 * R] * 2, ellipsoid(R, R), 0.5 * FLOW_TIME, domain=WEDGE)
    return Case(config, "volume", pi / 8 * (last**2 - 1) * R**2)


def slab_melted_by_a_pulse() -> Case:
    """All the heat of a brief pulse on the melt's side ends as latent heat."""
    length, melted = 1e-3, 1e-4
    spread = length**2 / DIFFUSIVITY
    flux = f"{LATENT * melted / (0.05 * spread)}*({0.21 * spread} < t < {0.26 * spread})"
    keys = {"boundary": {"flux": {"x+": flux}}, "initial": {"w": MELTING_POINT}}
    config = problem(METAL, [length, length / 8], below(0.6 * length, "x"), 3 * spread, **keys)
    return Case(config, "volume", -melted * length / 8)


def ripening_ring() -> Case:
    """A disc melts, and the wall of its round cavity grows. The heat flows as in a steady state."""
    inner, outer = 2e-5, 5e-5
    conduction = CONDUCTIVITY * GIBBS_THOMSON / LATENT

    def speeds(_: float, radii: list[float]) -> list[float]:
        flow = conduction * (1 / radii[0] + 1 / radii[1]) / log(radii[1] / radii[0])
        return [-flow / radius for radius in radii]

    end = 0.22 * inner**3 / conduction
    wall = {"kind": "level_set", "formula": f"sqrt(x^2 + y^2) - {outer}"}
    keys = {"initial": {"shapes": [ellipsoid(inner, inner), wall]}, "domain": WEDGE}
    config = problem(METAL | {"undercooling": 0}, [6e-5] * 2, {}, end, **keys)
    return Case(config, "area", pi / 4 * (sum(solved(speeds, [inner, outer], end)) - inner - outer))


def neumanns_front() -> Case:
    """A cold wall freezes a melt that is at its melting point, with x = 2λ√(Dt)."""
    first, cooling = 1e-3, 0.4 * UNIT_UNDERCOOLING
    root = brentq(lambda x: sqrt(pi) * x * exp(x * x) * erf(x) - 0.4, 0.1, 2)
    began = (first / (2 * root)) ** 2 / DIFFUSIVITY
    profile = f"erf({root}*min(x/{first}, 1))/{erf(root)}"
    keys = {
        "boundary": {"w": {"x-": MELTING_POINT - cooling}},
        "initial": {"w": f"{MELTING_POINT} - {cooling}*(1 - {profile})"},
    }
    config = problem(METAL, [4 * first, first / 2], below(first, "x"), 3 * began, **keys)
    return Case(config, "volume", first * first / 2)


def grim_reaper() -> Case:
    """Between a mirror and a wall, the curve y = −ln cos(ax)/a travels at the speed aMσ."""
    turn = radians(40)
    shape = {"kind": "level_set", "formula": f"{0.3 * R} - log(cos({turn / R}*x))*{R / turn} - y"}
    keys = {"boundary": {"contact_angle": {"x+": 50}}, "measure": {"directions": [[0, 1]]}}
    return Case(problem(FLOW, [R, 2 * R], shape, 0.8 * FLOW_TIME, **keys), "tip_1", 0.8 * turn * R)


def vanishing_sphere() -> Case:
    """It lives for R²/(4Mσ)."""
    keys = {"domain": WEDGE, "stop": {"extinct": True}}
    config = problem(FLOW, [1.25 * R] * 3, ellipsoid(R, R, R), FLOW_TIME, **keys)
    return Case(config, "time", FLOW_TIME / 4)


def decaying_ripple() -> Case:
    """With a slope of tan 2°, its height falls as exp(−Bt/R⁴)."""
    height = tan(radians(2)) * R
    shape = {"kind": "level_set", "formula": f"{pi / 2 * R} + {height}*cos(x/{R}) - y"}
    ray = {"directions": [[0, 1]]}
    config = problem(DIFFUSION, [pi * R] * 2, shape, DIFFUSION_TIME, measure=ray)
    return Case(config, "tip_1", height * (exp(-1) - 1))


def alloy_comes_to_rest() -> Case:
    """A flat front in a closed box stops when the melt has reached the liquidus."""
    length, first, partition, composition, liquidus = 1e-5, 2e-6, 0.2, 2.0, 2.6
    alloy = {
        "process": "alloy_solidification",
        "melting_point": 930,
        "liquidus_slope": -2.5,
        "partition_coefficient": partition,
        "composition": composition,
        "diffusivity": 3e-9,
        "gibbs_thomson": 2e-7,
        "temperature": 930 - 2.5 * liquidus,
    }
    config = problem(alloy, [length, length / 8], below(first, "x"), 3 * length**2 / 3e-9)
    advance = (length - first) * (liquidus - composition) / (liquidus * (1 - partition))
    return Case(config, "volume", advance * length / 8)


def sphere_comes_to_rest() -> Case:
    """In an insulated box, it grows until the melt is as cold as its curvature allows."""
    radius, side, undercooling = 1e-7, 2e-7, 8.0

    def heat(final: float) -> float:
        warming = (undercooling - 2 * GIBBS_THOMSON / final) / UNIT_UNDERCOOLING
        return pi / 6 * (final**3 - radius**3) - side**3 * warming

    final, end = brentq(heat, radius, side, xtol=1e-16), 8 * side**2 / DIFFUSIVITY
    material, shape = METAL | {"undercooling": undercooling}, ellipsoid(*[radius] * 3)
    config = problem(material, [side] * 3, shape, end, domain=WEDGE)
    return Case(config, "volume", pi / 12 * (final**3 - radius**3))


CASES: dict[str, Callable[[], Case]] = {
    case.__name__: case
    for case in (
        dissolving_sphere,
        near_critical_hexagon,
        weakly_driven_facet,
        weakly_driven_square,
        disc_under_a_smooth_pulse,
        slab_melted_by_a_pulse,
        ripening_ring,
        neumanns_front,
        grim_reaper,
        vanishing_sphere,
        decaying_ripple,
        alloy_comes_to_rest,
        sphere_comes_to_rest,
    )
}
