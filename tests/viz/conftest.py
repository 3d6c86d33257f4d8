"""Run folders whose content is known in closed form, written without the solver."""

import json
from itertools import permutations

import numpy as np
import pytest
from synthetic import Alone

from anisophase.cli import main
from anisophase.config import dump_config
from anisophase.materials.loading import load_config
from anisophase.output import Frame
from anisophase.output.frames import write_frame
from anisophase.output.xdmf import Index

RADII = (0.4, 0.3, 0.2, -0.2)  # at t = 0, 1, 2 and 3, when the ball has vanished
TABLE = """step,time,energy,lyapunov,dissipation,mass,nodes,extra
0,0,10,10,0,0.5,9,
1,1,8,8,1.5,0.5,9,nan
2,2,7,7,0.9,0.5,9,text
3,3,5,5,1,0.5,9,4
"""


def lattice(lower, upper, dim, count):
    """A box in Kuhn's simplices, of which half are negatively oriented."""
    axes = np.meshgrid(*[np.linspace(lower, upper, count + 1)] * dim, indexing="ij")
    points = np.stack(axes, axis=-1).reshape(-1, dim)
    corners = np.arange(len(points)).reshape(axes[0].shape)[(slice(-1),) * dim].reshape(-1, 1)
    paths = permutations((count + 1) ** np.arange(dim))
    return points, np.concatenate([corners + np.cumsum([0, *path]) for path in paths])


@pytest.fixture
def ball(tmp_path):
    """Makes a run of a ball about the origin with the radii RADII, w = t·x and perhaps d = t·x."""

    def make(dim=2, *, lower=-0.5, inside=1, name="ball", overrides=(), has_vector=False):
        folder = tmp_path / name
        (folder / "frames").mkdir(parents=True)
        config = {
            "domain": {"lower": [lower] * dim, "upper": [0.5] * dim},
            "model": {"equation": "cahn_hilliard"},
            "initial": {"inside": inside},
            "time": {"step": 1, "end": 3},
        }
        (folder / "config.yaml").write_text(dump_config(load_config(config, overrides)))
        summary = {"program": "anisophase", "status": "finished", "versions": {"dolfinx": "0.11"}}
        (folder / "run.json").write_text(json.dumps(summary))
        (folder / "diagnostics.csv").write_text(TABLE)
        points, cells = lattice(lower, 0.5, dim, 48 if dim == 2 else 16)
        grids = []
        for step, radius in enumerate(RADII):
            u = inside * np.clip(8 * (radius - np.linalg.norm(points, axis=1)), -1, 1)
            fields = {"u": u, "w": step * points[:, 0]} | (
                {"d": step * points} if has_vector else {}
            )
            frame = Frame(step, step, points, cells, fields, np.arange(len(u)))
            grids.append(write_frame(folder, step, frame, Alone()))
        Index(folder / "solution.xdmf", grids)
        return folder

    return make


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Carries out a command line in `tmp_path`, checks its exit code and returns all it said."""
    monkeypatch.chdir(tmp_path)

    def run(*words, code=0):
        found = main([str(word) for word in words])
        said = "".join(capsys.readouterr())
        assert found == code, said
        assert "Traceback" not in said
        return said

    return run
