"""From a material's data, with units, to a complete config, and on to scaled variables."""
