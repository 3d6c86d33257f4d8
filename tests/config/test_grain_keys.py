"""The keys of orientations, driving forces and nucleation: what is read, refused and warned of."""

import io
import re

import numpy as np
import pytest
import tifffile
from grain_cases import APART, COOLED, EQUIAXED, GROWING, with_shapes
from manual_pages import example
from materials import FILM, GRAIN
from PIL import Image

from anisophase import ConfigError, load_config
from anisophase.checks.summary import describe
from anisophase.checks.warnings import config_warnings
from anisophase.config import dump_config, physics_differences
from anisophase.geometry.grains import first_orientations

TURN = "initial.shapes[0].orientation"
IN_SPACE = ["domain={lower: [0, 0, 0], upper: [1 um, 1 um, 1 um]}", "initial=null"]


@pytest.mark.parametrize(
    ("text", "degrees"), [("30", 30), ("-30°", -30), ("pi/6 rad", 30), ("0", 0)]
)
def test_angle_is_read_as_rotate_is_and_survives_storing(text, degrees, tmp_path):
    config = load_config(APART, [f"{TURN}={text}"])
    assert first_orientations(config)[0].tolist() == [degrees, 0, 0]
    (stored := tmp_path / "config.yaml").write_text(dump_config(config))
    assert load_config(stored) == config
    assert physics_differences(config, load_config(APART)) == ["initial.shapes"]


@pytest.mark.parametrize(
    ("overrides", "rate"),
    [
        (["nucleation.rate=2 /(um^2 ms)"], 2e15),
        (["nucleation.rate=2 um^-1 s^-1", "nucleation.side=y-"], 2e6),
        (["nucleation.rate=2 /(um^3 s)", *IN_SPACE], 2e18),
        (["nucleation.rate=2 1/(um^2 s)", "nucleation.side=z+", *IN_SPACE], 2e12),
        (["nucleation.rate=1e11/m^2/s"], 1e11),
        (["nucleation.rate=21/(m^2 s)"], 21),
        (["nucleation.rate=2e9 t"], "2e9 t"),
    ],
)
def test_rate_takes_the_unit_of_its_dimension(overrides, rate):
    config = load_config(GRAIN | {"nucleation": {"radius": "0.2 um"}}, overrides)
    assert (config.nucleation.rate, config.nucleation.radius) == (rate, 2e-7)


@pytest.mark.parametrize(
    ("text", "curvature"), [("0.4 MPa", 5e5), ("400 kJ/m^3", 5e5), ("0", None)]
)
def test_driving_force_is_a_pressure(text, curvature):
    config = load_config(GRAIN, [f"material.driving_force={text}"])
    assert config.model.driving_force == curvature
    assert "driving_force" not in config.model_dump()["model"]


@pytest.mark.parametrize(
    ("config", "override", "message"),
    [
        (APART, f"{TURN}=pi/6", "ambiguous"),
        (APART, f"{TURN}=randon", "Did you mean random"),
        (APART, f"{TURN}=[1, 2, 3]", "write {euler"),
        (APART, f"{TURN}={{euler: [1, 2]}}", "Give φ1"),
        (APART, f"{TURN}={{euler: [1, 2, 3]}}", "need a 3d domain"),
        (APART, "initial.seed=3", "no shape has orientation random"),
        (APART, "model={equation: cahn_hilliard, driving_force: 1}", "w drives the front"),
        (GROWING, "model.driving_force=z", "no z"),
        (GRAIN, "material.driving_force=1e5*z", "material.driving_force: a 2d domain has no z"),
        (GRAIN, "material.driving_force=3 K", "wrong dimension"),
        (GRAIN, "model.driving_force=1", "follows from the material"),
        (FILM, "material.driving_force=1", "has no driving_force"),
        (GROWING, "nucleation={radius: 3}", "makes no seeds"),
        (GROWING, "nucleation.radius=null", "nucleation.radius: this key is missing"),
        (GROWING, "nucleation.rate=-1", "0 or more"),
        (GROWING, "nucleation.rate=exp(undercooling)", "no undercooling"),
        (GROWING, "nucleation.side=x-", "periodic in x"),
        (GROWING, "nucleation.count=1e6", "up to 100,000"),
        (GROWING, "nucleation={until: 3, radius: 3, events: [{time: 1, center: [1, 1]}]}", "until"),
        (GROWING, "nucleation.events=[{time: 1, center: [1, 1, 1]}]", "Give 2 entries"),
        (COOLED, "nucleation.events=[{time: 0, center: [1 um, 0]}]", "outside the domain"),
        (COOLED, "nucleation.rate=1 /(m^3 s)", r"like 1/\(m\^2 s\)"),
        (COOLED, "nucleation.rate=exp(-T)", "ambiguous"),
        (COOLED, "model.source=undercooling", "model.source"),
    ],
)
def test_mistakes_are_refused_with_a_remedy(config, override, message):
    with pytest.raises(ConfigError, match=message):
        load_config(config, [override])


@pytest.mark.parametrize(
    ("config", "overrides", "messages"),
    [
        (GROWING, [], []),
        (EQUIAXED, [], []),
        (GROWING, ["model.driving_force=0.3"], ["critical radius, which is at least 3.33"]),
        (GROWING, ["model.driving_force=null"], ["Nothing drives them"]),
        (EQUIAXED, ["nucleation.radius=0.25 um"], ["critical radius, which is at least 2.57e-07"]),
        (COOLED, ["boundary=null", "nucleation.radius=1.3 nm"], ["at least 1.36e-09"]),
        (GROWING, ["nucleation.radius=1.5"], ["less than half the width of the diffuse interface"]),
        (GROWING, ["nucleation.rate=1e-7"], ["about 0.0047 seeds"]),
        (GROWING, ["model.driving_force=1.3"], ["bulk phase becomes unstable"]),
        (GROWING, ["model.driving_force=1.3", "model.potential=quartic"], ["5% off"]),
        (APART, ["domain.wedge=true", "anisotropy={kind: cube}"], ["no mirror plane"]),
    ],
)
def test_warnings(config, overrides, messages):
    warnings = config_warnings(load_config(config, overrides))
    assert len(warnings) == len(messages), warnings
    assert all(message in warning for message, warning in zip(messages, warnings, strict=True))


def test_check_counts_the_seeds_of_a_constant_rate(tmp_path):
    (path := tmp_path / "example.yaml").write_text(example("guides/grains.md", "yaml"))
    assert "about 8.1 seeds" in describe(load_config(path))  # 0.3/(µm² s) · 0.09 µm² · 300 s


def test_check_tells_the_number_of_seeds():
    text = describe(
        load_config(GROWING, ["nucleation.rate=1e-2*t*(x < 30)", "nucleation.until=10"])
    )
    assert float(re.search(r"about (\S+) seeds by the rate", text)[1]) == pytest.approx(
        900, rel=0.05
    )


def test_last_digit_before_a_slash_belongs_to_the_number():
    assert load_config(GRAIN, ["stop.steady=0.01/s"]).stop.steady == 0.01


def labelled(tmp_path, labels, table=None, /, **keys):
    tifffile.imwrite(image := tmp_path / "labels.tif", labels)
    shape = {"kind": "image", "file": str(image), "labels": True} | keys
    if table is not None:
        (tmp_path / "angles.csv").write_text(table)
        shape["orientations"] = str(tmp_path / "angles.csv")
    return load_config(with_shapes(APART, shape))


LABELS = np.kron([[0, 1], [3, 3]], np.ones((8, 8))).astype(np.int32)


def test_each_label_gets_a_random_orientation_of_its_own(tmp_path):
    angles = first_orientations(labelled(tmp_path, LABELS, orientation="random"))
    assert len(set(angles[:, 0])) == 3 and not angles[:, 1:].any()


@pytest.mark.parametrize(
    ("labels", "table", "keys", "message"),
    [
        (LABELS, "label,angle\n1,10\n", {}, "orientations: .*no row for the label 3"),
        (LABELS, "label,angle\n1,10\n3,x\n", {}, "angles.csv: line 3: 'x' is not a number"),
        (LABELS, "label,angle\n1,10\n3,20\n", {"orientation": 5}, "Remove one"),
        (LABELS, "label,angle\n1,10\n3,20\n", {"labels": False}, "Add labels: true"),
        (LABELS, "id,phi1,Phi,phi2\n1,10,0,0\n3,20,9,0\n", {}, "line 3: .*9°.*domain is 2d"),
        (LABELS, None, {"blur": 1}, "blur: with labels"),
        (LABELS - 1, None, {}, "Give the melt 0"),
        (LABELS * 0, None, {}, "Give the melt 0"),
        (LABELS / 2, None, {}, "whole numbers"),
    ],
)
def test_faulty_label_images_are_refused(tmp_path, labels, table, keys, message):
    with pytest.raises(ConfigError, match=message):
        labelled(tmp_path, labels, table, **keys)


def test_euler_angles_without_a_tilt_add_up_in_2d(tmp_path):
    config = labelled(tmp_path, LABELS, "id,phi1,Phi,phi2\n1,10,0,15\n2,0,80,0\n3,20,0,0\n")
    assert first_orientations(config)[[0, 2]].tolist() == [[25, 0, 0], [20, 0, 0]]


def test_table_warns_under_its_own_key(tmp_path):
    config = labelled(tmp_path, LABELS, "label,angle,area\n1,10,64\n3,20,128\n")
    (warning,) = (each for each in config_warnings(config) if "angles.csv" in each)
    assert re.match(r"initial.shapes\[0\].orientations: .*does not use the column 'area'", warning)


def test_compressed_label_image_gets_a_warning(tmp_path):
    Image.fromarray((np.roll(LABELS, 3, (0, 1)) * 60).astype(np.uint8)).save(
        lossy := io.BytesIO(), "JPEG"
    )
    config = labelled(tmp_path, np.asarray(Image.open(lossy)))
    assert any("nowhere three pixels wide" in warning for warning in config_warnings(config))
