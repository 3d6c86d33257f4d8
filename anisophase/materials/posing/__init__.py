"""Building the `Problem` of a config. Importing its modules loads DOLFINx."""
