"""EBSD scans. `files.py` reads their points, `grid.py` finds the grid, and `grains.py` the grains.

A fault of a file is a ValueError, whose message says where it is and what to do.
"""
