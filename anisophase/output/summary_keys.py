"""What each key of run.json means. The manual's reference is generated from this."""

OF_SUMMARY = {
    "program": "The name of the program that wrote the file: `anisophase`.",
    "format_version": "The version of this file's format.",
    "status": "The state of the run: `running`, `finished`, `stopped` or `failed`. A run that was "
    "killed stays `running`.",
    "message": "Why the run ended early or failed, or null.",
    "warnings": "Every warning that the run has given, apart from those in `error_notes`.",
    "updated": "When the file was written, in UTC.",
    "step": "The number of the last time step that the run had finished when the file was written.",
    "time": "The simulated time that the run had reached when the file was written (in s with a "
    "material).",
    "frames": "The number of frames that the run has written.",
    "checkpoint_step": "The number of the time step at which the latest checkpoint was written, "
    "or null.",
    "ranks": "The number of MPI ranks with which the run was last started or resumed.",
    "versions": "The versions of Python and the libraries with which the run was last started or "
    "resumed.",
    "sessions": "One entry for the run's first launch and one for each resume, with its date "
    "`started`, its `first_step` and its number of MPI `ranks`.",
    "wall_seconds": "The run's wall-clock time on MPI rank 0, in s, summed over all resumes.",
    "phase_seconds": "The wall-clock time spent in each part of the computation, in s.",
    "peak_memory_bytes": "The peak memory since the run was last started or resumed, in bytes, "
    "summed over the MPI ranks.",
    "initial_function": "Whether the initial condition came from a Python function.",
    "from_run": "With `initial.from_run`: the number of the `frame` that the run began with, that "
    "frame's `checksum`, the number that the config gave as `given_frame`, and as `generation` "
    "the number of runs that led up to this one.",
    "terms": "The names of the terms that a Python script added to the equations.",
    "estimate_status": "The state of the error estimate, which includes the coarser trial runs "
    "and any finer runs for `accuracy`: `pending`, `finished`, `stopped` or `failed`. It is null "
    "if no error is to be estimated.",
    "error_estimate": "The estimated error of each measure's change from the first row of "
    "diagnostics.csv to the last, in its column's unit. `volume_N` is the volume of crystal N in "
    "the last frame, and `mean_radius` is the mean of the crystals' `radius`. For the elastic "
    "energy, the stress and the displacement it is the error of the last value itself. It is null "
    "if no error is known.",
    "error_share": "The run's relative error: the largest estimated error among the measures that "
    "the run is judged by, as a fraction of that measure's change.",
    "error_parts": "The contributions to `error_share` from the interface width (`epsilon`), the "
    "cells across the interface (`band`), the cells away from it (`bulk`) and the time steps "
    "(`steps`). It is null or missing if they were not measured separately.",
    "error_notes": "The sentences that sum up the error estimate, or that say why there is none.",
    "level": "The number of times that the run was repeated at a finer resolution to reach "
    "`accuracy`.",
    "coarser_shares": "The `error_share` of each coarser run that this run has replaced.",
    "step_ratios": "The factor by which each refinement for `accuracy` has shortened the time "
    "steps.",
    "units": "With a material: the units of the `columns` in the CSV tables, and the units in the "
    "`xdmf` file.",
}
