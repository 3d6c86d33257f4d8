"""`anisophase sweep`: one config, run for every combination of some varied values."""
