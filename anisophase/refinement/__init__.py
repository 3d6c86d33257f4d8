"""Mark, rebuild, balance, transfer: the mesh that follows the band |U| < 1."""
