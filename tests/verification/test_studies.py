"""The quick level of `anisophase verify`, and that it can fail."""

from dataclasses import replace
from functools import cache
from math import log, pi

import numpy as np
import pytest
from scipy.integrate import quad

from anisophase.anisotropy import cube
from anisophase.base.errors import SolverError
from anisophase.cli import main
from anisophase.cli.verify import STUDY_NAMES
from anisophase.verification import decay, growth
from anisophase.verification.case import Case, Comparison, Level, Outcome
from anisophase.verification.studies import STUDIES, Study
from anisophase.verification.tables import format_outcome


@cache
def quick(name):
    return list(STUDIES[name].run(full=False))


@pytest.mark.parametrize("name", STUDY_NAMES)
def test_quick_level_is_within_the_bounds(name):
    for outcome in quick(name):
        assert outcome.passed, format_outcome(outcome)


def test_the_command_knows_every_study():
    assert tuple(STUDIES) == STUDY_NAMES


def test_curvature_flow_converges_at_second_order():
    # The errors of the model, of the mesh and of the step are O(ε²), O(h²/ε²) and O(τ).
    for outcome in quick("round"):
        assert outcome.orders(outcome.series[0])[-1] == pytest.approx(2, abs=0.3)


def test_anisotropic_surface_diffusion_has_the_factor_that_the_paper_omits():
    rate = quick("decay")[1].series[0][-1]
    # For this square γ(n) = 1 + δ and γ + γ'' = 1/δ + δ², with δ = ½.
    by_the_paper = 0.5 * (pi / 2) * decay.ALPHA * 2.25 * pi**4
    assert rate.computed / by_the_paper == pytest.approx(1.5, rel=0.05)


def test_stiffness_is_gamma_plus_its_second_derivative():
    gamma, step = cube(2, 0.5).rotated(10), 1e-4
    angles = pi / 2 + step * np.array([-1, 0, 1])
    values = gamma.gamma([np.cos(angles), np.sin(angles)])
    expected = values[1] + np.diff(values, 2)[0] / step**2
    assert decay.stiffness(gamma) == pytest.approx(expected, rel=1e-6)


def test_conformal_radius_is_that_of_the_schwarz_christoffel_map():
    # f' = ρ/sqrt(1 + z⁴) maps the unit disc onto a square, and z = 1 to the middle of a side.
    half_side = growth.CONFORMAL_RADIUS * quad(lambda z: (1 + z**4) ** -0.5, 0, 1)[0]
    assert half_side == pytest.approx(1)


def made_up_case(constant):
    def solve(level):
        return [Comparison("speed", 2 * (1 + constant * level.epsilon**2), 2)]

    return Case("Made up", solve, 0.01, Level(0.1, 4, 16, 1e-3).ladder(3), quick=2)


def test_orders_are_powers_of_epsilon():
    (outcome,) = Study("", (made_up_case(3),)).run(full=True)
    assert outcome.orders(outcome.series[0])[1:] == pytest.approx([2, 2])


def test_no_order_is_given_across_a_change_of_sign():
    case = made_up_case(0)
    values = [[Comparison("speed", value, 1)] for value in (1.1, 0.9, 0.99)]
    outcome = Outcome(case, tuple(zip(case.levels, values, strict=True)))
    expected = [np.nan, np.nan, 2 * log(10) / log(2)]
    assert outcome.orders(outcome.series[0]) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("constant", "options", "code"),
    [(1, [], 0), (3, [], 1), (-3, [], 1), (3, ["--full"], 0), (np.nan, [], 1)],
)
def test_exit_code_follows_the_finest_level(monkeypatch, capsys, constant, options, code):
    monkeypatch.setitem(STUDIES, "growth", Study("Title", (made_up_case(constant),)))
    assert main(["verify", "growth", *options]) == code
    output = capsys.readouterr()
    assert ("MISS" in output.out) == ("growth (Made up)" in output.err) == bool(code)


def test_solver_failure_is_a_miss_and_the_other_cases_still_run(monkeypatch, capsys, tmp_path):
    def fail(level):
        raise SolverError("no route converged")

    cases = (replace(made_up_case(1), name="Broken", solve=fail), made_up_case(1))
    monkeypatch.setitem(STUDIES, "growth", Study("Title", cases))
    assert main(["verify", "growth", "--plots", str(tmp_path / "new")]) == 1
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("Broken: MISS", "no route converged", "Made up: ok"))
    assert (tmp_path / "new" / "growth.png").read_bytes().startswith(b"\x89PNG")


def test_unknown_study_is_bad_input(capsys):
    assert main(["verify", "circle"]) == 2
    assert "round, wulff" in capsys.readouterr().err
