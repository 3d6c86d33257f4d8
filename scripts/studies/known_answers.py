"""Problems with known answers, on which the constants of the error estimate were chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, log, pi, radians, sin, sqrt

from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import anisophase

R = 2e-6
FLOW = {"process": "curvature_flow", "surface_energy": 0.6, "mobility": 5e-13}
FLOW_TIME = R**2 / (0.6 * 5e-13)
DIFFUSION = {"process": "surface_diffusion", "surface_energy": 1.4, "mullins_coefficient": 2e-27}
DIFFUSION_TIME = R**4 / 2e-27
MELTING_POINT, LATENT, CAPACITY, CONDUCTIVITY, SIGMA = 505.0, 4.2e8, 1.7e6, 32.0, 0.06  # like tin
METAL = {
    "process": "solidification",
    "surface_energy": SIGMA,
    "melting_point": MELTING_POINT,
    "latent_heat": LATENT,
    "heat_capacity": CAPACITY,
    "conductivity": CONDUCTIVITY,
}
GIBBS_THOMSON, DIFFUSIVITY = SIGMA * MELTING_POINT / LATENT, CONDUCTIVITY / CAPACITY
ICE = {
    "process": "solidification",
    "surface_energy": 0.029,
    "melting_point": 273.15,
    "latent_heat": 3.06e8,
    "heat_capacity": {"solid": 1.93e6, "liquid": 4.2e6},
    "conductivity": {"solid": 2.2, "liquid": 0.56},
}


@dataclass(frozen=True)
class Case:
    config: dict
    column: str
    exact_change: float


def problem(material: dict, upper: list[float], shape: dict, end: float, **more: dict) -> dict:
    domain = {"lower": [0] * len(upper), "upper": upper} | more.pop("domain", {})
    initial = {"shapes": [shape]} | more.pop("initial", {})
    return {"material": material, "domain": domain, "initial": initial, "time": {"end": end}} | more


def ellipsoid(*radii: float) -> dict:
    return {"kind": "ellipsoid", "center": [0] * len(radii), "radii": radii}


def below(height: float, axis: str = "y") -> dict:
    return {"kind": "level_set", "formula": f"{height} - {axis}"}


def wulff(config_keys: dict, scale: float) -> tuple[dict, float]:
    """The Wulff shape times `scale`, and the area of the unscaled one."""
    plain = {"model": {"equation": "allen_cahn"}, "time": {"step": 1, "end": 1}}
    area = anisophase.load_config(plain | config_keys).anisotropy.build(2).wulff_volume()
    return {"kind": "wulff", "center": [0, 0], "volume": area * scale**2}, area


def shrinking_ellipse() -> Case:
    """Any closed curve loses the area 2πMσ in unit time."""
    config = problem(FLOW, [3 * R, 1.5 * R], ellipsoid(2.5 * R, R), 0.7 * FLOW_TIME)
    return Case(config, "volume", -pi / 2 * 0.7 * R**2)


def shrinking_tilted_square() -> Case:
    """With β = γ the Wulff shape keeps its form, and the square of its scale falls by 2Mσt."""
    gamma = {"kind": "cube", "delta": 0.1, "rotate": 20}
    shape, area = wulff({"anisotropy": gamma}, R)
    keys = {"anisotropy": gamma, "kinetic_anisotropy": gamma, "domain": {"lower": [-2 * R] * 2}}
    config = problem(FLOW, [2 * R] * 2, shape, 0.2 * FLOW_TIME, **keys)
    return Case(config, "volume", -0.4 * area * R**2)


def front_drawn_along_a_wall() -> Case:
    """The area changes by Mσ times the angle that the front turns through."""
    wall = {"contact_angle": {"x-": 55}}
    config = problem(FLOW, [R, 2 * R], below(0.5 * R), FLOW_TIME, boundary=wall)
    return Case(config, "volume", radians(35) * R**2)


def rounding_ellipse() -> Case:
    """It ends as the disc of its area."""
    ray = {"directions": [[1, 0]]}
    config = problem(DIFFUSION, [2.5 * R] * 2, ellipsoid(2 * R, R), 4 * DIFFUSION_TIME, measure=ray)
    return Case(config, "tip_1", (sqrt(2) - 2) * R)


def spreading_drop() -> Case:
    """Half a disc ends as the round cap with Young's angle."""
    angle, keys = radians(50), {"measure": {"directions": [[0, 1]]}}
    keys["boundary"] = {"contact_angle": {"y-": 50}}
    config = problem(DIFFUSION, [2 * R, 1.25 * R], ellipsoid(R, R), 4 * DIFFUSION_TIME, **keys)
    radius = R * sqrt(pi / 2 / (angle - sin(angle) * cos(angle)))
    return Case(config, "tip_1", radius * (1 - cos(angle)) - R)


def rounding_spheroid() -> Case:
    """It ends as the ball of its volume."""
    keys = {"domain": {"wedge": True}, "measure": {"directions": [[0, 0, 1]]}}
    shape = ellipsoid(R, R, 1.5 * R)
    config = problem(DIFFUSION, [1.75 * R] * 3, shape, 0.6 * DIFFUSION_TIME, **keys)
    return Case(config, "tip_1", (1.5 ** (1 / 3) - 1.5) * R)


def hypercooled_front() -> Case:
    """It travels at μ(ΔT − L/c), behind a layer of heat that falls off over D/V."""
    attachment, excess, start = 0.5, 30.0, 2e-7
    speed, solid = attachment * excess, MELTING_POINT - excess
    length = DIFFUSIVITY / speed
    profile = f"{solid} - {LATENT / CAPACITY}*(1 - exp(-max(x - {start}, 0)/{length}))"
    config = problem(
        METAL | {"kinetic_coefficient": attachment},
        [1.024e-5, 1e-8],
        below(start, "x"),
        0.005 * length / speed,
        initial={"w": profile},
        measure={"directions": [[1, 0]]},
    )
    return Case(config, "tip_1", 0.005 * length)


def square_comes_to_rest() -> Case:
    """In an insulated box it ends as the Wulff shape whose scale is Γ over the undercooling."""
    gamma, scale, undercooling = {"kind": "cube", "delta": 0.2}, 1e-7, 20.0
    (shape, area), side = wulff({"anisotropy": gamma}, scale), 3e-7

    def heat(final: float) -> float:
        warming = undercooling - GIBBS_THOMSON / final
        return LATENT * area / 4 * (final**2 - scale**2) - CAPACITY * side**2 * warming

    final = brentq(heat, scale, side, xtol=1e-16)
    material, end = METAL | {"undercooling": undercooling}, 60 * side**2 / DIFFUSIVITY
    config = problem(material, [side] * 2, shape, end, anisotropy=gamma, domain={"wedge": True})
    return Case(config, "volume", area / 8 * (final**2 - scale**2))


def ice_cools_its_water(dim: int) -> Case:
    """In an insulated box, a ball of ice melts until the water is at the melting point."""
    radius, side, warm = 5e-3, 7.5e-3, {2: 15, 3: 6}[dim]
    profile = (
        f"273.15 + {warm}*min(max((sqrt(x^2 + y^2{' + z^2' * (dim - 2)}) - {radius})/1e-5, 0), 1)"
    )
    keys = {"domain": {"wedge": True}, "initial": {"w": profile}}
    config = problem(ICE, [side] * dim, ellipsoid(*[radius] * dim), 1500, **keys)
    ball = (pi / 4 if dim == 2 else pi / 6) * (radius + 0.5e-5) ** dim
    return Case(config, "volume", -(side**dim - ball) / 2 * 4.2e6 * warm / 3.06e8)


def disc_comes_to_rest() -> Case:
    """In an insulated box, it grows until the melt is as cold as its curvature allows."""
    nickel = anisophase.load_config("nickel_dendrite").material.model_dump(exclude_none=True)
    side, radius, undercooling = 3e-6, 1e-6, 5.0
    gibbs_thomson = nickel["surface_energy"] * nickel["melting_point"] / nickel["latent_heat"]

    def heat(final: float) -> float:
        warming = nickel["heat_capacity"] * side**2 * (undercooling - gibbs_thomson / final)
        return nickel["latent_heat"] * pi / 4 * (final**2 - radius**2) - warming

    final, material = brentq(heat, radius, side, xtol=1e-16), nickel | {"undercooling": 5}
    config = problem(material, [side] * 2, ellipsoid(radius, radius), 2e-4, domain={"wedge": True})
    return Case(config, "volume", pi / 8 * (final**2 - radius**2))


def near_critical_disc(first: float) -> Case:
    """With r in critical radii, r′ = 1 − 1/r. It grows from `first` to 1.5."""
    end = (1.5 - first + log(0.5 / (first - 1))) * FLOW_TIME
    material, shape = FLOW | {"driving_force": 0.6 / R}, ellipsoid(first * R, first * R)
    config = problem(material, [2 * R] * 2, shape, end, domain={"wedge": True})
    return Case(config, "volume", pi / 8 * (1.5**2 - first**2) * R**2)


def pulsed_disc() -> Case:
    """It shrinks, except during a strong force that lasts a fiftieth of the time."""
    force = f"{20 * 0.6 / R}*({0.15 * FLOW_TIME} < t < {0.155 * FLOW_TIME})"
    pulse = solve_ivp(lambda _, r: 20 - 1 / r, (0, 0.005), [sqrt(0.7)], rtol=1e-11, atol=0)
    material, shape = FLOW | {"driving_force": force}, ellipsoid(R, R)
    config = problem(material, [1.5 * R] * 2, shape, 0.25 * FLOW_TIME, domain={"wedge": True})
    return Case(config, "volume", pi / 8 * (pulse.y[0, -1] ** 2 - 2 * 0.095 - 1) * R**2)


def faceted_cross() -> Case:
    """The side of an arm advances from the inner corner. The answer is from front tracking."""
    square, sizes = {"kind": "square"}, ([8 * R, 2 * R], [2 * R, 8 * R])
    arms = [{"kind": "box", "center": [0, 0], "size": size} for size in sizes]
    keys = {"anisotropy": square, "kinetic_anisotropy": square, "domain": {"wedge": True}}
    keys |= {"initial": {"shapes": arms}, "measure": {"directions": [[0, 1]], "origin": [2 * R, 0]}}
    material = FLOW | {"driving_force": 0.1 * 0.6 / R}
    return Case(problem(material, [5 * R] * 2, {}, 1.5 * FLOW_TIME, **keys), "tip_1", 0.186 * R)


CASES: dict[str, Callable[[], Case]] = {
    "shrinking_ellipse": shrinking_ellipse,
    "shrinking_tilted_square": shrinking_tilted_square,
    "front_drawn_along_a_wall": front_drawn_along_a_wall,
    "near_critical_disc": lambda: near_critical_disc(1.1),
    "nearer_critical_disc": lambda: near_critical_disc(1.02),
    "pulsed_disc": pulsed_disc,
    "faceted_cross": faceted_cross,
    "rounding_ellipse": rounding_ellipse,
    "spreading_drop": spreading_drop,
    "rounding_spheroid": rounding_spheroid,
    "hypercooled_front": hypercooled_front,
    "disc_comes_to_rest": disc_comes_to_rest,
    "square_comes_to_rest": square_comes_to_rest,
    "ice_cools_its_water_2d": lambda: ice_cools_its_water(2),
    "ice_cools_its_water_3d": lambda: ice_cools_its_water(3),
}
