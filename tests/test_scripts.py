"""The set-up scripts, against stand-ins for the compiler and Python."""

import os
import platform
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from ruamel.yaml import YAML
from stand_ins import Machine

ROOT = Path(__file__).parents[1]
needs_wheel_platform = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="scripts/setup refuses"
)


@pytest.fixture
def laptop(tmp_path):
    """It has a checkout, a compiler and a Python that is too old."""
    machine = Machine(tmp_path)
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    machine.add("bin/gcc", "")
    machine.add("bin/python3", "exit 1")
    return machine


RECENT_PYTHON = """
[[ $1 == -m ]] && echo "$2" >>calls
[[ $2 == venv ]] && mkdir -p .venv/bin && cp "$0" .venv/bin/python && cp "$0" .venv/bin/pip
exit 0
"""


@needs_wheel_platform
@pytest.mark.parametrize("place", ["bin/python3.13", ".pyenv/versions/3.12.1/bin/python", "uv/py"])
def test_setup_finds_a_recent_python(laptop, place):
    laptop.add("bin/uv", 'echo "$HOME/uv/py"')
    laptop.add(place, RECENT_PYTHON)
    result = laptop.run("scripts/setup")
    assert result.returncode == 0, result.stderr
    assert f"Creating .venv with {laptop.folder / place}" in result.stderr


@needs_wheel_platform
def test_setup_installs_again_only_when_needed(laptop):
    laptop.add("bin/python3", RECENT_PYTHON)
    for arguments in ([], [], ["dev"], ["dev"], []):
        laptop.run("scripts/setup", *arguments)
    assert laptop.lines("calls") == ["venv", *2 * ["pip", "compileall"]]
    (laptop.folder / "pyproject.toml").write_text("changed")
    laptop.run("scripts/setup")
    assert laptop.lines("calls") == ["venv", *3 * ["pip", "compileall"]]


@needs_wheel_platform
def test_setup_says_what_to_install(laptop):
    result = laptop.run("scripts/setup")
    assert result.returncode == 1
    assert "uv python install 3.12" in result.stderr
    os.remove(laptop.folder / "bin/gcc")
    result = laptop.run("scripts/setup")
    assert result.returncode == 1
    assert "apt install gcc" in result.stderr


def test_conda_environment_has_every_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    missing = [name for name in project["dependencies"] if name not in conda]
    assert [name.partition("=")[0] for name in missing] == ["dolfinx-solver-real"]
