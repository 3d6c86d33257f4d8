"""Each page of the manual, followed from top to bottom, with every run cut to one step."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista
import tifffile
from conftest import child_environment
from manual_pages import BLOCK, PAGES, ROOT, text_of
from PIL import Image
from ruamel.yaml import YAML

import anisophase
from anisophase.checks.warnings import config_warnings
from anisophase.cli import main
from anisophase.cli.parser import create_parser
from anisophase.config import example_text

# These install software, or need a scheduler, a container engine or a screen.
NOT_RUN = {
    *("scripts/quickstart", "scripts/test", "scripts/docs", "scripts/setup", "."),
    *("scripts/install-beside-dolfinx", "python3", "python3.12", "pip", "conda", "sudo", "spack"),
    *("docker", "apptainer", "sbatch", "srun", "paraview"),
}
ONE_STEP = "--set stop.steady=1e50 --max-wall-time 0"
STOPPED = 75  # the exit code of a run that is out of time
# Starting Python takes longer than most of these lines, and they need nothing of a shell.
PLAIN_LINE = re.compile(r"anisophase (run|converge|render|report|export) [\w ./=,-]+( #.*)?")
# Stand-ins on the PATH. The scripts take up to an hour, so they end once they have read their line.
SHORTENED = {
    "anisophase": f"""
case $1 in
run | converge) set -- "$@" {ONE_STEP} ;;
sweep) set -- "$@" --set stop.steady=1e50 --set error_estimate=false ;;
check) set -- "$@" --trial 1 ;;
esac
"$REAL_PYTHON" -m anisophase "$@" || (($? == {STOPPED}))
""",
    "python": """
exec "$REAL_PYTHON" -c 'import argparse, os, runpy, sys
parse = argparse.ArgumentParser.parse_args
argparse.ArgumentParser.parse_args = lambda parser: (parse(parser), sys.exit())
del sys.argv[0]
sys.path[0] = os.path.dirname(sys.argv[0])
runpy.run_path(sys.argv[0], run_name="__main__")' "$@"
""",
}


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """Carries out a line in a folder that has the scripts, and the files that readers bring."""
    monkeypatch.chdir(tmp_path)
    Path("scripts").symlink_to(ROOT / "scripts")
    Image.radial_gradient("L").point(lambda grey: 255 * (grey < 100)).save("grains.png")
    pyvista.Sphere().save("particle.stl")
    tifffile.imwrite("labels.tif", np.kron(np.diag([0, 1, 0, 2, 0]), np.ones((20, 20))).astype("B"))
    Path("angles.csv").write_text("label,orientation\n1,10\n2,40\n")
    shutil.copy(ROOT / "configs/channel.msh", ".")
    Path("bin").mkdir()
    for name, script in SHORTENED.items():
        Path("bin", name).write_text(f"#!/usr/bin/env bash{script}")
        Path("bin", name).chmod(0o755)
    path = [tmp_path / "bin", Path(sys.executable).parent, os.environ["PATH"]]
    environment = child_environment() | {"PATH": ":".join(map(str, path))}
    environment["REAL_PYTHON"] = sys.executable

    def carry_out(line, *, may_share_process):
        words = [word for word in shlex.split(line, comments=True) if not re.match(r"\w+=", word)]
        if words[:2] == ["anisophase", "verify"]:  # tests/verification runs its studies
            create_parser().parse_args(words[1:])
        elif may_share_process and PLAIN_LINE.fullmatch(line):
            words += ONE_STEP.split() if words[1] in ("run", "converge") else []
            assert main(words[1:]) in (0, STOPPED), line
        elif words and words[0] not in NOT_RUN:
            result = subprocess.run(
                ["bash", "-c", line], env=environment, capture_output=True, text=True, timeout=300
            )
            assert result.returncode == 0, f"{line}\n{result.stderr}"

    return carry_out


def save_config(text):
    """As mine.yaml. One that starts with `# from NAME` changes keys of that shipped config."""
    yaml = YAML(typ="safe")
    if not (name := re.match(r"# from (\w+)\n", text)):
        return Path("mine.yaml").write_text(text, encoding="utf-8")
    sections = yaml.load(example_text(name[1]))
    for key, value in yaml.load(text).items():
        sections[key] = sections.get(key, {}) | value if isinstance(value, dict) else value
    yaml.dump(sections, Path("mine.yaml"))
    assert anisophase.load_config("mine.yaml") != anisophase.load_config(name[1])


def has_examples(page):
    return {kind for kind, _ in BLOCK.findall(text_of(page))} & {"sh", "yaml", "python"}


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.stem)
def test_a_page_works_from_top_to_bottom(page, shell):
    text = text_of(page)
    for block in BLOCK.finditer(text):
        kind, code = block.groups()
        if kind == "sh":
            for line in code.replace("\\\n", "").splitlines():
                # The README shows that the commands also work in a new process.
                shell(line, may_share_process=page.stem != "README")
        elif kind == "python":
            exec(code, {})
        elif kind == "yaml":
            save_config(code)
            assert config_warnings(anisophase.load_config("mine.yaml")) == [], code
            with anisophase.Simulation("mine.yaml") as simulation:
                assert simulation.step().time > 0
        elif name := re.search(r"Save\s+this\s+as\s+`(\S+)`:\s*\Z", text[: block.start()]):
            Path(name[1]).write_text(code, encoding="utf-8")
    if page.stem == "tutorial":
        named = re.findall(r"`([\w/]+\.(?:png|gif|html))`", text)
        assert len(named) >= 4
        assert [name for name in named if not Path(name).exists()] == []


@pytest.mark.parametrize(
    ("line", "may_share_process"),
    [
        ("anisophase run quickstart --fast", False),
        ("anisophase run quickstart --fast", True),
        ("anisophase render runs/missing", True),
        ("python scripts/studies/grains.py 9z", True),
        ("anisofase", True),
    ],
)
def test_a_wrong_line_is_noticed(shell, line, may_share_process):
    with pytest.raises(AssertionError):
        shell(line, may_share_process=may_share_process)
