"""The set-up scripts, against stand-ins for the compiler, Python and conda."""

import os
import platform
import re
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
    shutil.copy(ROOT / "environment.yml", tmp_path)
    machine.add("bin/gcc", "")
    machine.add("bin/python3", "exit 1")
    return machine


RECENT_PYTHON = """
[[ $1 == -m ]] && echo "$2" >>calls
[[ $2 == venv ]] && mkdir -p .venv/bin && cp "$0" .venv/bin/python && cp "$0" .venv/bin/pip
[[ $2 == venv ]] && : >.venv/pyvenv.cfg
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


CONDA = """
echo "$2" >>calls
mkdir -p .venv/conda-meta .venv/bin && cp recent .venv/bin/python
"""


@pytest.mark.parametrize("place", ["bin/micromamba", "bin/mamba", "bin/conda", "opt/conda"])
def test_setup_prefers_conda_forge_and_says_so(laptop, place):
    laptop.add("recent", "exit 0")
    laptop.add(place, CONDA)
    result = laptop.run("scripts/setup", CONDA_EXE=str(laptop.folder / "opt/conda"))
    assert result.returncode == 0, result.stderr
    assert f"conda-forge's DOLFINx into .venv with {laptop.folder / place}" in result.stderr


def test_setup_updates_the_conda_environment_only_when_its_files_change(laptop):
    laptop.add("recent", "exit 0")
    laptop.add("bin/micromamba", CONDA)
    for arguments in ([], ["dev"], []):
        laptop.run("scripts/setup", *arguments)
    (laptop.folder / "environment.yml").write_text("changed")
    laptop.run("scripts/setup")
    assert laptop.lines("calls") == ["create", "update"]
    assert "Remove .venv" in laptop.run("scripts/setup", ANISOPHASE_STACK="wheel").stderr


@needs_wheel_platform
def test_the_wheel_can_be_chosen_and_stays(laptop):
    laptop.add("bin/python3", RECENT_PYTHON)
    laptop.add("bin/micromamba", "exit 1")
    assert "third party's" in laptop.run("scripts/setup", ANISOPHASE_STACK="wheel").stderr
    assert laptop.run("scripts/setup", "dev").returncode == 0


def test_ci_calls_the_readmes_two_commands_in_order():
    def commands(name):
        return re.findall(r"(?m)^scripts/\w+", (ROOT / name).read_text(encoding="utf-8"))

    assert commands(".ci/run") == commands("README.md") == ["scripts/quickstart", "scripts/test"]


def test_conda_environment_has_every_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    missing = [name for name in project["dependencies"] if name not in conda + conda[-1]["pip"]]
    assert [name.partition("=")[0] for name in missing] == ["dolfinx-solver-real"]
