"""A clean config, and ways to load changed copies of it."""

import pytest

from anisophase.config import ConfigError
from anisophase.materials.loading import load_config

CLEAN = """\
domain: {lower: [-0.5, -0.5], upper: [0.5, 0.5]}
mesh:
  coarse: 16
  fine: 128
model:
  equation: cahn_hilliard
  epsilon: 1/(16*pi)
anisotropy: {kind: hexagon, delta: 0.01}
boundary: {w: -2, sides: [x-, y+]}
initial:
  shapes:
    - {kind: ball, center: [0, 0], radius: 0.3}
    - {kind: ball, center: [0.25, 0], radius: 0.3}
time:
  step: 0.00001
  end: 0.005
output: {times: [0.001]}
"""


def changed(old, new, text=CLEAN):
    assert old in text
    return text.replace(old, new, 1)


def load(folder, content=CLEAN, *overrides):
    path = folder / "case.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_config(path, overrides)


def errors(folder, content=CLEAN, *overrides):
    """The lines of the refusal, without the folder."""
    with pytest.raises(ConfigError) as caught:
        load(folder, content, *overrides)
    return str(caught.value).replace(f"{folder}/", "").split("\n")
