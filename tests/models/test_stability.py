"""The paper's stability theorems, and its boundary-layer threshold."""

import numpy as np
import pytest
from small_runs import MODELS, band_is_fine, column, energy_law_excess, history, small_config

from anisophase import load_config


@pytest.mark.parametrize(
    ("dim", "tau"), [*((2, 10.0**n) for n in range(-6, 1)), (3, 1e-6), (3, 1e-3), (3, 1)]
)
@pytest.mark.parametrize("scheme", MODELS)
def test_the_energy_law_holds_at_every_step_and_across_rebuilds(scheme, dim, tau):
    config = small_config(scheme, dim, tau, 6 if dim == 2 else 3, mesh={"rebuild": "every_step"})
    records, frames = history(config)
    assert column(records, "rebuilt")[1:].all() and records[1].dissipation > 0
    assert energy_law_excess(records) <= 1e-12
    assert all(np.abs(frame.fields["u"]).max() <= 1 for frame in frames)
    assert all(band_is_fine(frame, config) for frame in frames)
    if scheme in ("mullins_sekerka", "surface_diffusion"):
        assert np.ptp(column(records, "mass")) < 1e-9


@pytest.mark.parametrize("scheme", MODELS)
def test_the_implicit_scheme_keeps_its_weaker_law_below_its_bound(scheme):
    records, _ = history(small_config(scheme, tau=2e-6, steps=6, time={"scheme": "implicit"}))
    assert energy_law_excess(records) <= 1e-12 and records[-1].dissipation > 0


def test_mass_does_not_drift_in_a_long_run_near_equilibrium():
    records, _ = history(small_config("mullins_sekerka", tau=1e-2, steps=300, mesh={"fine": 32}))
    assert records[-1].u_rate < 1e-4
    assert np.ptp(column(records, "mass")) < 1e-11


@pytest.mark.parametrize("coarse", [64, 8])
def test_the_boundary_layer_forms_only_beyond_the_threshold(coarse):
    # −2/(c_Ψ ε) = −64 for ε = 1/(16π).
    def run(w):
        sizes = [f"mesh.coarse={coarse}", "mesh.fine=64", "time.end=3e-5"]
        config = load_config("fig4_boundary_layer", [*sizes, f"boundary.w={w}"])
        return config, *history(config)

    _, records, frames = run(-64)
    assert all(record.u_min == 1 for record in records)
    assert frames[-1].fields["w"] == pytest.approx(-64, abs=1e-9)
    config, records, frames = run(-65)
    assert records[1].u_min < 1 and energy_law_excess(records) <= 1e-12
    assert all(band_is_fine(frame, config) for frame in frames)
    on_boundary = np.abs(frames[1].points).max(axis=1) == 0.5
    assert on_boundary.sum() == 4 * 64 and (frames[1].fields["u"][on_boundary] < 1).all()


@pytest.mark.parametrize("phase", [-1, 1])
@pytest.mark.parametrize("scheme", ["allen_cahn", "mullins_sekerka", "surface_diffusion"])
def test_a_pure_phase_stays_on_the_coarse_mesh(scheme, phase):
    records, _ = history(small_config(scheme, steps=2, initial={"shapes": None, "constant": phase}))
    assert {(r.u_min, r.u_max, r.energy, r.nodes) for r in records} == {(phase, phase, 0, 25)}
