"""A run folder's copies of the files that its shapes came from."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image
from starts import start_config, start_settings

import anisophase
from anisophase.base.errors import InputError
from anisophase.checks.estimates import estimate
from anisophase.materials.loading import load_config


def draw(path, rows):
    pixels = np.zeros((16, 16), dtype=np.uint8)
    pixels[rows, 4:12] = 255
    Image.fromarray(pixels).save(path)


def write_case(folder):
    folder.mkdir()
    draw(folder / "seed.png", slice(2, 8))
    ball = {"kind": "ball", "center": [0.3, 0.2], "radius": 0.15}
    settings = start_settings([ball, {"kind": "image", "file": "seed.png"}], 2, mesh={"fine": 32})
    (folder / "case.yaml").write_text(json.dumps(settings))
    return folder / "case.yaml"


def extend(config, out, steps, **options):
    overrides = [f"time.end={steps}e-5"]
    return anisophase.run(config, out=out, overrides=overrides, quiet=True, **options)


def test_run_resumes_without_the_file_but_not_with_another(tmp_path):
    case, out = write_case(tmp_path / "case"), tmp_path / "run"
    whole = extend(case, tmp_path / "whole", 4)
    extend(case, out, 1)
    draw(case.with_name("seed.png"), slice(3, 8))
    with pytest.raises(InputError, match=r"the content of initial.shapes\[1\].file"):
        extend(case, out, 2, resume=True)
    case.with_name("seed.png").unlink()
    assert extend(case, out, 2, resume=True).step == 2
    moved = shutil.move(out, tmp_path / "moved")
    resumed = extend(moved / "config.yaml", moved, 4, resume=True)
    assert resumed.energy == pytest.approx(whole.energy, rel=1e-10)
    assert anisophase.load(moved).steps[-1] == 4
    # Overwriting clears the folder, and with it the very file that this run reads.
    assert extend(moved / "config.yaml", moved, 4, overwrite=True).energy == whole.energy
    assert load_config(moved / "config.yaml").initial.shapes[1].file.parent == moved
    extend(start_config([], 2, mesh={"fine": 32}), moved, 1, overwrite=True)
    assert not list(moved.glob("initial_shape*"))


def test_estimate_counts_the_new_shapes():
    ball = {"kind": "ball", "center": [0.5, 0.5], "radius": 0.3}
    disc = {"kind": "level_set", "formula": "0.09 - (x-0.5)^2 - (y-0.5)^2"}
    nodes = [estimate(start_config([shape], 2)).nodes for shape in (ball, disc)]
    assert nodes[1] == pytest.approx(nodes[0], rel=5e-3)


def test_material_resolves_a_pictured_disc_as_it_does_a_ball(tmp_path):
    x, y = np.indices((200, 200)) - 99.5
    Image.fromarray(np.hypot(x, y) < 25).save(tmp_path / "disc.png")
    material = {"process": "curvature_flow", "surface_energy": 1, "mobility": 1e-12}
    settings = {
        "material": material,
        "domain": {"lower": [0, 0], "upper": ["8 um", "8 um"]},
        "time": {"end": 0.01},
    }
    picture = {"kind": "image", "file": tmp_path / "disc.png"}
    ball = {"kind": "ball", "center": ["4 um", "4 um"], "radius": "1 um"}
    configs = [load_config(settings | {"initial": {"shapes": [one]}}) for one in (picture, ball)]
    assert 0.5 <= configs[0].model.epsilon / configs[1].model.epsilon <= 1.1


def test_undefined_level_set_is_refused_with_its_key():
    with pytest.raises(InputError, match=r"shapes\[0\].formula: .* no value at"):
        start_config([{"kind": "level_set", "formula": "sqrt(x - 0.5) - y"}], 2)
