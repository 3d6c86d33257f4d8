"""The warnings and estimates, and the shipped configs."""

import math

import numpy as np
import pytest
from config_samples import load

from anisophase.checks.estimates import MARGIN_CELLS, estimate
from anisophase.checks.lag import describe_lag, slowdown
from anisophase.checks.summary import describe
from anisophase.checks.warnings import config_warnings
from anisophase.config import dump_config, example_names, example_text
from anisophase.materials.loading import load_config

EPSILON = 1 / (16 * math.pi)
ISOTROPIC = "anisotropy={kind: isotropic}"
QUARTIC = "model.potential=quartic"
C_QUARTIC = 2 * math.sqrt(2) / 3


def warned(name, *overrides):
    return [warning.partition(":")[0] for warning in config_warnings(load_config(name, overrides))]


@pytest.mark.parametrize(
    ("name", "anisotropy", "bound"),
    [
        ("fig1_curvature_flow", ISOTROPIC, EPSILON**2),
        ("fig3_mullins_sekerka", ISOTROPIC, math.pi * EPSILON**3 / 2),  # the paper's bound
        ("fig2_surface_diffusion", ISOTROPIC, math.pi**2 * EPSILON**4 / 4),  # With b ≤ 1.
        ("fig3_mullins_sekerka", "anisotropy.delta=1", 3**2 * math.pi * EPSILON**3 / 2),  # γ = 3|p|
    ],
)
def test_the_implicit_scheme_warns_at_its_bound(name, anisotropy, bound):
    implicit = (name, anisotropy, "time.scheme=implicit")
    assert warned(*implicit, f"time.step={0.99 * bound}") == []
    assert warned(*implicit, f"time.step={1.01 * bound}") == ["time.step"]
    assert warned(name, anisotropy, "time.step=1") == []


@pytest.mark.parametrize("sign", [1, -1])
def test_the_boundary_layer_warning_is_as_sharp_as_in_the_paper(sign):
    assert warned("fig4_boundary_layer", f"boundary.w={sign}*64") == []
    assert warned("fig4_boundary_layer", f"boundary.w={sign}*(64 + 1e-8)") == ["boundary.w"]


@pytest.mark.parametrize("coupling", ["uniform", "one_sided", "thin_interface"])
def test_the_quartic_potential_warns_when_a_well_loses_its_minimum(coupling):
    u = np.linspace(-4, 4, 80_001)
    slope = {"uniform": 1, "one_sided": 1 - u, "thin_interface": 15 / 8 * (1 - u**2) ** 2}[coupling]
    for w in (-300, -41.5, -40.5) + (40.5, 41.5, 300) * (coupling != "one_sided"):  # needs w ≤ 0
        force = (u**3 - u) / EPSILON - C_QUARTIC / 2 * w * slope
        minima = u[1:][(force[:-1] < 0) & (force[1:] >= 0)]
        has_both = minima.min() < 0 < minima.max()
        settings = (QUARTIC, "model.alpha=1", f"model.coupling={coupling}", f"boundary.w={w}")
        assert warned("fig4_boundary_layer", *settings) == ([] if has_both else ["boundary.w"])


def test_the_summary_names_the_model_and_a_formula():
    dendrite = describe(
        load_config("karma_rappel", ["initial.shapes=[]", "initial.formula=x/2000"])
    )
    for words in ("quartic potential", "thin_interface coupling", "strength 0.05", "u = x/2000"):
        assert words in dendrite
    assert "mobility (1 - u^2)^2/2" in describe(load_config("fig2_surface_diffusion", [QUARTIC]))


def test_the_second_order_scheme_has_no_lag():
    config = load_config("fig3_mullins_sekerka", ["time.scheme=second_order"])
    assert slowdown(config, wavelength=0.1) == 1
    assert describe_lag(config).startswith("none")


def test_the_lag_goes_by_the_ratio_of_mobility_and_theta_as_the_balance_does():
    plain, doubled = (
        slowdown(load_config("fig3_mullins_sekerka", given), wavelength=0.1)
        for given in (["model.mobility=2"], ["model.mobility=4", "model.theta=2"])
    )
    assert doubled == pytest.approx(plain) and plain > 1.5


def test_surface_diffusion_lags_as_its_band_conducts():
    s = np.linspace(-20, 20, 4001)
    conductance = np.trapezoid((1 - np.tanh(s / math.sqrt(2)) ** 2) ** 2 / 2, s)  # ∫2Ψ
    obstacle, quartic = (
        slowdown(load_config("fig2_surface_diffusion", given), 1) - 1 for given in ([], [QUARTIC])
    )
    assert quartic / obstacle == pytest.approx(conductance / (math.pi / 2))


@pytest.mark.parametrize(
    ("formula", "settings", "is_faulty"),
    [
        ("2*x", [], False),
        ("2.01*x", [], True),
        ("4*x", [QUARTIC], False),
        ("4.01*x", [QUARTIC], True),
        ("0.001/(x*x + y*y)**0.01", [], True),  # at one node
        ("0.1*sqrt(x - y)", [], True),
        ("0.1*sqrt(x - y)", ["domain.wedge=true", ISOTROPIC], False),
    ],
)
def test_a_formula_that_a_run_would_refuse_is_told(formula, settings, is_faulty):
    keys = warned("fig1_curvature_flow", f"initial={{formula: '{formula}'}}", *settings)
    assert keys == ["initial.formula"] * is_faulty


def test_a_formula_has_the_nodes_of_the_start_that_it_spells_out():
    def nodes(*overrides):
        return estimate(load_config("fig1_curvature_flow", [QUARTIC, ISOTROPIC, *overrides])).nodes

    disc = f"tanh((0.3 - sqrt(x*x + y*y))/{math.sqrt(2) * EPSILON})"
    assert nodes(f"initial={{formula: '{disc}'}}") == pytest.approx(nodes(), rel=0.1)
    assert nodes("initial={formula: 0.1*x}") == nodes("initial={constant: 0.85}") == 129**2
    assert nodes("initial={formula: 0.95}") == nodes("initial={constant: 0.95}") == 17**2


@pytest.mark.parametrize(
    ("override", "keys"),
    [
        ("mesh.fine=64", []),
        ("mesh.fine=32", ["mesh.fine"]),
        ("anisotropy={kind: matrices, matrices: [[[1, 0], [0, 0.1]]]}", ["mesh.fine"]),
        ("model.theta=2", ["model.theta"]),
        ("initial.shapes.0.center=[0.7, 0.7]", []),
        ("initial.shapes.0.center=[0.75, 0.75]", ["initial.shapes[0]"]),
        ("initial={from_run: {folder: no such run}}", ["initial.from_run.folder"]),
    ],
)
def test_other_warnings(override, keys):
    assert warned("fig1_curvature_flow", override) == keys


@pytest.mark.parametrize("fine", [128, 2**14, 2**24])
def test_nodes_follow_the_area_of_the_ring_round_a_circle(fine):
    config = load_config(
        "fig1_curvature_flow", [ISOTROPIC, f"mesh.fine={fine}", f"model.epsilon=8/({fine}*pi)"]
    )
    ring = 2 * math.pi * 0.3 * fine * (8 + 2 * MARGIN_CELLS[2])
    assert estimate(config).nodes == pytest.approx(17**2 + ring, rel=0.1)


def test_an_octant_has_an_eighth_of_the_nodes():
    full, part = (load_config(f"fig6_curvature_flow_3d{end}") for end in ("", "_octant"))
    assert estimate(full).nodes == pytest.approx(8 * estimate(part).nodes, rel=0.1)


def test_noise_makes_the_whole_mesh_fine():
    assert estimate(load_config("spinodal", ["mesh.coarse=16"])).nodes == 129**2
    steady = load_config("fig4_boundary_layer", ["mesh.coarse=16", "boundary.w=-64"])
    assert estimate(steady).nodes == 17**2


def test_frames_and_steps_are_counted_once():
    times = ["time={step: 0.1, end: 1.05}", "output={every: 5, times: [0.25, 0.3, 0.5, 7]}"]
    config = load_config("quickstart", times)
    assert (estimate(config).steps, estimate(config).frames) == (11, len([0, 3, 5, 10, 11]))
    assert "11 steps" in describe(config)
    assert "1 of output.times lie after the end" in describe(config)


@pytest.mark.parametrize("name", example_names())
def test_shipped_configs_are_sound(tmp_path, name):
    config = load_config(name)
    assert load(tmp_path, example_text(name)) == config == load(tmp_path, dump_config(config))
    assert warned(name) == (["boundary.w"] if name == "fig4_boundary_layer" else [])
    assert estimate(config).frames <= {2: 51, 3: 10}[config.dim]
    for time in (*config.output.times, config.time.end):
        assert time <= config.time.end
        steps = time / config.time.step
        assert config.time.adaptive or steps == pytest.approx(round(steps))


@pytest.mark.parametrize(
    "name",
    ["fig5_dendrite_quarter", "fig6_curvature_flow_3d_octant", "fig7_surface_diffusion_3d_octant"],
)
def test_a_symmetric_part_is_the_same_problem(name):
    part, full = load_config(name), load_config(name.rpartition("_")[0])
    for key in ("model", "anisotropy", "initial", "time", "output", "fine_spacing", "levels"):
        assert getattr(part, key) == getattr(full, key)
    assert (part.domain.lower, part.domain.upper) == (part.dim * (0,), full.domain.upper)
    gamma, p = part.anisotropy.build(part.dim).gamma, np.array([0.3, 0.5, 0.8])[: part.dim]
    for mirror in 1 - 2 * np.eye(part.dim):
        assert gamma(mirror * p) == pytest.approx(gamma(p))
