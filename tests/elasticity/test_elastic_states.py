"""The elastic state of a given shape, against the closed forms of linear elasticity."""

import numpy as np
import pytest
from elastic_cases import (
    CUBIC,
    HEXAGONAL,
    ISOTROPIC,
    LAME,
    NM,
    POISSON,
    SHEAR,
    YOUNG,
    ball,
    box_file,
    elastic,
    first_row,
    layer,
)

import anisophase

PLANE_MODULUS = YOUNG / (1 - POISSON**2)


def probed(*points):
    return {"measure": {"probes": [[x * NM for x in point] for point in points]}}


def energy(config):
    return first_row(config).extra["elastic_energy"]


@pytest.mark.parametrize("process", ["curvature_flow", "precipitation"])
def test_any_shape_in_an_isotropic_matrix_has_the_energy_of_bitter_and_crum(process):
    # It is μe²/(1 − ν) for each area. Sides that keep the mean strain at 0 add a uniform stress.
    shape = {"kind": "ellipsoid", "center": [0, 0], "radii": [18 * NM, 9 * NM]}
    row = first_row(elastic(process, [shape], misfit=0.01))
    free, bulk = SHEAR / (1 - POISSON), 2 * (LAME + SHEAR)
    density = 0.01**2 * (free + (bulk - free) * row.volume / (40 * NM) ** 2)
    assert row.extra["elastic_energy"] == pytest.approx(density * row.volume, rel=0.01)


@pytest.mark.parametrize("stiffer", [1, 5, 0.01])
@pytest.mark.parametrize("potential", ["quartic", "obstacle"])
def test_a_band_adds_no_energy_to_a_layer_however_wide_it_is(potential, stiffer):
    # The two layers are springs in series, and the crystal is also held along its plane.
    sections = {"model": {"potential": potential, "epsilon": 2 * NM}, "mesh": {"fine": 128}}
    stiffness = ISOTROPIC | {"young": stiffer * YOUNG}
    config = elastic(
        "curvature_flow", [layer(15)], sections=sections, misfit=0.01, crystal_stiffness=stiffness
    )
    normal = LAME + 2 * SHEAR
    swelling = 0.01 * (1 + LAME / normal) * 15 * NM
    compliance = 15 * NM / (stiffer * normal) + 25 * NM / normal
    per_length = stiffer * PLANE_MODULUS * 0.01**2 * 15 * NM + swelling**2 / compliance
    assert energy(config) == pytest.approx(40 * NM * per_length / 2, rel=3e-3)


@pytest.mark.parametrize("periodic", [[], ["x"]])
def test_a_film_on_a_substrate_has_the_stress_of_its_misfit_and_the_substrate_none(periodic):
    sections = probed((7, 15), (7, 4), (7, 33)) | {"domain": {"periodic": periodic}}
    substrate = {"top": 9.7 * NM, "stiffness": CUBIC}
    row = first_row(
        elastic(
            "surface_diffusion", [layer(20)], sections=sections, misfit="1%", substrate=substrate
        )
    )
    stress = -0.01 * PLANE_MODULUS
    expected = {"xx_1": 1, "yy_1": 0, "zz_1": POISSON, "xy_1": 0, "xx_2": 0, "xx_3": 0}
    found = {name: row.probes[f"stress_{name}"] / stress for name in expected}
    assert found == pytest.approx(expected, abs=1e-3)
    film = 40 * 10.3 * NM**2
    assert row.extra["elastic_energy"] == pytest.approx(-0.01 * stress / 2 * film, rel=0.01)


def test_a_hexagonal_film_in_3d_has_its_biaxial_modulus():
    sections = probed((9, 9, 15)) | {"model": {"epsilon": 3 * NM}, "resolution": "draft"}
    sections["domain"] = {"periodic": ["x", "y"], "upper": [20 * NM, 20 * NM, 40 * NM]}
    config = elastic(
        "surface_diffusion",
        [layer(30, dim=3)],
        dim=3,
        sections=sections,
        stiffness=HEXAGONAL,
        misfit=0.01,
    )
    c = HEXAGONAL
    biaxial = c["c11"] + c["c12"] - 2 * c["c13"] ** 2 / c["c33"]
    assert first_row(config).probes["stress_yy_1"] == pytest.approx(-0.01 * biaxial, rel=1e-3)


def test_an_applied_strain_moves_the_sides_and_a_free_side_contracts():
    strain = [[0.01, 0], [0, 0]]
    config = elastic(
        "curvature_flow",
        [ball()],
        sections=probed((40, 40)),
        applied_strain=strain,
        free_sides="y+",
    )
    at_corner = first_row(config).probes
    contraction = -0.01 * POISSON / (1 - POISSON)
    found = [at_corner["displacement_x_1"], at_corner["displacement_y_1"]]
    assert found == pytest.approx([0.01 * 40 * NM, contraction * 40 * NM], rel=1e-6, abs=0)
    assert at_corner["stress_xx_1"] == pytest.approx(0.01 * PLANE_MODULUS, rel=1e-6)


def test_the_frame_of_a_sheared_periodic_box_has_the_whole_displacement_also_on_its_seams():
    strain = np.array([[0.002, 0.01], [0.01, 0]])
    sections = {"domain": {"periodic": ["x", "y"]}}
    config = elastic(
        "curvature_flow",
        [ball(10, (20, 20))],
        sections=sections,
        stiffness=CUBIC,
        applied_strain=strain.tolist(),
    )
    with anisophase.Simulation(config) as simulation:
        frame = simulation.frame()
    assert frame.fields["displacement"] == pytest.approx(frame.points @ strain, abs=1e-16)
    stress = [[5e8, 2e9, 0], [2e9, 3e8, 0], [0, 0, 3e8]]
    assert np.abs(frame.fields["stress"] - np.ravel(stress)).max() < 1e3


def test_a_clamped_side_does_not_slide():
    shapes, sections = [ball(15, (20, 0))], probed((30, 0))
    sliding, clamped = (
        first_row(elastic("surface_diffusion", shapes, sections=sections, misfit=0.01, **sides))
        for sides in ({}, {"clamped_sides": "y-"})
    )
    assert sliding.probes["displacement_x_1"] == pytest.approx(0.01 * 10 * NM, rel=0.01, abs=0)
    assert abs(clamped.probes["displacement_x_1"]) < 1e-6 * NM
    assert sliding.extra["elastic_energy"] < 1e-3 * clamped.extra["elastic_energy"]


def test_slanted_sides_of_a_mesh_file_and_of_a_wedge_slide_as_those_of_a_box_do(tmp_path):
    def in_domain(domain):
        return energy(
            elastic("curvature_flow", [ball(16)], sections={"domain": domain}, misfit=0.01)
        )

    whole = in_domain({})
    assert in_domain({"wedge": True}) == pytest.approx(whole / 2, rel=1e-3, abs=0)
    assert in_domain(box_file(tmp_path / "a.msh", turn=0.5)) == pytest.approx(
        whole, rel=5e-3, abs=0
    )


def test_a_grain_turns_its_misfit():
    def of_variant(misfit, **turn):
        shape, load = ball(9, (20, 20), **turn), [[0.004, 0.003], [0.003, 0]]
        return energy(elastic("curvature_flow", [shape], misfit=misfit, applied_strain=load))

    axis = np.array([np.cos(np.radians(30)), np.sin(np.radians(30))])
    turned = of_variant((0.01 * np.outer(axis, axis)).tolist())
    along_x = [[0.01, 0], [0, 0]]
    assert of_variant(along_x, orientation=30) == pytest.approx(turned, rel=2e-3, abs=0)
    assert of_variant(along_x, orientation=-30) > 1.2 * turned


def test_a_grain_turns_its_stiffness_and_the_matrix_keeps_its_own():
    # In the plane, a cubic crystal that is turned by 45° is a cubic one with these constants.
    c11, c12, c44 = CUBIC.values()
    mean, half_gap = (c11 + c12) / 2, (c11 - c12) / 2
    turned = {"c11": mean + c44, "c12": mean - c44, "c44": half_gap}

    def of_crystal(turn, **stiffness):
        shape, load = ball(12, (20, 20), orientation=turn), [[0.01, 0], [0, -0.01]]
        sections = {"model": {"epsilon": NM}}
        keys = {"stiffness": CUBIC, "applied_strain": load, **stiffness}
        return energy(elastic("curvature_flow", [shape], sections=sections, **keys))

    expected = of_crystal(0, crystal_stiffness=turned)
    assert of_crystal(45) == pytest.approx(expected, rel=1e-6, abs=0)
    assert expected > 1.1 * of_crystal(0)
