"""A config's shapes, grains and nuclei, placed in its domain and given in the config's units."""
