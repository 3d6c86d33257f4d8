"""Error estimates and convergence studies of a config's measures: see docs/guides/errors.md."""
