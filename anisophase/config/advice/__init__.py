"""What follows from a valid config: warnings, sizes, and the summary of `check`."""
