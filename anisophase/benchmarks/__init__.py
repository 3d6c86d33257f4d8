"""PFHub's benchmark problems: recognizing a run of one, and writing its result files."""
