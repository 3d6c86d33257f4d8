"""Small configs of materials, and running them in memory."""

from math import pi

from scipy.optimize import brentq

from anisophase import Simulation, load_config

NICKEL = {
    "process": "solidification",
    "surface_energy": 0.37,
    "melting_point": 1728,
    "latent_heat": 2.35e9,
    "heat_capacity": 5.42e6,
    "conductivity": 84,
}
SEED = {
    "material": NICKEL | {"undercooling": 238},
    "resolution": "draft",
    "domain": {"lower": [0, 0], "upper": [9e-8, 9e-8]},
    "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 1.5e-8}]},
    "measure": {"directions": [[1, 0]]},
    "time": {"end": 3e-12},
}
GRAIN = {
    "material": {"process": "curvature_flow", "surface_energy": 0.8, "mobility": 2e-13},
    "resolution": "draft",
    "domain": {"lower": [0, 0], "upper": [8e-6, 8e-6]},
    "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 5e-6}]},
    "time": {"end": 20},
}
FILM = GRAIN | {
    "material": {
        "process": "surface_diffusion",
        "surface_energy": 0.8,
        "mullins_coefficient": 3e-25,
    }
}
ALLOY = {
    "process": "alloy_solidification",
    "melting_point": 900,
    "liquidus_slope": -3,
    "partition_coefficient": 0.4,
    "composition": 2,
    "composition_unit": "wt%",
    "gibbs_thomson": 9e-7,
    "diffusivity": 1e-9,
}  # its liquidus is at 894 K, and its solidus at 885 K
PULLED = {
    "material": ALLOY | {"directional": {"gradient": 9e5, "speed": 2e-4}},
    "resolution": "draft",
    "domain": {"lower": [-20e-6, 0], "upper": [10e-6, 2.5e-6], "follow": "x"},
    "initial": {"composition": "steady"},
    "time": {"end": 0.07},
}
SOLUTION = {
    "process": "precipitation",
    "surface_energy": "0.2 J/m^2",
    "temperature": "873 K",
    "molar_volume": "7.1 cm^3/mol",
    "diffusivity": "1e-18 m^2/s",
    "solubility": "0.4 at%",
    "supersaturation": 0.03,
}
RIPENING = {
    "material": SOLUTION,
    "domain": {"lower": [0, 0], "upper": ["32 nm", "16 nm"]},
    "initial": {
        "shapes": [
            {"kind": "ball", "center": [0, 0], "radius": "5 nm"},
            {"kind": "ball", "center": ["32 nm", 0], "radius": "8 nm"},
        ]
    },
    "time": {"end": 36_000},
}


def resting_disc():
    """A disc that comes to rest in an insulated box, and its growth by the balance of heat."""
    disc = {
        "material": NICKEL | {"undercooling": 5},
        "domain": {"lower": [0, 0], "upper": [3e-6, 3e-6], "wedge": True},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 1e-6}]},
        "time": {"end": 2e-4},
    }

    def heat(r):
        warming = 5 - 0.37 * 1728 / 2.35e9 / r
        return 2.35e9 * pi / 4 * (r**2 - 1e-12) - 5.42e6 * 9e-12 * warming

    return disc, pi / 8 * (brentq(heat, 1e-6, 2e-6, xtol=1e-15) ** 2 - 1e-12)


def finished(source, *overrides, most_steps=10**6, **arguments):
    """The simulation at its end, closed, and all its records."""
    with Simulation(load_config(source, overrides), **arguments) as simulation:
        records = [simulation.record]
        while not simulation.finished:
            records.append(simulation.step())
            assert len(records) <= most_steps
    return simulation, records
