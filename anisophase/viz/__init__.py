"""Pictures, films and reports from a run folder. Nothing here needs DOLFINx, MPI or a display."""
