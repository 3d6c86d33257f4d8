"""One config at three resolutions, and its measures with error bars: see docs/convergence.md."""
