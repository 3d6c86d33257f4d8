"""What the engine does with a built-in term, however little of `Term` it fills in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest
from materials import GRAIN, PULLED, SEED
from run_folders import summary, table
from small_runs import column, history, small_config

import anisophase
from anisophase import EnergyTerm
from anisophase.materials.posing import problem as posing
from anisophase.models.heat import Heat
from anisophase.models.term import Term
from anisophase.problem import columns, dimensions
from anisophase.problem.problem import Law
from anisophase.solvers.tuned import TunedRoute

SMALL = {"mesh": {"fine": 32}, "steps": 3}


@dataclass(frozen=True)
class Made(Law):
    make: Callable

    def terms(self, setup):
        return self.make(setup)


@pytest.fixture
def add_law(monkeypatch):
    """Lists a law whose terms a function of the `Setup` makes, as `posing/laws.py` would."""
    usual = posing.evolution_laws

    def add(make):
        monkeypatch.setattr(posing, "evolution_laws", lambda *given: [*usual(*given), Made(make)])

    return add


@pytest.fixture
def tuned_solves(monkeypatch):
    solves, run = [], TunedRoute.run
    monkeypatch.setattr(TunedRoute, "run", lambda *x, **named: solves.append(1) or run(*x, **named))
    return solves


class Pull(Term):
    def form(self, step):
        (u,) = step.fields
        return 40 * step.x[0] * u.test * step.lumped


class Spring(Term):
    def form(self, step):
        (u,) = step.fields
        return 40 * u.new * u.test * step.lumped


@pytest.mark.parametrize(
    ("term", "density", "is_tuned"),
    [(Pull, lambda u, x, t: 40 * x[0] * u, True), (Spring, lambda u, x, t: 20 * u**2, False)],
)
def test_a_term_with_only_a_form_acts_and_a_change_of_route_is_reported(
    term, density, is_tuned, add_law, tuned_solves, tmp_path
):
    config = small_config("allen_cahn", **SMALL)
    without = column(history(config)[0], "mass")
    expected = column(history(config, terms=[EnergyTerm("same", density)])[0], "mass")
    assert np.abs(expected - without).max() > 1e-4
    add_law(lambda setup: [term()])
    tuned_solves.clear()
    anisophase.run(config, tmp_path, quiet=True)
    assert table(tmp_path)["mass"] == pytest.approx(expected, abs=1e-7)
    assert bool(tuned_solves) == is_tuned
    assert ("cannot take the term Spring" in str(summary(tmp_path)["warnings"])) != is_tuned
    assert np.isnan(table(tmp_path)["lyapunov"]).all()  # the term does not say what its energy is


def test_a_form_that_replaces_an_inherited_one_is_not_solved_with_its_arrays(add_law):
    class Doubled(Heat):
        def form(self, step):
            return 2 * super().form(step)

    sections = {"initial": {"w": "9x"}, **SMALL}
    expected = history(small_config("growth", model={"heat_capacity": 3}, **sections))[0]
    force_scale = np.pi / 4
    add_law(lambda setup: [Doubled(capacity=force_scale, level=0)])
    found = history(small_config("growth", model={"heat_capacity": 1}, **sections))[0]
    assert column(found, "mass") == pytest.approx(column(expected, "mass"), abs=1e-7)


def test_arrays_without_a_form_are_refused(add_law):
    class Unformed(Term):
        def add_to(self, system, step):
            system.add_force(constant=1.0)

    add_law(lambda setup: [Unformed()])
    with pytest.raises(TypeError, match="Unformed has add_to, but no form"):
        anisophase.Simulation(small_config("allen_cahn", **SMALL))


HEATED = {"heat_capacity": 1, "kinetic_coefficient": 0.1, "source": 30}
COOLED = {"transfer": {"x-": {"coefficient": 50, "w": -9}}, "flux": {"y+": 4}}
FIXED_STEPS = {"adaptive": False, "scheme": "second_order"}


@pytest.mark.parametrize(
    "config",
    [
        lambda: small_config("allen_cahn", time={"scheme": "implicit"}, **SMALL),
        lambda: small_config("surface_diffusion", tau=1e-6, **SMALL),
        lambda: small_config("growth", model=HEATED, boundary=COOLED, **SMALL),
        lambda: SEED | {"time": FIXED_STEPS | {"step": 2e-14, "end": 6e-14}},
        lambda: PULLED | {"time": FIXED_STEPS | {"step": 1e-4, "end": 3e-4}},
    ],
    ids=["implicit", "degenerate", "surroundings", "thin interface", "alloy"],
)
def test_every_term_twice_gives_the_same_solution_on_the_tuned_route(config, add_law, tuned_solves):
    # That doubles each equation, unless a second term of some kind replaces the first.
    def again(setup):
        laws = (law for law in setup.problem.laws if not isinstance(law, Made))
        terms = (term for law in laws for term in law.terms(setup))
        return [term for term in terms if type(term).form is not Term.form]

    once = history(config())[1][-1].fields
    add_law(again)
    tuned_solves.clear()
    records, frames = history(config())
    assert tuned_solves and not column(records, "retries").any()
    assert frames[-1].fields["u"] == pytest.approx(once["u"], abs=1e-5)


def test_a_terms_new_column_has_its_unit_wherever_a_material_shows_it(
    add_law, monkeypatch, tmp_path
):
    box = columns.Column("box", dimensions.VOLUME, "The volume of the box.")
    monkeypatch.setitem(columns._BY_NAME, "box", box)

    class Box(Term):
        def integrals(self, values):
            return {box: self.space.mass.sum()}

    add_law(lambda setup: [Box()])
    anisophase.run(GRAIN | {"time": {"end": 1}}, tmp_path, quiet=True)
    assert table(tmp_path)["box"] == pytest.approx(8e-6**2, rel=1e-12, abs=0)
    assert summary(tmp_path)["units"]["columns"]["box"] == "m²"
