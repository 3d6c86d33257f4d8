"""Grain boundaries that have an energy and move. Each node holds fractions of a few grains.

`term.py` has the law and its step, `energy.py` the discrete energy, and `facets.py` its
anisotropic form. `fractions.py` is the state, and `start.py` makes the first one.
"""
