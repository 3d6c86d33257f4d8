"""The checks of `anisophase doctor`. Each yields findings, and none can crash or hang."""
