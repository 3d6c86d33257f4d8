"""What each key of run.json means. The manual's reference is generated from this."""

OF_SUMMARY = {
    "program": "`anisophase`.",
    "format_version": "The version of this file's format.",
    "status": "`running`, `finished`, `stopped` or `failed`. A killed run stays `running`.",
    "message": "Why the run ended early or failed, or null.",
    "warnings": "Every warning that the run has given, apart from those in `error_notes`.",
    "updated": "When the file was written, in UTC.",
    "step": "The step that the run had reached then.",
    "time": "Its time.",
    "frames": "The number of frames.",
    "checkpoint_step": "The step of the latest checkpoint, or null.",
    "ranks": "The ranks of the latest start or resume.",
    "versions": "Its versions of Python and the libraries.",
    "sessions": "`started`, `first_step` and `ranks` of the start and of each resume.",
    "wall_seconds": "Rank 0's wall time, carried across resumes.",
    "phase_seconds": "The same by phase.",
    "peak_memory_bytes": "The ranks' peak memory since the latest start or resume, summed.",
    "initial_function": "Whether the start came from a Python function.",
    "from_run": "With `initial.from_run`: the `frame` that the run began with, its `checksum`, the "
    "config's `given_frame`, and as `generation` the number of runs before this one.",
    "terms": "The names of the terms that a script added.",
    "estimate_status": "`pending`, `finished`, `stopped` or `failed`, for the trials and any finer "
    "levels. It is null if no error is to be estimated.",
    "error_estimate": "For each measure, the error of its change from the first row to the last, "
    "in its column's unit. `volume_N` is the volume of the last frame's crystal N, and "
    "`mean_radius` the mean of the crystals' `radius`. It is null if no error is known.",
    "error_share": "With an estimate: the largest error of a judged measure, over its change.",
    "error_parts": "That share by part: `epsilon`, `band`, `bulk` and `steps`. It is null or "
    "missing if they were not measured apart.",
    "error_notes": "The verdict on that, or why there is none, and further notes.",
    "level": "How often `accuracy` has refined the run.",
    "coarser_shares": "The `error_share` of each level that it has replaced.",
    "step_ratios": "By how much each refinement has shortened the steps.",
    "units": "With a material: those of the tables' `columns`, and of the `xdmf`.",
}
