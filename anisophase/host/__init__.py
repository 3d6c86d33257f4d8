"""The process and its machine: starting MPI, signals, the cache of compiled code, `doctor`."""
