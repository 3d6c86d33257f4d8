"""A script's vectors, its solves of their own, its integrals over sides, and all that in SI."""

import numpy as np
import pytest
import pyvista
import ufl
from manual_pages import example
from materials import GRAIN, PULLED, SEED
from small_runs import column, history, small_config

import anisophase
from anisophase import EnergyTerm, Field, FormTerm, InputError

EXAMPLE = example("guides/python.md", "python", "## A vector, in a material")
SMALL = {"mesh": {"fine": 32}, "steps": 3}
FIXED = {"adaptive": False, "scheme": "second_order"}
SHORT_SEED = SEED | {"time": FIXED | {"step": 2e-14, "end": 6e-14}}


def stiffness(d):
    return ufl.inner(ufl.grad(d.new), ufl.grad(d.test)) * ufl.dx


def pulled(dim, **settings):
    """Held at x = −½ and pulled at x = ½, d is (x + ½)(1 + t)(1, 2, 3)."""

    def form(d, step):
        traction = (1 + step.t) * ufl.as_vector([1, 2, 3][:dim])
        return stiffness(d) - ufl.dot(traction, d.test) * step.ds("x+")

    given = {"scale": 1, "initial": 0, "shape": (dim,), "boundary": {"x-": 0}} | settings
    return FormTerm("pulled", [Field("d", **given)], form)


@pytest.mark.parametrize(("dim", "solve"), [(2, "before"), (2, "with_u"), (3, "after")])
def test_a_vector_reaches_probes_frames_and_samples_and_leaves_u_alone(dim, solve, tmp_path):
    place, sections = [0.3, 0.1, 0.2][:dim], {"mesh": {"fine": 32 if dim == 2 else 8}, "steps": 2}
    config = small_config("mullins_sekerka", dim, measure={"probes": [place]}, **sections)
    anisophase.run(config, tmp_path, terms=[pulled(dim, solve=solve)], quiet=True)
    run, slope = anisophase.load(tmp_path), (1 + 2e-4) * np.array([1, 2, 3 * (dim == 3)])
    assert "route" not in str(run.warnings) and run.fields == ("d", "u", "w")
    assert run.diagnostics["d_y_1"][-1] == pytest.approx(0.8 * slope[1], rel=1e-9)
    assert run.sample([place])["d_x"] == pytest.approx([0.8 * slope[0]], rel=1e-9)
    reader = pyvista.XdmfReader(tmp_path / "solution.xdmf")
    reader.set_active_time_point(reader.number_time_points - 1)
    for grid in (run[-1], reader.read()):
        assert grid["d"] == pytest.approx(np.outer(grid.points[:, 0] + 0.5, slope), abs=1e-7)
    alone = column(history(config)[0], "energy")
    assert run.diagnostics["energy"] == pytest.approx(alone, rel=1e-7)


def test_the_order_of_the_solves_does_not_matter_to_a_field_that_only_drives_u():
    def form(u, c, step):
        return (c.rate + 900 * c.new) * c.test * step.lumped - c.new * u.test * step.lumped

    def energies(solve):
        c = Field("c", scale=50, initial=50, solve=solve)
        config = small_config("allen_cahn", time={"scheme": "second_order"}, **SMALL)
        return column(history(config, terms=[FormTerm("drive", ["u", c], form)])[0], "mass")

    together = energies("with_u")
    assert energies("before") == pytest.approx(together, abs=1e-7)
    assert abs(together[-1] - history(small_config("allen_cahn", **SMALL))[0][-1].mass) > 1e-3
    with pytest.raises(InputError, match=r"uses c.new or c.rate in the equation for u"):
        energies("after")


def test_a_field_that_is_solved_after_u_sees_its_new_values():
    def form(u, c, step):
        return (c.rate - u.rate) * c.test * step.lumped

    c = Field("c", scale=1, initial=0, solve="after")
    config = small_config("allen_cahn", mesh={"coarse": 32, "fine": 32}, steps=3)
    first, *_, last = history(config, terms=[FormTerm("change", ["u", c], form)])[1]
    assert last.fields["c"] == pytest.approx(last.fields["u"] - first.fields["u"], abs=1e-12)


def test_the_guides_strained_layer_has_its_exact_stress_through_a_resume(mpirun, tmp_path):
    for count, end in ((None, 0.45), (2, 0.5)):
        script = EXAMPLE.replace('"end": 2', f'"end": {end}')
        result = mpirun(count, "-c", script, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    run = anisophase.load(tmp_path / "runs" / "strained")
    assert run.warnings == []
    # The stress is the traction p throughout, so the crystal grows at M p ε* = 0.2 µm/s.
    front = run.diagnostics["volume"] / 0.25e-6
    assert front[-1] - front[0] == pytest.approx(0.1e-6, rel=0.02)
    end = run.sample([[4e-6, 0]])
    assert end["d_x"] == pytest.approx([1e8 / 2e11 * 4e-6 + 0.01 * front[-1]], rel=1e-3)
    assert abs(end["d_y"][0]) < 1e-6 * end["d_x"][0]


def test_forms_for_u_and_w_are_in_si_units_with_a_material():
    def form(u, w, step):
        exchange = 1e11 * (w.new - 1600) * w.test * step.ds("x-")
        heating = 1e21 * (1 + 1e13 * step.t) * w.test * step.lumped
        return 2e15 * step.x[0] * u.test * step.lumped + exchange - heating

    built_in = SHORT_SEED | {
        "model": {"source": "1e21 (1 + 1e13 t)"},
        "boundary": {"transfer": {"x-": {"coefficient": 1e11, "w": 1600}}},
    }
    pull = EnergyTerm("pull", lambda u, x, t: 2e15 * x[0] * u)
    expected = history(built_in, terms=[pull])[0]
    found = history(SHORT_SEED, terms=[FormTerm("all", ["u", "w"], form)])[0]
    without = history(SHORT_SEED)[0]
    for name in ("mass", "interface_w"):
        ours, theirs, plain = (column(each, name)[-1] for each in (found, expected, without))
        assert abs(ours - theirs) < 1e-3 * abs(plain - theirs), name


@pytest.mark.parametrize("size", [1e-20, 1e25])
def test_a_field_of_any_unit_diffuses_in_metres_and_seconds(size):
    diffusivity, wave = 1e-12, np.pi / 8e-6

    def form(c, step):
        return c.rate * c.test * step.lumped + diffusivity * stiffness(c)

    c = Field("c", scale=size, initial=lambda x: size * np.cos(wave * x[0]), solve="after")
    config = GRAIN | {"time": {"end": 2}, "measure": {"probes": [[0, 0]]}}
    records, _ = history(config, terms=[FormTerm("diffusion", [c], form)])
    exact = np.exp(-diffusivity * wave**2 * 2)
    assert records[-1].probes["c_1"] / size == pytest.approx(exact, rel=5e-3)


def test_an_integral_over_all_sides_counts_each_once_and_no_periodic_one():
    def form(c, step):
        return c.rate * c.test * step.lumped - c.test * ufl.ds + 1e6 * stiffness(c)

    config = small_config("allen_cahn", domain={"periodic": "x"}, **SMALL)
    c = Field("c", scale=1e-3, initial=0, solve="after")
    frames = history(config, terms=[FormTerm("inflow", [c], form)])[1]
    assert frames[-1].fields["c"] == pytest.approx(2 * 3e-4, rel=1e-3)


def test_a_vector_is_taken_from_an_earlier_run(tmp_path):
    out = tmp_path / "first"
    anisophase.run(small_config("allen_cahn", **SMALL), out, terms=[pulled(2)], quiet=True)
    start = {"shapes": None, "from_run": {"folder": out}}
    later = small_config("allen_cahn", initial=start, **SMALL)
    with anisophase.Simulation(later, terms=[pulled(2, initial=None)]) as simulation:
        d = simulation.field("d")
        x = d.function_space.tabulate_dof_coordinates()[:, 0]
        assert d.x.array.reshape(-1, 2) == pytest.approx(np.outer(x + 0.5, [1.0003, 2.0006]))


def test_a_moving_box_lets_in_a_fields_initial_value():
    def form(c, step):
        return (c.rate - 1) * c.test * step.lumped

    c = Field("age", scale=1, initial=0, unit="s", solve="after")
    records, frames = history(PULLED, terms=[FormTerm("ageing", [c], form)])
    x, age = frames[-1].points[:, 0], frames[-1].fields["age"]
    assert x.min() > -20e-6
    assert age[x.argmin()] == pytest.approx(records[-1].time, rel=1e-6)
    assert age[x.argmax()] < records[-1].time / 2


def with_form(form):
    return FormTerm("mine", [Field("c", scale=1, initial=0)], form)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda: pulled(3), r"a vector has the shape \(2,\)"),
        (lambda: pulled(2, shape=2), "give `shape` as"),
        (lambda: pulled(2, solve="first"), "give `solve` as"),
        (lambda: pulled(2, initial=[0, 0, 0]), "a list of 2"),
        (lambda: pulled(2, initial=lambda x: x[:1]), "does not have 2 components"),
        (lambda: with_form(lambda c, s: c.new * c.test * s.ds("z+")), "no side z"),
        (lambda: with_form(lambda c, s: c.new.dx(0) * c.test * ufl.ds), "gradient or a normal"),
        (lambda: with_form(lambda c, s: c.new("+") * c.test("+") * ufl.dS), "inner facets"),
    ],
)
def test_a_faulty_vector_or_integral_is_refused_before_the_run(term, message):
    with pytest.raises(InputError, match=message):
        anisophase.Simulation(small_config("allen_cahn", **SMALL), terms=[term()])


def test_a_block_without_one_solution_ends_the_run():
    floating = pulled(2, boundary={}, solve="before")
    with pytest.raises(anisophase.SolverError, match="the solve for d did not converge"):
        history(small_config("allen_cahn", **SMALL), terms=[floating])
