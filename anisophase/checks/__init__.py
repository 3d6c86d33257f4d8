"""The warnings about a valid config, the estimate of its size, and the summary of `check`."""
