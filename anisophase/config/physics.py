"""The sections that state the equation: model, anisotropy and boundary."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from anisophase import anisotropy
from anisophase.anisotropy import Anisotropy
from anisophase.config import limits
from anisophase.config.problems import Problem, either
from anisophase.config.section import Section
from anisophase.config.values import (
    AS_LIST,
    SIDES,
    Delta,
    Exponent,
    Matrix,
    Mobility,
    Number,
    Positive,
    Sides,
    Vector,
    choice,
)

Equation = Literal["allen_cahn", "cahn_hilliard"]
Kind = Literal[
    "isotropic", "cube", "octahedron", "cylinder", "hexagon", "hexagonal_prism", "matrices"
]
_DELTA = 0.01
_OCTAHEDRAL_EXPONENT = 9.0


class ModelConfig(Section):
    equation: Annotated[Equation, choice(Equation)] = Field(
        description="`allen_cahn` or `cahn_hilliard`."
    )
    epsilon: Positive = Field(
        default=1 / (16 * math.pi), description="ε. The interface is about επ wide."
    )
    alpha: Positive = Field(default=1.0, description="α, the surface tension in Cahn–Hilliard.")
    theta: Positive = Field(default=1.0, description="θ, the factor of ∂u/∂t in Cahn–Hilliard.")
    mobility: Mobility = Field(
        default=2.0, description="The constant b₀, or `degenerate` for 1 − u². Cahn–Hilliard only."
    )

    def unused_keys(self) -> tuple[str, ...]:
        return ("mobility",) if self.equation == "allen_cahn" else ()

    def conflicts(self) -> Iterator[Problem]:
        for key in self.model_fields_set.intersection(self.unused_keys()):
            yield Problem(
                (key,), f"model.equation allen_cahn has no {key}. Remove it, or set it to null."
            )


@dataclass(frozen=True)
class _Family:
    """A kind of anisotropy: where it exists, the keys it takes, and how it is built."""

    dims: tuple[int, ...]
    keys: tuple[str, ...]
    build: Callable[["AnisotropyConfig", int], Anisotropy]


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
    "matrices": _Family(
        (2, 3), ("matrices",), lambda given, _: Anisotropy(np.array(given.matrices))
    ),
}


class AnisotropyConfig(Section):
    kind: Annotated[Kind, choice(Kind, {"square": "cube"})] = Field(
        default="isotropic",
        description="`isotropic`, `cube` (or `square`), `octahedron`, `cylinder`, `hexagon`, "
        "`hexagonal_prism` or `matrices`.",
        json_schema_extra={"enum": [*_FAMILIES, "square"]},
    )
    delta: Delta = Field(
        default=_DELTA, description="δ, which rounds the Wulff shape. Smaller is more faceted."
    )
    matrices: Annotated[tuple[Matrix, ...], AS_LIST] = Field(
        default=(), description="For kind `matrices`: the symmetric positive definite G_l."
    )
    exponent: Exponent | None = Field(
        default=None, description="r of `eq:g`, from 1 to 50. Left out, 1; for `octahedron`, 9."
    )
    rotate: Number = Field(default=0.0, description="Turns the Wulff shape anticlockwise; degrees.")
    axis: Vector | None = Field(
        default=None, description="In 3d, the axis of the rotation. Left out, it is z."
    )

    def build(self, dim: int) -> Anisotropy:
        upright = _FAMILIES[self.kind].build(self, dim)
        upright = replace(upright, exponent=self.exponent or upright.exponent)
        return upright.rotated(self.rotate, self.axis) if self.rotate else upright

    def unused_keys(self) -> tuple[str, ...]:
        return tuple(key for key in ("delta", "matrices") if key not in _FAMILIES[self.kind].keys)

    @field_validator("delta")
    @classmethod
    def _forget_idle_delta(cls, delta: float, info: ValidationInfo) -> float:
        """So that `--set anisotropy.kind=isotropic` works on a config that has a delta."""
        idle = "kind" in info.data and "delta" not in _FAMILIES[info.data["kind"]].keys
        return _DELTA if idle else delta

    def conflicts(self) -> Iterator[Problem]:
        for key in sorted(self.model_fields_set.intersection(self.unused_keys())):
            if key == "delta" and "kind" in self.model_fields_set:
                continue
            kinds = either(kind for kind, family in _FAMILIES.items() if key in family.keys)
            yield Problem(
                (key,), f"anisotropy.kind {self.kind} takes no {key}. Remove it, or use {kinds}."
            )
        if self.kind == "matrices" and not 1 <= len(self.matrices) <= limits.MATRICES:
            yield Problem(
                ("matrices",),
                f"there are {len(self.matrices)} matrices. Give 1 to {limits.MATRICES}, "
                "as in [[[1, 0], [0, 0.1]]].",
            )
        for index, rows in enumerate(self.matrices):
            square = rows and all(len(row) == len(rows) for row in rows)
            if defect := anisotropy.matrix_defect(np.array(rows)) if square else "not square":
                yield Problem(
                    ("matrices", index),
                    f"the matrix is {defect}. Give a symmetric positive definite one.",
                )
        if self.axis is not None and (len(self.axis) != 3 or not any(self.axis)):
            yield Problem(("axis",), "this is no direction in 3d. Give 3 entries, not all zero.")

    def dimension_conflicts(self, dim: int) -> Iterator[Problem]:
        if dim not in _FAMILIES[self.kind].dims:
            kinds = either(kind for kind, family in _FAMILIES.items() if dim in family.dims)
            yield Problem(("kind",), f"{self.kind} does not fit the {dim}d domain. Use {kinds}.")
        if self.axis is not None and dim == 2:
            yield Problem(("axis",), "a 2d domain has only one axis of rotation. Remove it.")
        for index, rows in enumerate(self.matrices):
            if len(rows) != dim:
                yield Problem(
                    ("matrices", index),
                    f"{len(rows)} rows do not fit the {dim}d domain. Give {dim} x {dim} entries.",
                )


class BoundaryConfig(Section):
    w: Number = Field(description="The value of w. Below 0 the phase u = −1 grows.")
    sides: Sides = Field(
        default=(),
        description="Where w is prescribed, out of `x-`, `x+`, `y-`, `y+`, `z-` and `z+`. "
        "Left out, everywhere.",
    )

    def conflicts(self) -> Iterator[Problem]:
        if "sides" in self.model_fields_set and not self.sides:
            yield Problem(("sides",), "the list is empty. Name a side, or remove it to have all.")

    def dimension_conflicts(self, dim: int) -> Iterator[Problem]:
        sides = SIDES[: 2 * dim]
        for index, side in enumerate(self.sides):
            if side not in sides:
                yield Problem(
                    ("sides", index), f"a {dim}d domain has no side {side}. Use {either(sides)}."
                )

    def resolved(self, dim: int) -> "BoundaryConfig":
        """With every side named, once and in the standard order."""
        sides = tuple(side for side in SIDES[: 2 * dim] if side in (self.sides or SIDES))
        return self.model_copy(update={"sides": sides})
