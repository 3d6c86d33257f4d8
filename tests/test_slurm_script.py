"""The decisions of the batch script. scripts/reliability/slurm_test tries it under a real Slurm."""

from pathlib import Path

import pytest
from stand_ins import Machine

SCRIPT = Path(__file__).parents[1] / "scripts/slurm.sbatch"
# Fields as `scontrol show job` of Slurm 22.05 gives them.
RUNNING = "JobId=7 JobState=RUNNING Reason=None Requeue=1 TimeLimit=01:30:00"
CANCELLED = RUNNING.replace("RUNNING", "COMPLETING")
TIMED_OUT = CANCELLED.replace("None", "TimeLimit")
REQUEUE = ["requeue Incomplete 7"]

# It signals the script if SIGNAL is set, and then ends only when it gets SIGUSR1.
ANISOPHASE = """
printf "%s|" "$@" >call
echo "$SLURM_EXPORT_ENV" >exported
if [[ -n $SIGNAL ]]; then
    trap 'stop=1' USR1
    kill -"$SIGNAL" $PPID
    until [[ -n $stop ]]; do ((SECONDS < 20)) || exit 2; sleep 0.01; done
fi
[[ -z $STATUS ]] || { mkdir -p "$4"; echo "{\\"status\\": \\"$STATUS\\"$MORE}" >"$4/run.json"; }
exit "$CODE"
"""


class Job(Machine):
    def __init__(self, folder):
        super().__init__(folder)
        (folder / "queued").touch()
        self.add("bin/anisophase", ANISOPHASE)
        self.add("bin/scontrol", '[[ $1 == requeue ]] && echo "$*" >>queued || echo "$RECORD"')
        self.add("bin/sbatch", 'echo "$*" >>queued; export -p >inherited')
        for launcher in ("srun", "mpirun"):
            self.add(
                f"bin/{launcher}",
                'while [[ $1 == -* ]]; do echo "$1"; shift; done >options; exec "$@"',
            )

    def end(self, *arguments, **variables):
        """The script's exit code, and what it asked Slurm to queue."""
        defaults = {"SLURM_JOB_ID": "7", "RECORD": RUNNING, "CODE": "75"}
        result = self.run("bash", SCRIPT, *(arguments or "ab"), **defaults | variables)
        return result.returncode, self.lines("queued")


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path)


def test_stopped_run_is_requeued(job):
    ending = job.end("a & b.yaml", "$out é", "--quiet", ANISOPHASE_MAX_WALL_TIME="2 h")
    assert ending == (0, REQUEUE)
    assert job.lines("call") == [
        "run|a & b.yaml|--out|$out é|--resume|--max-wall-time|2 h|--quiet|"
    ]


@pytest.mark.parametrize(
    ("status", "code", "ending"), [("stopped", 75, (0, REQUEUE)), ("failed", 1, (1, []))]
)
def test_a_sweep_goes_by_its_own_status_and_not_by_those_of_its_cases(job, status, code, ending):
    job.add("bin/anisophase", ANISOPHASE.replace("run.json", "sweep.json"))
    rows = ', "rows": [{"status": "finished"}, {"status": "failed"}]'
    assert job.end("a", "b", "--vary", "x=1,2", STATUS=status, MORE=rows, CODE=str(code)) == ending
    assert job.lines("call") == ["sweep|a|--out|b|--resume|--vary|x=1,2|"]


@pytest.mark.parametrize("code", [0, 1, 2, 137])
def test_other_codes_end_the_chain_whatever_the_job_before_wrote(job, code):
    (job.folder / "b").mkdir()
    (job.folder / "b/run.json").write_text('{"status": "stopped"}\n')
    assert job.end(CODE=str(code)) == (code, [])


@pytest.mark.parametrize(
    ("status", "code", "ending"),
    [
        ("stopped", "1", (0, REQUEUE)),
        ("stopped", "0", (0, REQUEUE)),
        ("finished", "138", (0, [])),
        ("failed", "0", (1, [])),
        ("", "138", (0, REQUEUE)),  # killed before it could listen
        ("", "2", (2, [])),
    ],
)
def test_after_a_signal_the_run_counts_more_than_the_launcher(job, status, code, ending):
    assert job.end(SIGNAL="USR1", STATUS=status, CODE=code) == ending


@pytest.mark.parametrize(
    ("signal", "record", "ending"),
    [
        ("TERM", CANCELLED, (75, [])),
        ("TERM", RUNNING, (75, [])),
        ("", CANCELLED, (75, [])),  # only the ranks have had their signal yet
        ("TERM", TIMED_OUT, (0, ["requeue 7"])),
    ],
)
def test_job_that_slurm_ends_goes_on_only_after_the_time_limit(job, signal, record, ending):
    assert job.end(SIGNAL=signal, RECORD=record, STATUS="stopped") == ending


@pytest.mark.parametrize(("restarts", "ending"), [("1", (0, REQUEUE)), ("2", (75, []))])
def test_chain_is_bounded(job, restarts, ending):
    assert job.end(ANISOPHASE_MAX_JOBS="3", SLURM_RESTART_COUNT=restarts) == ending


@pytest.mark.parametrize(
    ("estimate", "signal", "code", "ending"),
    [
        ("stopped", "", "75", (0, REQUEUE)),
        ("stopped", "USR1", "138", (0, REQUEUE)),
        ("pending", "USR1", "138", (0, REQUEUE)),
        ("pending", "", "137", (137, [])),
        ("failed", "USR1", "0", (1, [])),
        ("finished", "USR1", "138", (0, [])),
    ],
)
def test_chain_goes_on_through_the_twin_and_the_finer_levels(job, estimate, signal, code, ending):
    more = f', "estimate_status": "{estimate}"'
    assert job.end(STATUS="finished", MORE=more, SIGNAL=signal, CODE=code) == ending


def test_tasks_get_the_scripts_environment_although_the_job_got_none(job):
    job.end(SLURM_EXPORT_ENV="NONE")
    assert job.lines("exported") == ["ALL"]


def test_task_of_an_array_requeues_only_itself(job):
    ending = job.end(SLURM_ARRAY_JOB_ID="7", SLURM_ARRAY_TASK_ID="3")
    assert ending == (0, ["requeue Incomplete 7_3"])


def test_new_job_follows_where_requeuing_is_forbidden(job):
    record = RUNNING.replace("Requeue=1", "Requeue=0")
    own = {"SLURM_MEM_PER_NODE": "9", "SLURM_CPUS_PER_TASK": "4", "SLURM_RESTART_COUNT": "1"}
    ending = job.end(RECORD=record, SLURM_NTASKS="3", SLURM_CONF="kept", **own)
    options = "--dependency=afterany:7 --no-requeue --time=01:30:00 --ntasks=3"
    assert ending == (0, [f"{options} {SCRIPT} a b"])
    inherited = (job.folder / "inherited").read_text()
    assert 'ANISOPHASE_MAX_JOBS="18"' in inherited and 'SLURM_CONF="kept"' in inherited
    assert not any(name in inherited for name in own)


@pytest.mark.parametrize(
    ("mpich", "launcher", "options"),
    [
        ("--with-pm=hydra", "", ["--mpi=pmi2"]),
        ("--with-pm=hydra", "srun --mpi=other", ["--mpi=pmi2", "--mpi=other"]),  # the last wins
        ("--with-pm=hydra", "mpirun", []),
        ("--with-pmix=/usr", "", []),
        (None, "", []),
    ],
)
def test_srun_gets_pmi2_only_for_an_mpich_that_needs_it(job, mpich, launcher, options):
    if mpich:
        job.add("bin/mpichversion", f"echo 'MPICH configure: {mpich}'")
    assert job.end(CODE="0", ANISOPHASE_LAUNCHER=launcher) == (0, [])
    assert job.lines("options") == options


@pytest.mark.parametrize("arguments", [["a"], ["a", "b", "--overwrite"]])
def test_bad_arguments_are_refused(job, arguments):
    assert job.end(*arguments) == (2, [])
    assert not (job.folder / "call").exists()


def test_the_users_nodes_and_tasks_decide(job):
    assert not [line for line in SCRIPT.read_text().split("\n") if line.startswith("#SBATCH --n")]
    assert "one task on each node" in job.run("bash", SCRIPT, "a", "b", CODE="0").stderr
    layout = {"SLURM_JOB_NUM_NODES": "4", "SLURM_NTASKS_PER_NODE": "32", "SLURM_NTASKS": "128"}
    _, (queued,) = job.end(RECORD=RUNNING.replace("Requeue=1", "Requeue=0"), **layout)
    assert "--ntasks=128 --nodes=4 --ntasks-per-node=32" in queued
