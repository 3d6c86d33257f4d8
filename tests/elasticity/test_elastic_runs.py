"""How elasticity moves an interface, and its runs in mixture with the other settings."""

import numpy as np
import pytest
import pyvista
from elastic_cases import (
    CUBIC,
    ISOTROPIC,
    LAME,
    NM,
    POISSON,
    SHEAR,
    YOUNG,
    ball,
    elastic,
    layer,
    mixture,
    run_mixture,
)
from mpi4py import MPI
from run_folders import table
from small_runs import column, energy_law_excess

import anisophase
from anisophase.benchmarks.results import write_results
from anisophase.solvers.equilibrium import EquilibriumSolver
from anisophase.verification import elasticity
from anisophase.verification.case import Resolution
from anisophase.viz.geometry import Simplices
from anisophase.viz.laws import conserves_mass

LAYER_ENERGY = 0.01**2 * SHEAR / (1 - POISSON)  # of a layer with a dilatation of 1%, in J/m³
SEEDS = (1, 14, 20)
RIPPLE = {"kind": "level_set", "formula": "2e-8 + 3e-9*cos(pi*x/4e-8) - y"}


def history(config):
    with anisophase.Simulation(config) as simulation:
        records = [simulation.record]
        while not simulation.finished:
            records.append(simulation.step())
    return records


@pytest.mark.parametrize("model", [{}, {"unknown": "u"}, {"potential": "obstacle"}])
def test_a_flat_front_loses_the_elastic_energy_from_its_driving_force(model):
    sections = {"model": model, "time": {"end": 1000}, "material": {"driving_force": 1e7}}
    config = elastic("curvature_flow", [layer(15)], sections=sections, misfit=0.01, free_sides="y+")
    records = history(config)
    speed = (records[-1].volume - records[0].volume) / (40 * NM) / 1000
    assert speed == pytest.approx(1e-18 * (1e7 - LAYER_ENERGY), rel=0.03, abs=0)


def test_a_strained_layer_raises_the_solubility_by_its_energy():
    sections = {"time": {"end": 0.02}}
    config = elastic("precipitation", [layer(15)], sections=sections, misfit=0.01, free_sides="y+")
    supersaturation = history(config)[-1].interface_w / 1e-3 - 1
    assert supersaturation == pytest.approx(LAYER_ENERGY * 7e-6 / (8.314462618 * 873), rel=0.02)


def test_the_corners_of_a_cubic_precipitate_lead_as_those_of_a_sharp_front_do():
    (lead,) = elasticity.PROBLEMS["Cubic precipitate, Λ = 3.75"].solve(Resolution("normal"))
    assert abs(lead.error) < 0.05


def test_a_stressed_ripple_decays_at_the_rate_of_linear_theory():
    (rate,) = elasticity.PROBLEMS["Stressed ripple that decays"].solve(Resolution("normal"))
    assert abs(rate.error) < 0.05


def test_a_precipitate_at_rest_takes_ever_longer_steps():
    records = history(elasticity.CubicPrecipitate(3.75, end=100).config())
    assert len(records) < 100


@pytest.mark.parametrize("potential", ["obstacle", "quartic"])
@pytest.mark.parametrize("tau", [1, 1e4])
def test_a_strained_film_keeps_the_energy_law_and_its_mass_for_any_step(potential, tau):
    sections = {
        "model": {"potential": potential, "epsilon": 1.2 * NM},
        "time": {"scheme": "semi_implicit", "step": tau, "end": 6 * tau},
    }
    config = elastic("surface_diffusion", [RIPPLE], sections=sections, misfit=0.025)
    records = history(config)
    assert energy_law_excess(records) < 1e-10
    assert np.ptp(column(records, "mass")) < 1e-9 * (40 * NM) ** 2
    assert conserves_mass(anisophase.load_config(config))
    # The ripple grows, which only the elastic energy can pay for.
    assert records[-1].extra["elastic_energy"] < records[0].extra["elastic_energy"]
    assert tau == 1 or records[-1].area > records[0].area


def test_the_lyapunov_functional_of_curvature_flow_is_the_sum_of_the_two_energies():
    sections = {"model": {"potential": "obstacle", "epsilon": NM}, "time": {"end": 20}}
    config = elastic("curvature_flow", [ball()], sections=sections, stiffness=CUBIC, misfit=0.02)
    records = history(config)
    stored = np.array([record.extra["elastic_energy"] for record in records])
    assert column(records, "lyapunov") == pytest.approx(
        column(records, "energy") + stored, abs=1e-20
    )
    assert energy_law_excess(records) < 1e-10


@pytest.mark.parametrize("seed", [0, 1, 14])
def test_the_plain_route_takes_the_same_steps(seed, tmp_path):
    tuned, plain = (
        history(mixture(seed, tmp_path) | {"solver": {"linear": linear}})[-1]
        for linear in ("auto", "direct")
    )
    assert plain.extra["elastic_energy"] == pytest.approx(tuned.extra["elastic_energy"], 1e-5, 0)
    assert plain.energy == pytest.approx(tuned.energy, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_stopped_and_resumed_on_three_ranks_equals_the_unbroken_one(seed, tmp_path, mpirun):
    whole = table(run_mixture(seed, tmp_path / "one", MPI.COMM_SELF))
    result = mpirun(3, "-m", "mpi4py", "-m", "elastic_cases", tmp_path, seed, seed + 1)
    assert result.returncode == 0, result.stderr[-3000:]
    stopped = table(tmp_path / str(seed) / "run")
    for name in ("time", "energy", "elastic_energy", "stress_xx_1", "displacement_y_1"):
        assert stopped[name] == pytest.approx(whole[name], abs=1e-6 * np.abs(whole[name]).max())


def test_ranks_agree_on_a_state_that_only_one_of_them_finds_changed(mpirun):
    # In this run, one rank's part of a state is known to round-off, and the other's is not.
    script = (
        "from anisophase.host.launch import start_mpi; start_mpi()\n"
        "from anisophase.verification import case, elasticity\n"
        "found = elasticity.Inclusion(3, stiffer=1).solve(case.Resolution('draft'))\n"
        "assert all(abs(each.error) < 0.03 for each in found)"
    )
    result = mpirun(2, "-m", "mpi4py", "-c", script)
    assert result.returncode == 0, result.stderr[-3000:]


@pytest.fixture
def counts(monkeypatch):
    """The iterations of each solve for the displacement."""
    counts, solve = [], EquilibriumSolver.run

    def counted(*arguments):
        counts.append((attempt := solve(*arguments)).linear_iterations)
        return attempt

    monkeypatch.setattr(EquilibriumSolver, "run", counted)
    return counts


def test_multigrid_follows_a_free_surface_that_moves(counts):
    sections = {
        "model": {"potential": "obstacle", "epsilon": 1.2 * NM},
        "time": {"step": 10, "end": 200},
        "solver": {"petsc_options": {"displacement_pc_type": "gamg"}},
    }
    history(elastic("surface_diffusion", [RIPPLE], sections=sections, misfit=0.025))
    assert max(counts) < 50  # which includes a try of the old preconditioner


@pytest.mark.parametrize("stiffer", [1, 1000, 0.001])
def test_multigrid_takes_few_iterations_on_any_mesh_and_at_any_contrast(stiffer, counts):
    for epsilon in (NM, NM / 6):
        options = {"petsc_options": {"displacement_pc_type": "gamg"}}
        sections = {"model": {"epsilon": epsilon}, "solver": options}
        stiffness = ISOTROPIC | {"young": stiffer * YOUNG}
        keys = {"misfit": 0.01, "crystal_stiffness": stiffness}
        anisophase.Simulation(
            elastic("curvature_flow", [ball()], sections=sections, **keys)
        ).close()
    assert 5 < max(counts) < 25


def test_no_option_lets_an_unconverged_displacement_pass():
    config = elastic("curvature_flow", [ball()], sections={"time": {"step": 1}}, misfit=0.01)
    options = {"displacement_pc_type": "jacobi", "displacement_ksp_max_it": 3}
    careless = history(config | {"solver": {"petsc_options": options}})[-1]
    expected = history(config)[-1].extra["elastic_energy"]
    assert careless.extra["elastic_energy"] == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_stated_error_covers_that_of_a_coarse_mesh_outside_the_band(tmp_path):
    # The energy is exact from the area, by Bitter and Crum's law.
    sections = {"time": {"end": 40}, "mesh": {"w_tolerance": 0.03}, "error_estimate": True}
    config = elastic("curvature_flow", [ball()], side=160, sections=sections, misfit=0.01)
    config["accuracy"] = {"elastic_energy": "20%"}
    run = anisophase.load(anisophase.run(config, tmp_path, quiet=True).folder)
    assert (tmp_path / "error_estimate/bulk").is_dir()
    share = run.diagnostics["volume"][-1] / (160 * NM) ** 2
    bulk = 2 * (LAME + SHEAR) * 0.01**2
    exact = share * (LAYER_ENERGY + (bulk - LAYER_ENERGY) * share) * (160 * NM) ** 2
    found = run.diagnostics["elastic_energy"][-1]
    assert 1e-3 * abs(exact) < abs(found - exact) < run.error_estimate["elastic_energy"]


def test_the_stated_error_of_a_stress_covers_that_of_its_value(tmp_path, capsys):
    problem = elasticity.Inclusion(2, stiffer=6)
    config = problem.config() | {"accuracy": {"elastic_energy": "10%"}}
    config["measure"]["directions"], config["measure"]["origin"] = [[1, 0]], [60 * NM, NM]
    run = anisophase.load(anisophase.run(config, tmp_path).folder)
    assert "stress_xx_1 (Pa)" in capsys.readouterr().out
    error = abs(run.diagnostics["stress_xx_1"][-1] - problem.exact()[1])
    assert error < run.error_estimate["stress_xx_1"] < 10 * error
    assert "of its value" in run.error_notes[0]
    assert any("directions[0] never met the interface" in note for note in run.error_notes)


@pytest.fixture(scope="module")
def wedge_run(tmp_path_factory):
    sections = {"domain": {"wedge": True}, "time": {"step": 1}}
    config = elastic("curvature_flow", [ball()], sections=sections, misfit=0.01)
    return anisophase.load(anisophase.run(config, tmp_path_factory.mktemp("w"), quiet=True).folder)


def test_vtk_reads_the_displacement_as_a_vector_and_the_stress_as_a_tensor(wedge_run):
    grid = pyvista.read(wedge_run.folder / "solution.xdmf")
    grid = grid[0] if isinstance(grid, pyvista.MultiBlock) else grid
    assert grid["displacement_m"].shape == (grid.n_points, 3)
    assert grid.GetPointData().GetTensors().GetName() == "stress_Pa"
    assert grid["stress_Pa"].shape == (grid.n_points, 9)


def test_the_other_half_of_a_wedge_has_the_mirrored_components(wedge_run):
    grid = wedge_run[-1]
    x, y = grid.points.T[:2]
    is_outside = (np.hypot(x, y) > 15 * NM) & (np.hypot(x, y) < 20 * NM)
    along_x, along_y = (is_outside & (across == 0) for across in (y, x))
    assert (
        grid["displacement"][along_y, 1].min() > 0 == np.abs(grid["displacement"][along_y, 0]).max()
    )
    assert grid["stress"][along_y, 4].mean() == pytest.approx(grid["stress"][along_x, 0].mean())
    assert wedge_run.sample([[2 * NM, NM]]).keys() >= {"stress_xy", "stress_zz", "displacement_y"}


def test_pictures_show_the_stress_after_von_mises():
    # It is the stress itself in a tensile test, whatever the pressure, and √3 times a shear.
    stresses = np.array([np.diag([7.0, 2, 2]).ravel(), [0, 1, 0, 1, 0, 0, 0, 0, 0]])
    shown = Simplices(np.zeros((2, 2)), np.zeros((0, 3)), {"stress": stresses}).with_magnitudes()
    assert shown.fields["stress"] == pytest.approx([5, 3**0.5])


def test_pfhub_4_gives_the_whole_precipitate_in_its_units(tmp_path):
    run = anisophase.run("pfhub_4a", tmp_path, overrides=["accuracy=null"], quiet=True)
    data, contour = (
        np.genfromtxt(path, delimiter=",", names=True)
        for path in write_results(anisophase.load(run.folder), tmp_path / "pfhub")
    )
    last = data[-1]
    assert last["precipitate_area"] == pytest.approx(np.pi * 20**2, rel=0.01)
    # The sharp front in an infinite matrix has these; e²C₄₄r² is 1 aJ/nm.
    found = [last[name] for name in ("a_10", "a_01", "a_d", "elastic_free_energy")]
    assert found == pytest.approx([19.683, 19.683, 20.360, 3.231], rel=0.01)
    assert last["gradient_free_energy"] == pytest.approx(0.05 * np.pi * 20, rel=0.02)
    x, y = contour["x"], contour["y"]
    assert (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(np.pi * 20**2, rel=0.01)
