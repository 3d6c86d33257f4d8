"""One run, from a config to a run folder. Importing it does not start MPI."""
