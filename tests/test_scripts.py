"""The shell scripts, against stand-ins for Slurm, the compiler and Python."""

import os
import platform
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from ruamel.yaml import YAML

ROOT = Path(__file__).parents[1]
SLURM = ROOT / "scripts/slurm.sbatch"
needs_wheel_platform = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="scripts/setup refuses"
)


class Machine:
    """A folder with a PATH of its own: a few basic tools, and the programs that a test adds."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "bin").mkdir()
        for tool in ("bash", "cksum", "cp", "date", "dirname", "mkdir", "tee", "uname"):
            (folder / "bin" / tool).symlink_to(shutil.which(tool))

    def add(self, path, body):
        program = self.folder / path
        program.parent.mkdir(parents=True, exist_ok=True)
        program.write_text(f"#!/usr/bin/env bash\n{body}\n")
        program.chmod(0o755)

    def run(self, *command, **environment):
        base = {"PATH": str(self.folder / "bin"), "HOME": str(self.folder)}
        return subprocess.run(
            command, cwd=self.folder, env=base | environment, capture_output=True, text=True
        )

    def lines(self, name):
        return (self.folder / name).read_text().splitlines()


@pytest.fixture
def cluster(tmp_path):
    """Its sbatch runs a job at once, and job n's anisophase exits with the n-th of CODES."""
    machine = Machine(tmp_path)
    machine.add(
        "bin/sbatch",
        '[[ $1 == --dependency=* ]] && echo "$1" >>dependencies && shift\n'
        'export SLURM_JOB_ID=$((SLURM_JOB_ID + 1)); cp "$1" "spool$SLURM_JOB_ID"\n'
        'exec bash "spool$SLURM_JOB_ID" "${@:2}"',
    )
    machine.add("bin/srun", 'exec "$@"')
    machine.add(
        "bin/anisophase",
        'printf "%s|" "$@" >>calls; echo >>calls\n'
        'codes=($CODES); exit "${codes[SLURM_JOB_ID - 1]}"',
    )
    return machine


def test_slurm_resubmits_until_the_run_finishes(cluster):
    result = cluster.run("sbatch", SLURM, "a & b.yaml", "$out é", "--quiet", CODES="75 75 0")
    assert result.returncode == 0, result.stderr
    call = "run|a & b.yaml|--out|$out é|--resume|--max-wall-time|23:30:00|--quiet|"
    assert cluster.lines("calls") == [call] * 3
    assert cluster.lines("dependencies") == ["--dependency=afterany:1", "--dependency=afterany:2"]


@pytest.mark.parametrize("code", [1, 2, 137])
def test_slurm_stops_at_a_failure(cluster, code):
    assert cluster.run("sbatch", SLURM, "a", "b", CODES=f"75 {code} 0").returncode == code
    assert len(cluster.lines("calls")) == 2


def test_slurm_chain_is_bounded(cluster):
    result = cluster.run("sbatch", SLURM, "a", "b", CODES="75 75 75 0", ANISOPHASE_MAX_JOBS="2")
    assert result.returncode == 75
    assert len(cluster.lines("calls")) == 2


@pytest.mark.parametrize(("job_end", "jobs"), [("", 1), ("99999999999", 1), ("1", 2)])
def test_sigterm_ends_the_chain_unless_it_is_the_time_limit(cluster, job_end, jobs):
    cluster.add("bin/srun", 'kill -TERM $PPID; exec "$@"')
    cluster.run("sbatch", SLURM, "a", "b", CODES="75 0", SLURM_JOB_END_TIME=job_end)
    assert len(cluster.lines("calls")) == jobs


@pytest.mark.parametrize("arguments", [["a"], ["a", "b", "--overwrite"]])
def test_slurm_refuses_bad_arguments(cluster, arguments):
    assert cluster.run("sbatch", SLURM, *arguments, CODES="0").returncode == 2
    assert not (cluster.folder / "calls").exists()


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
