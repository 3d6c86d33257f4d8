"""A formula for γ, such as 1 + 0.05·cos 4θ, as a function of the normal."""

import re
from itertools import product
from typing import NoReturn

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.base.formula import Formula, FormulaError
from anisophase.base.phrases import shown
from anisophase.base.text import plain
from anisophase.fitting.samples import Defect, Samples
from anisophase.fitting.symmetry import Symmetry, find_symmetry, names_by_richness

_VARIABLES = ("theta", "phi", "nx", "ny", "nz")


class EnergyFormula:
    """γ of theta or nx, ny in 2d; in 3d of the polar theta and the azimuth phi, or nx, ny, nz."""

    def __init__(self, typed: str, dim: int | None = None) -> None:
        self._typed = typed
        text = re.sub(r"^(?:γ|gamma) ?(?:\([^()]*\))? ?=", "", plain(typed))
        try:
            self._formula = Formula(re.sub("n_(?=[xyz])", "n", text), _VARIABLES)
        except FormulaError as error:
            self._refuse(error.cause)
        needs_3d = {"nz", "phi"} & self._formula.names
        if dim == 2 and needs_3d:
            self._refuse(f"2d has no {min(needs_3d)}. Use theta, nx and ny, or a 3d --symmetry.")
        self.dim = dim or (3 if needs_3d else 2)

    def __call__(self, normals: Floats) -> Floats:
        """The values at unit `normals`, which must all be positive."""
        azimuth = np.arctan2(normals[1], normals[0]) % (2 * np.pi)
        names = dict(zip(("nx", "ny", "nz"), normals, strict=False))
        names["theta"] = azimuth
        if self.dim == 3:
            names |= {"theta": np.arccos(normals[2].clip(-1, 1)), "phi": azimuth}
        values = self._formula(**names)
        if (is_bad := ~((values > 1e-50) & (values < 1e50))).any():
            place = Defect.largest(is_bad.astype(float), normals).place
            self._refuse(f"it is {values[is_bad][0]:.3g} at {place}. Give a positive, finite γ.")
        return values

    def symmetry(self) -> Symmetry:
        """The richest group that the formula's even part has, in the standard orientation."""
        normals = unit_vectors(self.dim, 101)
        groups = (find_symmetry(name, self.dim) for name in names_by_richness(self.dim))

        def is_kept(group: Symmetry) -> bool:
            images = group.images(normals)
            values = (self(images) + self(-images)).reshape(len(group.operations), -1)
            return np.allclose(values, values[0], rtol=1e-9, atol=0)

        return next(filter(is_kept, groups), find_symmetry("none", self.dim))

    def samples(self, symmetry: Symmetry) -> Samples:
        """Values at normals that include each other's images, so that any asymmetry shows."""
        if self.dim == 2:
            normals = unit_vectors(2, 720)
        else:
            # Cusps and extremes tend to lie on the axes and diagonals.
            axes = np.array([n for n in product((0.0, 1.0, -1.0), repeat=3) if any(n)]).T
            spread = unit_vectors(3, max(400, 2800 // len(symmetry.operations)))
            normals = np.hstack([axes / np.linalg.norm(axes, axis=0), spread])
        normals = symmetry.images(normals)
        _, first = np.unique(normals.round(9) + 0, axis=1, return_index=True)
        normals = normals[:, np.sort(first)]
        return Samples(normals, self(normals))

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{shown(self._typed)} is no file, and as a formula {cause}") from None
