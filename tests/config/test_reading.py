"""Configs as people save and type them give the same Config as a clean file."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from config_samples import CLEAN, changed, load

from anisophase.base.arithmetic import read_number
from anisophase.config import dump_config, physics_differences
from anisophase.materials.loading import load_config

MINIMAL = {"model": {"equation": "allen_cahn"}, "time": {"step": 1e-4, "end": 1e-2}}


def test_the_clean_file_says_what_was_typed(tmp_path):
    config = load(tmp_path)
    assert (config.dim, config.levels, config.coarse_cells) == (2, 3, (16, 16))
    assert (config.model.epsilon, config.time.step) == (1 / (16 * math.pi), 1e-5)
    assert (config.boundary.w, config.boundary.sides) == (-2, ("x-", "y+"))
    assert config.initial.shapes[1].build().center == (0.25, 0)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1", "mac-roman"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    text = "# Nürnberg, 15°, Å\n" + changed(
        "fine: 128", "fine:\xa0128" if "utf" in encoding else "fine: 128"
    )
    assert load(tmp_path, text.replace("\n", line_end).encode(encoding)) == load(tmp_path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[("0.00001", new) for new in ("1e-5", "1.0E-5", "1d-5", "1.D-05", "'1e-5'", "1e−5")],
        *[
            ("128", new)
            for new in ("128.0", '"128"', "2**7", "2^7", "+128", "0128", "0x80", "１２８")
        ],
        *[("cahn_hilliard", new) for new in ("Cahn-Hilliard", "Cahn–Hilliard", "“Cahn Hilliard”")],
        ("1/(16*pi)", "1 / (16 × π)"),
        ("w: -2", "w: −2"),
        ("[x-, y+]", "[Y+, X−, y+]"),
        ("  fine: 128", "\xa0\xa0fine:\u202f128\u200b"),
        ("  fine: 128", "  Fine:\t128\t# N_f\n\t"),
        ("mesh:", "MESH:"),
        ("kind: ball", "Kind: Ball"),
        ("    - {", "    – {"),
        ("[0, 0]", "[0,0]"),
        ("[0.5, 0.5]", "[0.5,.5,]"),
        ("[0.001]", "0.001"),
        ("0.005", "!!float 0.005"),
        ("domain", "%YAML 1.2\n---\ndomain"),
        ("time:", "solver:\n  # linear: direct\ntime:"),
        (CLEAN, f"```yaml\n{CLEAN}```\n"),
    ],
)
def test_spellings(tmp_path, old, new):
    assert load(tmp_path, changed(old, new)) == load(tmp_path)


def test_anchors_and_merges(tmp_path):
    text = "x-seed: &seed {kind: ball, center: [0, 0], radius: 0.3}\n" + CLEAN
    text = changed("- {kind: ball, center: [0, 0], radius: 0.3}", "- *seed", text)
    text = changed(
        "kind: ball, center: [0.25, 0], radius: 0.3", "center: [0.25, 0], <<: *seed", text
    )
    assert load(tmp_path, text) == load(tmp_path)
    shapes = load(tmp_path, text, "initial.shapes[0].center.1=0.1").initial.shapes
    assert [shape.center for shape in shapes] == [(0, 0.1), (0.25, 0)]


@pytest.mark.parametrize("layout", [{"indent": "\t"}, {"separators": (",", ":")}])
def test_json(tmp_path, layout):
    data = load(tmp_path).model_dump() | {"$schema": "a.json", "output": {"times": [1, 5]}}
    text = "// from an editor\n" + json.dumps(data, **layout)
    assert load(tmp_path, text) == load(tmp_path, CLEAN, "output.times=[1, 5]")


@pytest.mark.parametrize(
    ("text", "value"),
    [("4/pi", 4 / math.pi), ("-2**2", -4), ("2^-1 + 1", 1.5), ("sqrt(9)*1d2", 300), ("1-2-3", -4)],
)
def test_arithmetic(text, value):
    assert read_number(text) == value


def test_a_dict_may_hold_numpy_values(tmp_path):
    data = load(tmp_path).model_dump() | {
        "domain": {"lower": np.full(2, -0.5), "upper": (np.float32(0.5), 0.5)},
        "mesh": {"coarse": np.int32(16), "fine": np.float64(128)},
    }
    assert load_config(data) == load(tmp_path)
    matrices = np.array([np.eye(2), [[2, 1], [1, 2]]])
    config = load_config(MINIMAL | {"anisotropy": {"kind": "matrices", "matrices": matrices}})
    assert np.array_equal(config.anisotropy.build(2).matrices, matrices)


def test_overrides_replace_add_and_remove(tmp_path):
    config = load_config(
        load(tmp_path),
        [
            "time.end=1",
            "time.end = 2",
            "boundary=null",
            "anisotropy.kind=isotropic",
            "initial.shapes.2={kind: box, center: [0, 0], size: [1, 2]}",
            "output.times=[0,1e-4,2e-4]",
            "solver.petsc_options.-ksp_rtol=1e-9",
            "solver.petsc_options.snes_monitor=",
        ],
    )
    assert (config.time.end, config.boundary, config.output.times) == (2, None, (0, 1e-4, 2e-4))
    assert config.initial.shapes[2].size == (1, 2)
    assert config.solver.petsc_options == {"ksp_rtol": 1e-9, "snes_monitor": None}


def test_all_sides_are_named_when_none_is():
    config = load_config("fig8_mullins_sekerka_3d", ["boundary.w=-1"])
    assert config.boundary.sides == ("x-", "x+", "y-", "y+", "z-", "z+")


def test_other_axes_get_the_same_spacing():
    domain = {"lower": [0, 0, 0], "upper": [0.3, 0.1, 0.7]}
    config = load_config(MINIMAL | {"domain": domain, "mesh": {"coarse": 3, "fine": 3}})
    assert config.coarse_cells == (3, 1, 7)


def test_a_folder_is_relative_to_where_it_was_typed(tmp_path):
    name = "R&D é #1"
    text = json.dumps(MINIMAL | {"initial": {"from_run": {"folder": name}}})
    assert load(tmp_path, text).initial.from_run.folder == tmp_path.resolve() / name
    overridden = load(tmp_path, text, f"initial.from_run.folder={name}")
    assert overridden.initial.from_run.folder == Path.cwd() / name


@pytest.mark.parametrize(
    "sections",
    [
        {"initial": {"from_run": {"folder": "/runs/a: b\xa0& 'é' 😀 #1\n// x", "frame": 2}}},
        {"initial": {"noise": {"seed": 2**63 + 1}}},
        {"anisotropy": {"kind": "isotropic", "delta": 0.3}},
        {"anisotropy": {"kind": "matrices", "matrices": [[[1 / 3, 0], [0, 1e-7]]], "rotate": 1}},
        {"solver": {"petsc_options": {"a": None, "b": True, "c": "null", "d": "0,1", "e": 1e-9}}},
    ],
)
def test_a_dump_loads_back_exactly(tmp_path, sections):
    config = load_config(MINIMAL | sections)
    assert load(tmp_path, dump_config(config)) == config


def test_only_physics_forbids_a_resume(tmp_path):
    config = load(tmp_path)
    free = ["time.end=1", "output.every=3", "checkpoint.every=2", "solver.linear=direct"]
    assert (
        physics_differences(config, load_config(config, [*free, "mesh.rebuild=every_step"])) == []
    )
    other = load_config(
        config, ["mesh.fine=64", "boundary=null", "time.step=1", "initial.inside=-1"]
    )
    assert physics_differences(config, other) == [
        "mesh.fine",
        "boundary",
        "initial.inside",
        "time.step",
    ]
