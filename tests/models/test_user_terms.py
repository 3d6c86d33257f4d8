"""Terms that a script adds."""

import numpy as np
import pytest
from manual_pages import example
from small_runs import column, energy_law_excess, history, small_config

import anisophase
from anisophase import EnergyTerm, InputError
from anisophase.cli import main

EXAMPLE = example("guides/python.md", "python", "## A term of your own")
PULL = EnergyTerm("pull", lambda u, x, t: 8 * x[0] * u)


@pytest.mark.parametrize("ranks", [None, 2])
def test_the_guides_example_follows_its_exact_solution(mpirun, tmp_path, ranks):
    assert len(EXAMPLE.splitlines()) < 40
    result = mpirun(ranks, "-c", EXAMPLE, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    table = anisophase.load(tmp_path / "runs" / "trap").diagnostics
    exact = 0.25 * np.exp(-4 * 5 / np.pi * table["time"])  # V = −2·5x/c_Ψ
    assert table["volume"] / 0.0625 - 0.5 == pytest.approx(exact, abs=1e-3)
    assert exact[-1] < 0.1 and table["rebuilt"].sum() > 1


@pytest.mark.parametrize("tau", [1e-4, 1])
@pytest.mark.parametrize("potential", ["obstacle", "quartic"])
@pytest.mark.parametrize("scheme", ["allen_cahn", "mullins_sekerka"])
def test_the_energy_law_holds_with_the_terms_and_the_work_they_do(scheme, potential, tau):
    terms = [
        EnergyTerm("convex", lambda u, x, t: 3 * (1 + x[1]) * (u - 0.2) ** 4),
        EnergyTerm("concave", lambda u, x, t: -40 * (1 + x[0] ** 2) * u**2, concave=True),
        EnergyTerm("rising", lambda u, x, t: (5 + x[0] * u) * t / tau),
    ]
    model, mesh = {"potential": potential}, {"fine": 32, "rebuild": "every_step"}
    config = small_config(scheme, tau=tau, steps=3, model=model, mesh=mesh)
    records, _ = history(config, terms=terms)
    assert energy_law_excess(records) <= 1e-11 and not column(records, "retries").any()
    assert records[-1].dissipation < 0, "the work of the rising term is on its books"


def test_a_term_that_repeats_the_potential_acts_like_a_smaller_epsilon():
    # With Ψ four times, εu_t = εΔu − 4Ψ′/ε, which is twice the equation for ε/2.
    def final_u(epsilon, terms):
        model, mesh = {"potential": "quartic", "epsilon": epsilon}, {"coarse": 16, "fine": 16}
        config = small_config("allen_cahn", tau=1e-3, steps=3, model=model, mesh=mesh)
        return history(config, terms=terms, initial=lambda x: np.sin(5 * x[0] + x[1]))[1][-1]

    convex = EnergyTerm("convex", lambda u, x, t: 3 / 0.1 * u**4 / 4)
    concave = EnergyTerm("concave", lambda u, x, t: -3 / 0.1 * u**2 / 2, concave=True)
    found, expected = final_u(0.1, [convex, concave]), final_u(0.05, [])
    assert found.fields["u"] == pytest.approx(expected.fields["u"], abs=1e-6)


def test_a_run_resumes_with_its_terms_and_only_with_them(tmp_path, capsys):
    config = small_config("allen_cahn", steps=6)
    anisophase.run(config, tmp_path, overrides=["time.end=3e-4"], terms=[PULL], quiet=True)
    assert main(["run", str(tmp_path / "config.yaml"), "--out", str(tmp_path), "--resume"]) == 2
    assert "had the added terms ['pull']" in capsys.readouterr().err
    changed = EnergyTerm("pull", lambda u, x, t: 8.1 * x[0] * u)
    with pytest.raises(InputError, match="differs from the energy in the checkpoint"):
        anisophase.run(config, tmp_path, terms=[changed], resume=True, quiet=True)
    result = anisophase.run(config, tmp_path, terms=[PULL], resume=True, quiet=True)
    assert result.energy == pytest.approx(history(config, terms=[PULL])[0][-1].energy, rel=1e-9)


@pytest.mark.parametrize(
    ("density", "message"),
    [
        (lambda u, x: u, "failed with TypeError"),
        (lambda u, x, t: x[0], "does not depend on u"),
        (lambda u, x, t: x * u, "no scalar expression"),
        (lambda u, x, t: u.dx(0) ** 2, "gradient of u"),
        (lambda u, x, t: u * x[0] ** 0.5, "not finite in the initial condition"),
    ],
)
def test_a_density_that_cannot_be_used_is_refused(density, message):
    with pytest.raises(InputError, match=message):
        anisophase.Simulation(small_config("allen_cahn"), terms=[EnergyTerm("mine", density)])
