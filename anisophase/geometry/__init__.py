"""A config's shapes, grains and nuclei, placed in its domain. All is in the config's units."""
