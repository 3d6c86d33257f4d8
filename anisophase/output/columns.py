"""What each column of a run's tables and each key of run.json means.

The manual's reference is generated from these. N stands for a number, counted from 1.
"""

OF_EVERY_RUN = {
    "step": "The step's number, from 0.",
    "time": "The time at its end.",
    "tau": "Its length τ.",
    "energy": "The discrete energy E, with that of any walls.",
    "lyapunov": "The quantity that the energy law makes fall; `nan` without such a law.",
    "dissipation": "The least by which it must fall in this step.",
    "mass": "The integral of u.",
    "u_min": "The least value of u.",
    "u_max": "The largest value of u.",
    "nodes": "The nodes of the mesh that the step was solved on.",
    "newton_iterations": "Newton's iterations in this step.",
    "linear_iterations": "The linear solver's iterations in this step.",
    "rebuilt": "1 if the mesh was rebuilt for this step, else 0.",
    "wall_seconds": "Wall time since the start, carried across resumes.",
    "retries": "The attempts to solve this step that failed.",
    "rejected": "The steps rejected before it, or taken again by the semi-implicit scheme.",
    "u_rate": "The largest change of u in the step, over τ.",
    "volume": "The crystal's volume; in 2d its area.",
    "area": "The interface's area; in 2d its length.",
    "surface_energy": "The integral of γ(n) over the interface; with a material, times σ.",
    "isoperimetric_ratio": "That, over its value for the Wulff shape of the same volume. A run on "
    "1/N of a symmetric crystal gives N^(−1/d) times the whole's ratio.",
    "crystals": "The number of separate crystals.",
    "interface_w": "The mean of w over the interface.",
}

OF_SOME_RUNS = {
    "tip_N": "How far from `measure.origin` the ray in each of `measure.directions` last meets "
    "the interface.",
    "tip_radius_N": "The radius of curvature there; in 3d, that of the mean curvature. It is "
    "negative in a hollow, and `inf` on a plane.",
    "u_N": "u at each of `measure.probes`. A point in the other half of a wedge, or in another "
    "period, stands for its image.",
    "w_N": "The same for w. A field of your own gets such columns too.",
    "coupling_energy": "With the `thin_interface` coupling: what w adds to the energy of u.",
    "content": "With a source, flux, transfer, formula for `boundary.w` or nucleation: the heat "
    "or mass, ∫(ϑw + θu).",
    "inflow": "All of it that has come in, with what seeds have brought.",
    "wetted_area": "With contact angles: the crystals' contact with those sides.",
    "apparent_angle": "The angle of a round cap with that base and `area`. It does not suit "
    "faceted crystals or films.",
    "unresolved_area": "With a material or an error estimate: the extent of gaps and necks that "
    "are thinner than the band.",
    "sensible_heat": "In a material's solidification: ∫c_p(T − T_m).",
    "latent_heat": "The heat L∫½(1 − u) that the crystal has given off.",
    "melt_undercooling": "For a stable front: how much colder the melt is than its front.",
    "solute": "For an alloy: the integral of the composition.",
    "solute_inflow": "What seeds and a moving box have added to it.",
    "front": "With `material.directional`: the x of the foremost tip.",
    "tip_temperature": "The temperature there.",
    "spacing": "In a box, the width for each leading tip; in 3d the root of the cross-section. "
    "It is `nan` on a flat front.",
    "nuclei": "With nucleation: the seeds that have appeared.",
    "seed_energy": "What they have added to `lyapunov` since the first row.",
}

OF_CRYSTALS = {
    "step": "The frame's step.",
    "time": "Its time.",
    "frame": "Its number, from 0.",
    "crystal": "The crystal's number. Only a grain keeps it from frame to frame.",
    "volume": "Its volume; in 2d its area.",
    "x": "The x of its centroid. In a periodic box, a grain has the circular mean instead.",
    "y": "The same for y.",
    "z": "The same for z.",
    "birth": "For a grain: when it appeared. It is negative if it comes `from_run`.",
    "orientation": "In 2d: its angle, in degrees.",
    "phi1": "In 3d: its first Bunge angle, in degrees.",
    "Phi": "The second.",
    "phi2": "The third.",
}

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
    "estimate_status": "`pending`, `finished`, `stopped` or `failed`, for the twin and any finer "
    "levels. It is null if no error is to be estimated.",
    "error_estimate": "For each measure, the error of its change from the first row to the last, "
    "in its column's unit. It is null if that is not known.",
    "error_share": "With an estimate: the largest error of a judged measure, over its change.",
    "error_notes": "The verdict on that, or why there is none, and further notes.",
    "level": "How often `accuracy` has refined the run.",
    "coarser_shares": "The `error_share` of each level that it has replaced.",
    "units": "With a material: those of the tables' `columns`, and of the `xdmf`.",
}
