"""Fields that a script adds, with equations of their own."""

import numpy as np
import pytest
import ufl
from manual_pages import example
from small_runs import column, history, small_config, volumes

import anisophase
from anisophase import EnergyTerm, Field, FormTerm, InputError

EXAMPLE = example("guides/python.md", "python", "## A field of your own")
SPEED, DIFFUSIVITY, FAR = 20 / np.pi, 1.5, 6
C = Field("c", scale=1, initial=lambda x: np.exp(-40 * (x[0] - 0.3) ** 2))
SMALL = {"mesh": {"fine": 32}, "steps": 3}


def diffusion(c, step):
    return c.rate * c.test * step.lumped + ufl.dot(ufl.grad(c.new), ufl.grad(c.test)) * ufl.dx


@pytest.mark.parametrize("ranks", [(None, 2), (2, None)])
def test_the_guides_example_follows_its_exact_solution_through_a_resume(mpirun, tmp_path, ranks):
    assert len([line for line in EXAMPLE.splitlines() if line]) <= 30
    for count, script in zip(ranks, (EXAMPLE.replace("0.02}", "0.01}"), EXAMPLE), strict=True):
        result = mpirun(count, "-c", script, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    assert "step 50" in result.stdout.splitlines()[0]
    run = anisophase.load(tmp_path / "runs" / "nutrient")
    travelled = run.diagnostics["volume"][-1] / 0.03125 - 0.25
    assert travelled == pytest.approx(SPEED * 0.02, rel=0.01)
    assert run.diagnostics["rebuilt"].sum() > 5
    # The band rounds the kink of c, whose slope is V/D, over about ε.
    line = run.sample_line([0, 0.01], [1, 0.01])
    exact = FAR - np.exp(-SPEED / DIFFUSIVITY * np.maximum(line["x"] - 0.25 - SPEED * 0.02, 0))
    assert line["c"] == pytest.approx(exact, abs=0.01 * SPEED / DIFFUSIVITY)


@pytest.mark.parametrize("scheme", ["semi_implicit", "second_order"])
def test_a_field_that_repeats_w_gives_the_built_in_model(scheme):
    # Allen–Cahn with a heat c is Cahn–Hilliard with kinetics ρ = α, in which k = π/(4α).
    def heat(u, c, step):
        drive = (0.5 * u.rate * c.test - np.pi / 4 * c.new * u.test) * step.lumped
        return diffusion(c, step) + drive

    sections = {"anisotropy": {"kind": "isotropic", "delta": None}, "time": {"scheme": scheme}}
    sections |= {"mesh": {"coarse": 32, "fine": 32}, "steps": 4}
    model = {"alpha": 1, "theta": 0.5, "mobility": 1, "heat_capacity": 1, "kinetic_coefficient": 1}
    config = small_config("mullins_sekerka", model=model, initial={"w": "9x"}, **sections)
    expected = history(config)[1][-1].fields
    c = Field("c", scale=1, initial=lambda x: 9 * x[0])
    terms = [FormTerm("heat", ["u", c], heat)]
    found = history(small_config("allen_cahn", **sections), terms=terms)[1][-1].fields
    assert found["u"] == pytest.approx(expected["u"], abs=1e-6)
    assert found["c"] == pytest.approx(expected["w"], abs=1e-6)


def test_forms_for_u_and_w_are_in_the_units_of_the_manual():
    def form(u, w, step):
        return (8 * step.x[0] * u.test - (1 + 1e4 * step.t) * 50 * w.test) * step.lumped

    pull = EnergyTerm("pull", lambda u, x, t: 8 * x[0] * u)
    with_source = small_config("mullins_sekerka", model={"source": "50 (1 + 1e4 t)"}, **SMALL)
    expected = history(with_source, terms=[pull])[1][-1].fields
    terms = [FormTerm("both", ["u", "w"], form)]
    records, frames = history(small_config("mullins_sekerka", **SMALL), terms=terms)
    assert frames[-1].fields["u"] == pytest.approx(expected["u"], abs=1e-6)
    assert np.isnan(column(records, "lyapunov")).all()


@pytest.mark.parametrize("size", [1, 1e-12])
def test_the_mesh_and_the_steps_follow_a_field_of_any_size(size):
    # cos 4πx decays at the rate 16π², and vanishes at the centres of the coarse cells.
    c = Field("c", scale=size, initial=lambda x: size * np.cos(4 * np.pi * x[0]))
    time = {"adaptive": True, "step": None, "end": 0.005, "tolerance": 1e-3}
    config = small_config(
        "allen_cahn",
        initial={"shapes": None, "constant": 1},
        time=time | {"scheme": "second_order"},
        measure={"probes": [[0, 0]]},
    )
    records, _ = history(config, terms=[FormTerm("diffusion", [c], diffusion)])
    assert records[-1].probes["c_1"] / size == pytest.approx(
        np.exp(-16 * np.pi**2 * 0.005), rel=1e-3
    )


def test_three_fields_keep_their_integrals_through_rebuilds_in_3d():
    def with_integral(frame, name):
        return volumes(frame) @ frame.fields[name][frame.cells].mean(axis=1)

    config = small_config("mullins_sekerka", 3, steps=2, mesh={"fine": 8, "rebuild": "every_step"})
    _, frames = history(config, terms=[FormTerm("diffusion", [C], diffusion)])
    for name in "uc":
        assert np.ptp([with_integral(frame, name) for frame in frames]) < 1e-9


def test_a_run_starts_from_the_field_of_an_earlier_one(tmp_path):
    config, out = small_config("allen_cahn", **SMALL), tmp_path / "first"
    anisophase.run(config, out, terms=[FormTerm("diffusion", [C], diffusion)], quiet=True)
    later = small_config(
        "allen_cahn", initial={"shapes": None, "from_run": {"folder": out}}, **SMALL
    )
    inherited = FormTerm("diffusion", [Field("c", scale=1, initial=None)], diffusion)
    with anisophase.Simulation(later, terms=[inherited]) as simulation:
        c = simulation.field("c")
        points = c.function_space.mesh.geometry.x[:, :2]
        assert c.x.array == pytest.approx(anisophase.load(out).sample(points)["c"], abs=1e-12)
        with pytest.raises(InputError, match=r"no field 'w'. Its fields are u, c"):
            simulation.field("w")
    other = Field("d", scale=1, initial=None)
    with pytest.raises(InputError, match="first has no such field"):
        anisophase.Simulation(later, terms=[FormTerm("diffusion", [other], diffusion)])
    renamed = FormTerm("diffusion", [Field("d", scale=1, initial=0)], diffusion)
    with pytest.raises(InputError, match=r"had the added fields \['c'\], and now has \['d'\]"):
        anisophase.run(config, out, terms=[renamed], resume=True)


def with_field(**arguments):
    return FormTerm("mine", [Field("c", **{"scale": 1, "initial": 0} | arguments)], diffusion)


def with_form(form, couples=(C,)):
    return FormTerm("mine", couples, form)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda: Field("w", scale=1, initial=0), "cannot name a field"),
        (lambda: Field("a/b", scale=1, initial=0), "cannot name a field"),
        (lambda: with_field(scale=0), "positive number"),
        (lambda: with_field(initial="x"), "a number or a function"),
        (lambda: with_field(initial=None), "does not start from initial.from_run"),
        (lambda: with_field(initial=lambda x: x), "must return n numbers"),
        (lambda: with_field(initial=lambda x: np.inf + x[0]), "not finite at"),
        (lambda: with_field(boundary={"z+": 1}), "no side z"),
        (lambda: with_form(diffusion, ["c"]), "takes a name"),
        (lambda: with_form(lambda c: 0), "failed with TypeError"),
        (lambda: with_form(lambda c, s: c.new * c.test), "no linear form"),
        (lambda: with_form(lambda c, s: (c.rate * c.test + 1) * ufl.dx), "not linear"),
        (lambda: with_form(lambda u, c, s: c.new * u.test * ufl.dx, ["u", C]), "c has no equation"),
        (lambda: with_form(lambda w, s: w.test * ufl.dx, ["w"]), "allen_cahn lacks"),
        (lambda: with_form(diffusion, [C, Field("c", scale=1, initial=0)]), "called 'c'"),
    ],
)
def test_a_faulty_field_or_form_is_refused_before_the_run(term, message):
    with pytest.raises(InputError, match=message):
        anisophase.Simulation(small_config("allen_cahn", **SMALL), terms=[term()])


def test_a_degenerate_mobility_refuses_a_form_for_w():
    source = with_form(lambda w, step: w.test * step.lumped, ["w"])
    with pytest.raises(InputError, match="degenerate mobility"):
        anisophase.Simulation(small_config("surface_diffusion", **SMALL), terms=[source])
