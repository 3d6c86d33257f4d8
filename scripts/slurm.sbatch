#!/usr/bin/env bash
# Run anisophase as a chain of Slurm jobs: each stops in time, checkpoints and submits the next.
#
#   sbatch scripts/slurm.sbatch CONFIG FOLDER [further arguments of `anisophase run`]
#
# Copy this file and edit the lines below. Options on sbatch's command line reach only the first
# job of a chain. To end a chain, scancel its job.
#
#SBATCH --job-name=anisophase
#SBATCH --ntasks=16
#SBATCH --time=24:00:00
#SBATCH --output=anisophase-%j.log
set -euo pipefail

# Load modules or activate an environment here. Otherwise jobs inherit the submitting shell's.

# Shorter than --time by the start-up, one time step and one checkpoint.
max_wall_time=${ANISOPHASE_MAX_WALL_TIME:-23:30:00}
# The DOLFINx wheel's MPICH needs `srun --mpi=pmi2`, or its own `mpirun`.
read -ra launcher <<<"${ANISOPHASE_LAUNCHER:-srun}"
# A bound on the cost of a run that gets nowhere.
jobs_left=${ANISOPHASE_MAX_JOBS:-20}

if [[ $# -lt 2 || ! $jobs_left =~ ^[1-9][0-9]*$ ]]; then
    echo "Usage: [ANISOPHASE_MAX_JOBS=N] sbatch slurm.sbatch CONFIG FOLDER [ARGUMENT ...]" >&2
    exit 2
fi
if [[ " ${*:3} " == *" --overwrite "* ]]; then
    echo "--overwrite would make each job erase the one before. Choose a new FOLDER." >&2
    exit 2
fi

# scancel also makes the run checkpoint and exit with 75, but must not start another job. The time
# limit sends the same signal, and should; Slurm 23.02 and later tell when that is.
cancelled=""
trap '[[ -n ${SLURM_JOB_END_TIME:-} && $(date +%s) -ge $SLURM_JOB_END_TIME ]] || cancelled=1' TERM

status=0
"${launcher[@]}" anisophase run "$1" --out "$2" --resume --max-wall-time "$max_wall_time" \
    "${@:3}" || status=$?

if [[ $status -ne 75 || -n $cancelled ]]; then
    exit "$status"
fi
if [[ $jobs_left -eq 1 ]]; then
    echo "The chain has used its ANISOPHASE_MAX_JOBS. Submit it again to go on." >&2
    exit "$status"
fi
# $0 is Slurm's copy of this script, so edits to the original do not alter a running chain.
ANISOPHASE_MAX_JOBS=$((jobs_left - 1)) sbatch --dependency="afterany:$SLURM_JOB_ID" "$0" "$@"
