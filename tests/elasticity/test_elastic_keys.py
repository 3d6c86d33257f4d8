"""Reading `material.elasticity`, refusing what cannot be solved, and what `check` says of it."""

import re

import numpy as np
import pytest
from elastic_cases import (
    CUBIC,
    HEXAGONAL,
    ISOTROPIC,
    NM,
    POISSON,
    SHEAR,
    YOUNG,
    ball,
    box_file,
    elastic,
    layer,
)
from materials import SEED

import anisophase
from anisophase.anisotropy.elastic import Inclusion, stiffness_tensor
from anisophase.checks.material import material_rows
from anisophase.checks.warnings import config_warnings
from anisophase.config import dump_config
from anisophase.config.schema.elasticity import StiffnessConfig

ALL_SIDES = ["x-", "x+", "y-", "y+"]


def load(process="curvature_flow", shapes=None, **keys):
    return anisophase.load_config(elastic(process, shapes or [ball()], **{"misfit": 0.01} | keys))


def tensor(dim, **keys):
    return stiffness_tensor(*StiffnessConfig(**keys).moduli(), dim=dim)


def test_values_with_units_are_stored_in_si_and_read_back(tmp_path):
    stiffness = {"c11": "250 GPa", "c12": "150e3 MPa", "c44": 1e11}
    config = load(stiffness=stiffness, misfit=[["0.5%", 0], [0, 0.01]], substrate={"top": "5 nm"})
    given = config.material.elasticity
    assert given.stiffness.model_dump() == pytest.approx(CUBIC)
    assert given.misfit == ((0.005, 0), (0, 0.01))
    assert given.substrate.top == pytest.approx(5 * NM, abs=0)
    (tmp_path / "stored.yaml").write_text(dump_config(config))
    assert anisophase.load_config(tmp_path / "stored.yaml") == config


def test_strains_and_moduli_may_be_parameters():
    config = load(
        sections={"parameters": {"e": "0.6%", "f": 0.002, "half": "50 GPa"}},
        stiffness={"young": "2*half", "poisson": 0.3},
        misfit="e",
        applied_strain=[["2*f", 0], [0, "e"]],
    )
    given = config.material.elasticity
    assert (given.stiffness.young, given.misfit) == pytest.approx((1e11, 0.006))
    assert np.diag(given.applied_strain) == pytest.approx([0.004, 0.006])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stiffness": CUBIC | {"c12": 260e9}}, "stiffness: .*not positive definite"),
        ({"stiffness": CUBIC | {"c12": -130e9}}, "stiffness: .*not positive definite"),
        ({"stiffness": HEXAGONAL | {"c13": 160e9}}, r"not positive definite.*c33 > 2\*c13"),
        ({"stiffness": CUBIC | {"c44": -1}}, "stiffness.c44: .*positive"),
        ({"crystal_stiffness": ISOTROPIC | {"poisson": 0.5}}, "poisson: .*not positive definite"),
        ({"stiffness": CUBIC | ISOTROPIC}, "exactly one set"),
        ({"stiffness": CUBIC | {"c13": 1e9}}, "stiffness.c33: a hexagonal"),
        ({"stiffness": {"young": "100 m", "poisson": 0.3}}, "young: .*pressure"),
        ({"misfit": 4}, "400% is beyond linear elasticity"),
        ({"misfit": 0}, "nothing strains"),
        ({"misfit": [[0, 0.01], [0, 0]]}, "symmetric"),
        ({"misfit": [0.01, 0.01]}, "no 2 × 2"),
        ({"applied_strain": np.eye(3).dot(0.01).tolist()}, "applied_strain: the domain is 2d"),
        ({"free_sides": ALL_SIDES}, "nothing holds the body"),
        ({"free_sides": ["y-", "y+"]}, "glide along y"),
        ({"free_sides": ["z+"]}, "has no side z"),
        ({"free_sides": "y+", "clamped_sides": "y+"}, "in free_sides too"),
        ({"substrate": {"top": 1}}, "outside the domain"),
        ({"sections": {"domain": {"wedge": True}}, "free_sides": "x+"}, "no mirror"),
        ({"sections": {"domain": {"wedge": True}}, "misfit": [[0.01, 0], [0, 0]]}, "no mirror"),
        ({"process": "surface_diffusion", "shapes": [ball(9, (20, 20))]}, "holds the crystal"),
        ({"process": "surface_diffusion", "crystal_stiffness": CUBIC}, "is the crystal's"),
        (
            {
                "sections": {"material": {"boundary_energy": 0.3, "boundary_mobility": 1e-18}},
                "stiffness": CUBIC,
            },
            "elastically alike",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(keys, message):
    with pytest.raises(anisophase.InputError, match=message):
        load(**keys)


def test_a_mesh_file_is_held_only_if_its_sliding_sides_stop_every_rigid_motion(tmp_path):
    sections = {"domain": box_file(tmp_path / "box.msh")}
    assert load(sections=sections, free_sides=["x+", "y+"]).is_elastic
    assert load(sections=sections, free_sides=ALL_SIDES[1:], clamped_sides="x-").is_elastic
    for free in (ALL_SIDES, ["x-", "x+"]):
        with pytest.raises(anisophase.InputError, match="nothing holds the body"):
            load(sections=sections, free_sides=free)


def test_solidification_has_no_elasticity():
    material = SEED["material"] | {"elasticity": {"stiffness": CUBIC, "misfit": 0.01}}
    with pytest.raises(anisophase.InputError, match="has no elasticity"):
        anisophase.load_config(SEED | {"material": material})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stiffness": ISOTROPIC | {"young": 100}}, "has its unit"),
        ({"crystal_stiffness": ISOTROPIC | {"young": 1000 * YOUNG}}, "too low"),
    ],
)
def test_doubtful_data_get_a_warning(keys, message):
    assert any(message in warning for warning in config_warnings(load(**keys)))
    assert config_warnings(load()) == []


def stated(config, name):
    return float(re.search(rf"{re.escape(name)} ([-+\d.e]+)", material_rows(config)["numbers"])[1])


def test_check_prints_the_ratio_of_the_energies_and_the_critical_wavelength():
    disc = 0.01**2 * SHEAR / (1 - POISSON) * 10 * NM / 0.5
    assert stated(load(), "W*R/sigma =") == pytest.approx(disc, rel=5e-3)
    stress = YOUNG / (1 - POISSON**2) * 0.01
    wavelength = np.pi * YOUNG * 0.5 / ((1 - POISSON**2) * stress**2)
    film = load("surface_diffusion", [layer(20)])
    assert stated(film, "critical wavelength") == pytest.approx(wavelength / NM, rel=5e-3)
    # In 3d the stress is biaxial. A weak anisotropy has the stiffness 1 − 15a on that face.
    sections = {"anisotropy": {"kind": "fourfold", "strength": 0.02}}
    film = load("surface_diffusion", [layer(20, dim=3)], dim=3, sections=sections)
    expected = wavelength / NM / (1 + POISSON) ** 2 * (1 - 15 * 0.02)
    assert stated(film, "critical wavelength") == pytest.approx(expected, rel=5e-3)


def test_eshelbys_energy_is_that_of_known_inclusions():
    def energy(matrix, crystal, misfit, applied=0.0):
        one = np.eye(len(matrix))
        return Inclusion(matrix=matrix, crystal=crystal, misfit=misfit * one, applied=applied * one)

    cubic, solid = tensor(2, **CUBIC), tensor(3, **ISOTROPIC)
    assert energy(cubic, cubic, 1).energy == pytest.approx(3.24462 / np.pi * 1e11, rel=1e-5)
    assert energy(solid, solid, 1).energy == pytest.approx(YOUNG / (1 - POISSON), rel=1e-3)
    # A pore lowers the bulk modulus K by K(1 + 3K/4μ) for each share of the volume.
    bulk = YOUNG / (3 - 6 * POISSON)
    pore = -9 / 2 * bulk * (1 + 3 * bulk / (4 * SHEAR))
    assert energy(solid, 1e-9 * solid, 0, applied=1).energy == pytest.approx(pore, rel=1e-3)
