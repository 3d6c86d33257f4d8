"""`anisophase fit`, from its arguments to a config that loads."""

import re
from pathlib import Path

import numpy as np
import pytest
from manual_pages import example
from PIL import Image

from anisophase.anisotropy import unit_vectors
from anisophase.cli import main
from anisophase.materials.loading import load_config

REST = """
mesh: {coarse: 4, fine: 64}
model: {equation: cahn_hilliard}
initial: {constant: 0}
time: {step: 1e-4, end: 1e-3}
"""
SHRINKING = """
domain: {lower: [0, 0, 0], upper: [1, 1, 1]}
mesh: {coarse: 2, fine: 8}
model: {equation: allen_cahn, epsilon: 0.15}
initial: {shapes: [{kind: ball, center: [0, 0, 0], radius: 0.6}]}
time: {step: 1e-3, end: 2e-3}
"""


@pytest.fixture
def fit(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*words, code=0):
        found = main(["fit", *words])
        said = capsys.readouterr()
        assert found == code, said.err
        return said

    return run


def loaded(block, dim):
    """The printed block's γ, in the data's units."""
    domain = f"domain: {{lower: {[0] * dim}, upper: {[1] * dim}}}"
    Path("run.yaml").write_text(block + domain + REST, encoding="utf-8")
    anisotropy = load_config("run.yaml").anisotropy.build(dim)
    scale = re.search(r"multiply model.alpha by (\S+),", block)
    return lambda normals: float(scale[1] if scale else 1) * anisotropy.gamma(normals)


def test_block_loads_as_printed_and_has_the_printed_error(fit):
    said = fit("2e-3 (1 + 0.05·cos 4θ)\n")
    angles = np.radians(np.arange(360))
    errors = loaded(said.out, 2)(unit_vectors(2, 360)) / (2e-3 + 1e-4 * np.cos(4 * angles)) - 1
    printed = re.search(r"(\S+)% rms, at most (\S+)%", said.out)
    assert 100 * np.sqrt(np.mean(errors**2)) == pytest.approx(float(printed[1]), rel=0.05)
    assert 100 * np.abs(errors).max() == pytest.approx(float(printed[2]), rel=0.05)
    assert float(printed[1]) <= 0.1
    assert not said.err
    assert Image.open("fit.png").width > 500
    assert fit("2e-3 (1 + 0.05·cos 4θ)\n").out == said.out


def test_table_of_the_guide_is_fitted(fit):
    Path("planes.csv").write_text(example("guides/anisotropy.md", "text"), encoding="utf-8")
    said = fit("planes.csv", "--symmetry", "cubic")
    planes = np.array([[0, 0, -1], [1, -1, 0], [-1, 1, 1]]).T / np.sqrt([1, 2, 3])
    np.testing.assert_allclose(loaded(said.out, 3)(planes), [1.45, 1.53, 1.32], rtol=3e-3)
    assert "only 3 distinct orientations" in said.err
    assert Path("planes_fit.png").exists()


def test_scale_of_one_keeps_the_units(fit):
    said = fit("3", "--scale", "1", "--out", "a.svg")
    assert "- [[9.0, 0.0], [0.0, 9.0]]" in said.out
    assert "alpha" not in said.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.csv"], "absent.csv: No such file"),
        (["flat.csv"], "needs --symmetry"),
        (["flat.csv", "--symmetry", "4m"], "are 3d, but --symmetry 4m is 2d"),
        (["flat.csv", "--symmetry", "none"], "lie in one plane"),
        (["flat.csv", "--symmetry", "cubic", "--out", "flat.csv"], "must end in"),
        (["flat.csv", "--columns", "energy"], "name an orientation"),
        (["1", "--symmetry", "round"], "is unknown"),
        (["2 + nz", "--symmetry", "4"], "2d has no nz"),
        (["1", "--angles", "degrees"], "is for tables"),
        (["1", "--polyhedron"], "is for tables"),
        (["flat.csv", "--symmetry", "cubic", "--polyhedron", "--envelope"], "not for --polyhedron"),
        (["flat.csv", "--symmetry", "none", "--polyhedron"], "lie in one plane"),
        (["1", "--max-exponent", "51"], "from 1 to 50"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(fit, words, message):
    Path("flat.csv").write_text("hkl,energy\n100,1\n110,1.1\n")
    said = fit(*words, code=2)
    assert message in said.err
    assert not said.out
    assert [path.name for path in Path().iterdir()] == ["flat.csv"]


def test_polyhedron_of_listed_indices_runs_as_printed(fit, mpirun):
    Path("zinc.csv").write_text(
        'miller_index,surface_energy\n"[1, 0, -1, 1]",0.9\n"[0, 0, 0, 1]",1.4\n'
        '"(np.int64(0), np.int64(0), np.int64(0), np.int64(2))",0.5\n'
    )
    said = fit("zinc.csv", "--symmetry", "hexagonal", "--c-over-a", "1.86", "--polyhedron")
    assert "{0 0 0 2} has 2 energies, from 0.5 (line 4) to 1.4 (line 3)" in said.err
    assert loaded(said.out, 3)([0, 0, 1]) == pytest.approx(0.5, rel=0.05)
    Path("run.yaml").write_text(said.out + SHRINKING, encoding="utf-8")
    assert mpirun(None, "-m", "anisophase", "run", "run.yaml", "--out", "run").returncode == 0
    energies = np.genfromtxt("run/diagnostics.csv", delimiter=",", names=True)["energy"]
    assert len(energies) == 3
    assert (np.diff(energies) < 0).all()
