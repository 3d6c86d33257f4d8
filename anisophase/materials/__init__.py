"""From a config to a `Problem`: the materials' laws, the choice of numerics, and the scaling."""
