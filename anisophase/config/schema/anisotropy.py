"""The sections `anisotropy` and `kinetic_anisotropy`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from anisophase import anisotropy
from anisophase.anisotropy import Anisotropy, SurfaceEnergy
from anisophase.base import limits
from anisophase.base.phrases import either
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import (
    AS_LIST,
    Angle,
    Delta,
    Exponent,
    Matrix,
    Number,
    Vector,
    choice,
)

Kind = Literal[
    "isotropic",
    "cube",
    "octahedron",
    "cylinder",
    "hexagon",
    "hexagonal_prism",
    "fourfold",
    "sixfold",
    "matrices",
]
_DELTA = 0.01
_OCTAHEDRAL_EXPONENT = 9.0


@dataclass(frozen=True)
class _Family:
    """A kind of anisotropy: where it exists, the keys it takes, and how it is built."""

    dims: tuple[int, ...]
    keys: tuple[str, ...]
    build: Callable[["AnisotropyConfig", int], SurfaceEnergy]


_FAMILIES: dict[Kind, _Family] = {
    "isotropic": _Family((2, 3), (), lambda _, dim: anisotropy.isotropic(dim)),
    "cube": _Family((2, 3), ("delta",), lambda given, dim: anisotropy.cube(dim, given.delta)),
    "octahedron": _Family(
        (3,), ("delta",), lambda given, _: anisotropy.octahedron(given.delta, _OCTAHEDRAL_EXPONENT)
    ),
    "cylinder": _Family((3,), ("delta",), lambda given, _: anisotropy.cylinder(given.delta)),
    "hexagon": _Family((2,), ("delta",), lambda given, _: anisotropy.hexagon(given.delta)),
    "hexagonal_prism": _Family(
        (3,), ("delta",), lambda given, _: anisotropy.hexagonal_prism(given.delta)
    ),
    "fourfold": _Family(
        (2, 3), ("strength",), lambda given, dim: anisotropy.fourfold(dim, given.strength or 0)
    ),
    "sixfold": _Family(
        (2,), ("strength",), lambda given, _: anisotropy.sixfold(given.strength or 0)
    ),
    "matrices": _Family(
        (2, 3), ("matrices",), lambda given, _: Anisotropy(np.array(given.matrices))
    ),
}
_FOLDS = {"fourfold": 4, "sixfold": 6}


class AnisotropyConfig(Section):
    kind: Annotated[Kind, choice(Kind, {"square": "cube"})] = Field(
        default="isotropic",
        description="The form of the anisotropy. `cube` (or `square`), `octahedron`, `cylinder`, "
        "`hexagon` and `hexagonal_prism` are faceted, and named after their equilibrium (Wulff) "
        "shape. `fourfold` and `sixfold` are smooth and weak. `matrices` is any other, and "
        "`isotropic` is none.",
        json_schema_extra={"enum": [*_FAMILIES, "square"]},
    )
    delta: Delta = Field(
        default=_DELTA,
        description="For the faceted kinds: the rounding δ of the Wulff shape, a pure number. A "
        "smaller value gives flatter facets.",
    )
    strength: Number | None = Field(
        default=None,
        description="For `fourfold` and `sixfold`: the anisotropy strength a in γ = 1 + a cos 4φ "
        "or 1 + a cos 6φ, where φ is the normal's angle from x.",
    )
    matrices: Annotated[tuple[Matrix, ...], AS_LIST] = Field(
        default=(),
        description="For the kind `matrices`: the symmetric positive definite matrices G_l, each "
        "of which adds a term γ_l(n) = √(n·G_l n) to γ. `anisophase fit` finds them from surface "
        "energies.",
    )
    exponent: Exponent | None = Field(
        default=None,
        description="The exponent r with which the terms of the anisotropy are summed, γ = (Σ "
        "γ_l^r)^(1/r), from 1 to 50. The default is 1, or 9 for `octahedron`.",
    )
    rotate: Angle = Field(
        default=0.0,
        description="The angle by which the anisotropy and its Wulff shape are rotated "
        "anticlockwise, in degrees.",
    )
    axis: Vector | None = Field(
        default=None,
        description="In 3d: the axis about which `rotate` rotates the anisotropy. The default is "
        "the z axis.",
    )

    def build(self, dim: int) -> SurfaceEnergy:
        upright = _FAMILIES[self.kind].build(self, dim)
        if self.exponent and isinstance(upright, Anisotropy):
            upright = replace(upright, exponent=self.exponent)
        return upright.rotated(self.rotate, self.axis) if self.rotate else upright

    def unused_keys(self) -> tuple[str, ...]:
        keys = ("delta", "strength", "matrices")
        return tuple(key for key in keys if key not in _FAMILIES[self.kind].keys)

    @field_validator("delta")
    @classmethod
    def _forget_idle_delta(cls, delta: float, info: ValidationInfo) -> float:
        """So that `--set anisotropy.kind=isotropic` works on a config that has a delta."""
        idle = "kind" in info.data and "delta" not in _FAMILIES[info.data["kind"]].keys
        return _DELTA if idle else delta

    def conflicts(self) -> Iterator[Mistake]:
        for key in sorted(self.model_fields_set.intersection(self.unused_keys())):
            if key == "delta" and "kind" in self.model_fields_set:
                continue
            kinds = either(kind for kind, family in _FAMILIES.items() if key in family.keys)
            yield Mistake(
                (key,), f"anisotropy.kind {self.kind} takes no {key}. Remove it, or use {kinds}."
            )
        if self.kind in _FOLDS:
            yield from self._harmonic_conflicts(_FOLDS[self.kind])
        if self.kind == "matrices" and not 1 <= len(self.matrices) <= limits.MATRICES:
            yield Mistake(
                ("matrices",),
                f"there are {len(self.matrices)} matrices. Give 1 to {limits.MATRICES}, "
                "as in [[[1, 0], [0, 0.1]]].",
            )
        for index, rows in enumerate(self.matrices):
            square = rows and all(len(row) == len(rows) for row in rows)
            if defect := anisotropy.matrix_defect(np.array(rows)) if square else "not square":
                yield Mistake(
                    ("matrices", index),
                    f"the matrix is {defect}. Give a symmetric positive definite one.",
                )
        if self.axis is not None and (len(self.axis) != 3 or not any(self.axis)):
            yield Mistake(("axis",), "this is no direction in 3d. Give 3 entries, not all zero.")

    def _harmonic_conflicts(self, fold: int) -> Iterator[Mistake]:
        limit = anisotropy.strength_limit(fold)
        if self.strength is None:
            yield Mistake(
                ("strength",), f"{self.kind} needs this key. Add it, as in {0.7 * limit:.1g}."
            )
        elif abs(self.strength) >= limit:
            yield Mistake(
                ("strength",),
                f"at {self.strength:g}, γ is not convex and the crystal has corners. Stay below "
                f"1/{fold**2 - 1} = {limit:.4g}, or use the anisotropy that this command prints: "
                f"anisophase fit '1 + {self.strength:g}*cos({fold}*theta)' --envelope",
            )
        if self.exponent not in (None, 1):
            yield Mistake(
                ("exponent",), f"anisotropy.kind {self.kind} takes no exponent. Remove it."
            )

    def dimension_conflicts(self, dim: int) -> Iterator[Mistake]:
        if dim not in _FAMILIES[self.kind].dims:
            kinds = either(kind for kind, family in _FAMILIES.items() if dim in family.dims)
            yield Mistake(("kind",), f"{self.kind} does not fit the {dim}d domain. Use {kinds}.")
        if self.axis is not None and dim == 2:
            yield Mistake(("axis",), "a 2d domain has only one axis of rotation. Remove it.")
        unfit = [index for index, rows in enumerate(self.matrices) if len(rows) != dim]
        if len(unfit) == len(self.matrices) > 1:
            remedy = "For a section of a 3d crystal, use `anisophase fit --zone`."
            yield Mistake(
                ("matrices",),
                f"these matrices are for {5 - dim}d, and the domain is {dim}d. "
                + (remedy if dim == 2 else "Fit the crystal's planes in 3d."),
            )
            return
        for index in unfit:
            cause = f"{len(self.matrices[index])} rows do not fit the {dim}d domain."
            yield Mistake(("matrices", index), f"{cause} Give {dim} x {dim} entries.")
