import json
import os
from importlib import metadata
from pathlib import Path

import pytest
from run_folders import CONFIG, summary

import anisophase
from anisophase.cli import main
from anisophase.config import example_names
from anisophase.host.launch import start_mpi
from anisophase.host.stopping import duration_in_words, parse_duration
from anisophase.runner import progress


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("crystal.json").write_text(json.dumps(CONFIG))
    return "crystal.json"


LIGHT = """
import contextlib, sys
from anisophase.cli import main
for words in (["--help"], ["run", "--help"], ["check", "quickstart"], ["examples"], ["schema"]):
    with contextlib.suppress(SystemExit):
        assert main(words) == 0
assert main(["run", "no_such_config"]) == 2
assert not {"mpi4py", "dolfinx", "petsc4py", "h5py"} & set(sys.modules)
"""


def test_light_commands_and_bad_configs_do_not_start_mpi(mpirun):
    result = mpirun(None, "-c", LIGHT)
    assert result.returncode == 0, result.stderr


def test_version_is_the_distributions(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"anisophase {metadata.version('anisophase')}\n"


def test_every_public_name_resolves():
    assert all(getattr(anisophase, name) for name in anisophase.__all__)
    assert not hasattr(anisophase, "no_such_name")


def test_examples_are_listed_and_print_as_runnable_configs(tmp_path, capsys):
    assert main(["examples"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == example_names()
    assert main(["examples", "quickstart"]) == 0
    (tmp_path / "mine.yaml").write_text(capsys.readouterr().out)
    assert anisophase.load_config(tmp_path / "mine.yaml") == anisophase.load_config("quickstart")


def test_schema_is_json(capsys):
    assert main(["schema"]) == 0
    assert "anisotropy" in json.loads(capsys.readouterr().out)["properties"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "COMMAND"),
        (["run"], "CONFIG"),
        (["run", "quickstart", "--over"], "--over"),
        (["run", "quickstart", "--out", ""], "empty"),
        (["run", "quickstart", "--max-wall-time", "1:75"], "not a duration"),
        (["check", "quickstart", "--set", "mesh.fine=100"], "mesh.fine"),
        (["examples", "quickstrat"], "quickstart"),
    ],
)
def test_bad_input_gives_exit_code_2_and_a_message(words, message, capsys):
    assert main(words) == 2
    output = capsys.readouterr()
    assert message in output.err and "Traceback" not in output.err and not output.out


def test_check_speaks_once_under_mpirun(mpirun):
    result = mpirun(2, "-m", "anisophase", "check", "quickstart", "--set", "mesh.fine=100")
    assert (result.returncode, result.stderr.count("error:")) == (2, 1)


def test_log_gets_plain_lines(config, capsys):
    assert main(["run", config]) == 0
    output = capsys.readouterr().out
    assert "step 12/12" in output and "\r" not in output
    assert Path("runs/crystal/solution.xdmf").exists()


def test_first_line_of_adaptive_steps(config, capsys):
    words = ["run", config, "--resume", "--set=time.adaptive=true"]
    assert main([*words, "--set=time.end=1e-6"]) == 0
    assert capsys.readouterr().out.startswith("Running adaptive steps until t = 1e-06 on 1 rank,")
    step = summary(Path("runs/crystal"))["step"]
    assert main([*words, "--set=time.end=2e-6"]) == 0
    assert capsys.readouterr().out.startswith(f"Resuming adaptive steps at step {step} until t = 2")


def test_terminal_gets_a_bar_that_fits(config, capsys, monkeypatch):
    monkeypatch.setattr(progress, "terminal_width", lambda: 60)
    assert main(["run", config]) == 0
    bars = capsys.readouterr().out.split("\n")[1].split("\r")[1:]
    assert bars[-1].startswith("[##########] 100%  step 12/12  0:00:00 left")
    assert all(len(bar) < 60 for bar in bars)


def test_terminal_of_open_mpi_gets_whole_lines_and_the_way_to_stop(config, capsys, monkeypatch):
    start_mpi()  # before it can see the variable
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "1")
    monkeypatch.setattr(progress, "terminal_width", lambda: 60)
    monkeypatch.setattr(progress, "_launcher_process", lambda: Path("/proc/4321"))
    assert main(["run", config]) == 0
    output = capsys.readouterr().out
    assert "kill -USR1 4321\n" in output and "\n100%  step 12/12" in output
    assert "\r" not in output


def test_quiet_run_prints_only_its_warning(config, capsys):
    assert main(["run", config, "--quiet", "--set=time.end=1e-4", "--set=mesh.fine=8"]) == 0
    output = capsys.readouterr()
    assert not output.out and output.err.count("warning:") == 1


@pytest.mark.skipif(not os.path.exists("/proc/self"), reason="needs /proc")
def test_rank_sees_the_terminal_of_its_launcher(tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_launcher_process", lambda: tmp_path)
    (tmp_path / "fd").mkdir()
    master, terminal = os.openpty()
    try:
        for target, width in ((os.ttyname(terminal), 80), (tmp_path / "job.log", None)):
            (tmp_path / "fd" / "1").unlink(missing_ok=True)
            (tmp_path / "fd" / "1").symlink_to(target)
            assert progress.terminal_width() == width
    finally:
        os.close(master)
        os.close(terminal)


@pytest.mark.parametrize(
    ("text", "seconds", "words"),
    [
        ("90", 90, "1 min 30 s"),
        ("1e-3", 0.001, "0.001 s"),
        ("30m", 1800, "30 min"),
        ("1.5 H", 5400, "1 h 30 min"),
        ("90:00", 5400, "1 h 30 min"),
        ("12:00:30", 43230, "12 h 30 s"),
        ("1-12", 129600, "1 d 12 h"),
        ("1-12:30", 131400, "1 d 12 h 30 min"),
        ("2-01:02:03", 176523, "2 d 1 h 2 min 3 s"),
    ],
)
def test_durations_are_read_as_slurm_reads_them_but_for_a_bare_number(text, seconds, words):
    assert duration_in_words(seconds) == words
    assert parse_duration(text) == seconds


def test_a_run_says_what_it_took_the_wall_time_for(tmp_path, capsys):
    words = ["--out", str(tmp_path), "--set", "time.end=1e-4", "--max-wall-time", "90"]
    assert main(["run", "quickstart", *words]) == 0
    assert "The run may take 1 min 30 s of wall time" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "code", "result"),
    [
        (["run"], 0, "runs/crystal/solution.xdmf"),
        (["run", "--max-wall-time", "0"], 75, "runs/crystal/checkpoints"),
        (["converge", "--refine", "time"], 0, "runs/crystal_converge/convergence_time.csv"),
    ],
)
def test_a_run_outlives_the_reader_of_its_output(background, config, words, code, result):
    process = background(None, "-m", "anisophase", *words, config)
    process.stdout.close()  # as `| head` does
    errors = process.stderr.read()
    assert process.wait(100) == code, errors
    assert Path(result).exists() and "Broken" not in errors
    assert code or "converge" in words or summary(Path("runs/crystal"))["status"] == "finished"
