"""The zero level set of a 2d frame, as points in the order in which a pen would draw them."""

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.viz.geometry import Simplices


def ordered_contour(frame: Simplices) -> Floats:
    """The longest connected curve, of shape (n, 2), from its end with the larger x."""
    from matplotlib.figure import Figure
    from matplotlib.tri import Triangulation

    band = frame.crossing(frame.fields["u"])
    if not len(band.cells):
        return np.empty((0, 2))
    # Matplotlib follows a curve from cell to cell, and expects them all anticlockwise.
    cells = band.grid().cells.reshape(-1, 4)[:, 1:]
    (x, y), u = band.points.T, band.fields["u"]
    contours = Figure().subplots().tricontour(Triangulation(x, y, cells), u, levels=[0])
    curve = np.asarray(max(contours.allsegs[0], key=len))
    return curve if curve[0, 0] >= curve[-1, 0] else curve[::-1]
