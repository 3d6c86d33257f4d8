"""The commands where the locale is ASCII or Latin-1, and file names are not."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import child_environment
from ruamel.yaml import YAML

from anisophase.cli import main
from anisophase.cli.parser import create_parser
from anisophase.config import example_names, example_text

DATA = Path(__file__).parents[1] / "data" / "release"


@pytest.fixture(params=["ascii", "latin-1"])
def locale(request, tmp_path):
    """The locale's variables, and the encoding in which its user names files."""
    variables = {"PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "LC_ALL": "C"}
    if request.param == "ascii":
        return variables, "utf-8"
    if not shutil.which("localedef") or not Path("/usr/share/i18n/locales/de_DE").exists():
        pytest.skip("needs the locales package")
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de"], check=True)
    return variables | {"LOCPATH": str(tmp_path), "LC_ALL": "de"}, "latin-1"


def test_names_with_accents(locale, tmp_path):
    variables, encoding = locale

    def named(text):
        return os.fsdecode(text.encode(encoding))

    def command(line):
        result = subprocess.run(
            [sys.executable, "-m", "anisophase", *named(line).split()],
            cwd=tmp_path,
            env=child_environment() | variables,
            capture_output=True,
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    shutil.copy(DATA / "plate.msh", tmp_path / named("tôle.msh"))
    text = (DATA / "mesh_file.yaml").read_text(encoding="utf-8").replace("plate", "tôle")
    (tmp_path / named("größe.yaml")).write_text(f"# ε ≈ 0.1\n{text}", encoding="utf-8")
    assert "Open runs/größe/solution.xdmf".encode(encoding) in command("run größe.yaml")
    command("export runs/größe")
    command("report runs/größe --snapshots 1")
    assert "größe" in (tmp_path / named("runs/größe/report.html")).read_text(encoding="utf-8")
    fitted = command("fit 1+0.01*cos(4*theta) --out é.png").decode("ascii")
    assert YAML(typ="safe").load(fitted)["anisotropy"]["kind"] == "matrices"
    assert (tmp_path / named("é.png")).exists()


@pytest.fixture(params=["ascii", "latin-1"])
def printed(request, monkeypatch):
    """`printed(*words)` is what a command writes to streams of this encoding."""

    def run(*words):
        stream = io.TextIOWrapper(io.BytesIO(), encoding=request.param, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", stream)
            try:
                code = main(words)
            except SystemExit as leaving:
                code = leaving.code
        return code, stream.buffer.getvalue()

    return run


def test_printed_examples_load_as_the_shipped_ones(printed):
    for name in example_names():
        code, output = printed("examples", name)
        assert code == 0
        assert YAML(typ="safe").load(output) == YAML(typ="safe").load(example_text(name))


def test_help_and_descriptions_print(printed):
    (commands,) = (action.choices for action in create_parser()._actions if action.choices)
    helps = [[name, "--help"] for name in commands]
    for words in (["--help"], ["examples"], ["schema"], ["check", "snow_crystal"], *helps):
        code, output = printed(*words)
        assert code == 0, output
        assert output and (words == ["schema"] or b"\\u" not in output), output


def test_symbols_are_spelled_out(printed):
    code, output = printed("examples", "επ ≤ Δ − x₁")
    assert code == 2
    assert "epsilon pi <= Delta - x_1" in output.decode("ascii")
