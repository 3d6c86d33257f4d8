"""Walls, inflows and noise beside a material, against calculations by hand in SI units."""

import meshio
import numpy as np
import pytest
from mesh_files import scattered_box, write_gmsh
from small_runs import history

import anisophase

SIGMA, MELTING, LATENT, CAPACITY, CONDUCTIVITY = 0.37, 1728, 2.35e9, 5.42e6, 84
NICKEL = {
    "process": "solidification",
    "surface_energy": SIGMA,
    "melting_point": MELTING,
    "latent_heat": LATENT,
    "heat_capacity": CAPACITY,
    "conductivity": CONDUCTIVITY,
}
SIDE = 1e-6
DIFFUSION_TIME = SIDE**2 * CAPACITY / CONDUCTIVITY


def melt(dim=2, cells=4, **sections):
    """A box of melt at 1730 K. The obstacle keeps it exactly liquid."""
    config = {
        "material": NICKEL,
        "domain": {"lower": [0] * dim, "upper": ["1 um"] * dim},
        "mesh": {"coarse": cells, "fine": cells},
        "model": {"potential": "obstacle", "epsilon": "30 nm"},
        "initial": {"constant": 1, "w": "1730 K"},
    }
    return config | {name: config.get(name, {}) | keys for name, keys in sections.items()}


@pytest.mark.parametrize("on_a_file", [False, True])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_flux_and_a_source_bring_their_joules(tmp_path, dim, on_a_file):
    # 20 MW/m² on one side for 100 ns, and on average 3e13 W/m³, warm by (2 + 3) MJ/m³ over c.
    config = melt(
        dim,
        model={"source": "6e13 * y / 1e-6"},
        boundary={"flux": {"x-": "20 MW/m^2"}},
        time={"end": "100 ns"},
    )
    if on_a_file:
        path = write_gmsh(tmp_path / "box.msh", *scattered_box(dim))
        mesh = meshio.gmsh.read(path)
        mesh.points[:, :dim] = SIDE * (mesh.points[:, :dim] + 0.5)
        meshio.gmsh.write(path, mesh, fmt_version="2.2", binary=False)
        config |= {"domain": {"file": str(path)}, "mesh": {"levels": 1}}
        config["boundary"] = {"flux": {"Cold Wall": "20 MW/m^2"}}
    first, *_, last = (record.extra for record in history(config)[0])
    heat = pytest.approx(5e6 * SIDE**dim, rel=1e-8, abs=0)
    assert last["inflow"] == heat
    assert last["content"] - first["content"] == heat
    assert last["sensible_heat"] - first["sensible_heat"] == heat


@pytest.mark.parametrize("dim", [2, 3])
def test_transfer_and_conduction_are_resistances_in_series(tmp_path, dim):
    # The film's 1/h is half of the melt's L/k, so it takes a third of the 30 K.
    film = {"coefficient": "168 MW/(m^2 K)", "w": "1486.85 degC"}
    config = melt(
        dim, boundary={"w": {"x-": "1730 K"}, "transfer": {"x+": film}}, time={"end": "2 us"}
    )
    frame = history(config)[1][-1]
    assert frame.fields["w"] == pytest.approx(1730 + 20 * frame.points[:, 0] / SIDE, abs=1e-3)


def test_formulas_are_in_kelvin_metres_and_seconds_across_a_resume(tmp_path):
    # T = 1730 K + Gx + Rt solves cT_t = kΔT + cR, here with 2 K/µm and 50 K/µs.
    exact = "1730 + 2e6 x + 5e7 t"
    config = melt(
        model={"source": CAPACITY * 5e7},
        initial={"w": "1730 + 2e6 x"},
        boundary={
            "w": {"x-": exact},
            "transfer": {"x+": {"coefficient": 8.4e7, "w": f"{exact} + 2"}},
        },
        time={"end": "100 ns"},
    )
    anisophase.run(config, tmp_path, overrides=["time.end=40 ns"], quiet=True)
    anisophase.run(config, tmp_path, resume=True, quiet=True)
    run = anisophase.load(tmp_path)
    assert np.abs(run[-1]["w"] - (1735 + 2e6 * run[-1].points[:, 0])).max() < 1e-6
    assert run.diagnostics["inflow"][-1] == pytest.approx(5 * CAPACITY * SIDE**2, rel=1e-6, abs=0)


def test_a_formula_that_fails_is_placed_in_metres_and_seconds():
    flux = {"x+": "1e6 sqrt(1.5e-9 + 1e-3 (1e-6 - y) - t)"}
    with pytest.raises(anisophase.InputError, match=r"at \(1e-06, [-e.\d]+\), at t = 2e-09"):
        history(melt(boundary={"flux": flux}, time={"step": "1 ns", "end": "3 ns"}))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_wetted_wall_lowers_the_energy_by_youngs_tension(dim):
    config = melt(
        dim,
        initial={"constant": -1, "w": "1727 K"},
        boundary={"contact_angle": {"y-": 60}},
        time={"end": "1 ns"},
    )
    with anisophase.Simulation(config) as simulation:
        record = simulation.record
    area = SIDE ** (dim - 1)
    assert record.extra["wetted_area"] / area == pytest.approx(1)
    assert record.energy / area == pytest.approx(-SIGMA / 2)


@pytest.mark.parametrize("dim", [2, 3])
def test_noise_gives_the_temperature_its_thermodynamic_variance(dim):
    # Landau and Lifshitz: a volume V has ⟨δT²⟩ = k_B T²/(cV). In 2d, this is for a depth of 1 µm.
    thermal = 1.380649e-23 * MELTING / SIDE ** (3 - dim)
    cells = 8 if dim == 2 else 4
    tau = 0.02 * DIFFUSION_TIME / cells**2
    config = melt(
        dim,
        cells,
        model={"noise": {"amplitude": float(np.sqrt(2 * thermal))}},
        initial={"w": MELTING},
        time={"scheme": "semi_implicit", "step": tau, "end": 250 * tau},
    )
    frames = history(config)[1]
    inner = (np.abs(frames[0].points / SIDE - 0.5) < 0.49).all(axis=1)
    variance = np.mean([(frame.fields["w"][inner] - MELTING) ** 2 for frame in frames[60:]])
    volume = (SIDE / cells) ** dim
    assert variance / (thermal * MELTING / (CAPACITY * volume)) == pytest.approx(1, rel=0.15)
