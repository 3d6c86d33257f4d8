#!/usr/bin/env bash
# Run anisophase as a chain of Slurm jobs: each stops in time, checkpoints and queues the next.
#
#   sbatch --ntasks=N [--time=T ...] slurm.sbatch CONFIG FOLDER [arguments of `anisophase run`]
#
# With --vary among the arguments, it runs `anisophase sweep`.
# Options on sbatch's command line replace those below. To end a chain, scancel its job.
# The tasks are left to you, since an --ntasks here would win over --nodes and --ntasks-per-node.
# --signal must leave the seconds for one time step and one checkpoint.
#
#SBATCH --job-name=anisophase
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --output=anisophase-%j.log
#SBATCH --open-mode=append
set -euo pipefail

# Load modules or activate an environment here. Otherwise jobs inherit the submitting shell's.

# After sbatch --export=NONE, srun would drop whatever has been loaded above.
export SLURM_EXPORT_ENV=ALL
read -ra launcher <<<"${ANISOPHASE_LAUNCHER:-srun}"
max_wall_time=${ANISOPHASE_MAX_WALL_TIME:-}
# A bound on the cost of a run that gets nowhere.
max_jobs=${ANISOPHASE_MAX_JOBS:-20}

if [[ $# -lt 2 || ! $max_jobs =~ ^[1-9][0-9]*$ ]]; then
    echo "Usage: [ANISOPHASE_MAX_JOBS=N] sbatch slurm.sbatch CONFIG FOLDER [ARGUMENT ...]" >&2
    exit 2
fi
if [[ " ${*:3} " == *" --overwrite "* ]]; then
    echo "--overwrite would make each job erase the one before. Choose a new FOLDER." >&2
    exit 2
fi
folder=$2 command=run summary_file=$2/run.json
for argument in "${@:3}"; do
    [[ $argument != --vary && $argument != --vary=* ]] || command=sweep summary_file=$2/sweep.json
done
if [[ -z ${SLURM_NTASKS:-}${SLURM_NTASKS_PER_NODE:-} ]]; then
    echo "The job has one task on each node. For more, give sbatch --ntasks or --ntasks-per-node." >&2
fi

# An MPICH that is installed with anisophase, by either stack, joins srun's tasks only by PMI2.
program=$(readlink -f "$(command -v anisophase)" 2>/dev/null) || true
mpich=$("${program%/*}/mpichversion" 2>/dev/null) || true
if [[ ${launcher[0]##*/} == srun && -n $mpich && $mpich != *pmix* ]]; then
    launcher=("${launcher[0]}" --mpi=pmi2 "${launcher[@]:1}")
fi
# These may be left over from the job that submitted this one. Without them a step has all memory.
unset "${!SLURM_MEM_PER_@}"
# If one rank dies, the others wait for it for ever. This makes srun end them after 30 s.
export SLURM_WAIT=${SLURM_WAIT:-30}

# --- The run ---

read_summary() {
    [[ -f $summary_file ]] || return 0
    local text
    text=$(<"$summary_file")
    echo "${text%%\"rows\":*}" # a sweep's rows have the statuses of its cases
}
earlier_summary=$(read_summary)

# Slurm may signal this shell alone. SIGTERM is passed on as SIGUSR1, since srun and Open MPI's
# mpirun answer SIGTERM by killing the ranks.
pid="" signalled="" terminated="" interrupted=""
ask_to_stop() {
    signalled=1 interrupted=1
    kill -USR1 "$pid" 2>/dev/null || true
}
trap 'ask_to_stop' USR1
trap 'terminated=1; ask_to_stop' TERM

set -m # a process group of its own hides the launcher from signals to this shell's group
"${launcher[@]}" anisophase "$command" "$1" --out "$folder" --resume \
    ${max_wall_time:+--max-wall-time "$max_wall_time"} "${@:3}" &
pid=$!
set +m
[[ -z $signalled ]] || ask_to_stop
while :; do # a signal ends `wait` early
    interrupted="" code=0
    wait "$pid" || code=$?
    [[ -n $interrupted ]] || break
done

# The signal may have killed the run as it started. Its last checkpoint still holds.
may_go_on() { [[ $code -eq 75 || (-n $signalled && $code -ne 2) ]]; }

# After a signal, a launcher's exit code need not be the run's. So what the run wrote comes first.
summary=$(read_summary)
[[ $summary != "$earlier_summary" ]] || summary=""
case $summary in
# The run itself is finished while its twin or a finer level runs.
*'"estimate_status": "stopped"'*) ;;
*'"estimate_status": "failed"'*) exit $((code ? code : 1)) ;;
*'"status": "finished"'*'"estimate_status": "pending"'*) may_go_on || exit "$code" ;;
*'"status": "finished"'*) [[ -z $signalled ]] && exit "$code" || exit 0 ;;
*'"status": "failed"'*) exit $((code ? code : 1)) ;;
*'"status": "stopped"'*) ;;
*) may_go_on || exit "$code" ;;
esac

# --- The next job ---

job=$SLURM_JOB_ID
[[ -z ${SLURM_ARRAY_JOB_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
record=$(scontrol --oneliner show job "$job") || true
field() { [[ ! $record =~ \ $1=([^ ]*) ]] || echo "${BASH_REMATCH[1]}"; }
state=$(field JobState) reason=$(field Reason) time_limit=$(field TimeLimit)

# After scancel, a preemption or a requeue, it is for Slurm to say whether the job runs again.
if [[ $reason != TimeLimit && (-n $terminated || ${state:-RUNNING} != RUNNING) ]]; then
    exit 75
fi
jobs_left=$((max_jobs - 1 - ${SLURM_RESTART_COUNT:-0}))
if [[ $jobs_left -le 0 ]]; then
    echo "The chain has used its ANISOPHASE_MAX_JOBS. Submit it again to go on." >&2
    exit 75
fi

# A requeued job keeps its options and its log, and cannot be in the queue twice.
if [[ $(field Requeue) == 1 ]]; then
    echo "Requeuing job $job, to go on with the run."
    if [[ $reason == TimeLimit ]]; then
        scontrol requeue "$job"
    else
        scontrol requeue Incomplete "$job" # does not revive a job that was cancelled just now
    fi
    exit 0
fi

# Where requeuing is forbidden, a new job follows. It must not inherit what describes this one.
options=(
    --dependency="afterany:$SLURM_JOB_ID"
    ${record:+--no-requeue}
    ${time_limit:+--time="$time_limit"}
    ${SLURM_NTASKS:+--ntasks="$SLURM_NTASKS"}
    ${SLURM_NTASKS_PER_NODE:+--nodes="$SLURM_JOB_NUM_NODES" --ntasks-per-node="$SLURM_NTASKS_PER_NODE"}
    ${SLURM_JOB_PARTITION:+--partition="$SLURM_JOB_PARTITION"}
    ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"}
    ${SLURM_JOB_QOS:+--qos="$SLURM_JOB_QOS"}
    ${SLURM_ARRAY_TASK_ID:+--array="$SLURM_ARRAY_TASK_ID"}
)
unset "${!SLURM_NTASKS_PER_@}" "${!SLURM_CPUS_PER_@}" "${!SLURM_GPUS@}" "${!SLURM_TRES_@}" \
    SLURM_THREADS_PER_CORE SLURM_DISTRIBUTION SLURM_OVERCOMMIT SLURM_RESTART_COUNT
# $0 is Slurm's copy of this script, so edits to the original do not alter a running chain.
ANISOPHASE_MAX_JOBS=$jobs_left sbatch "${options[@]}" "$0" "$@"
