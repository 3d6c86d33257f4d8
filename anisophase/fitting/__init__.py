"""From measured surface energies, or a formula, to matrices G_l and an exponent r."""
