"""The sections that state the equation: model and anisotropy."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from anisophase import anisotropy
from anisophase.anisotropy import Anisotropy
from anisophase.base import limits
from anisophase.base.phrases import either
from anisophase.config.problems import Problem
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import (
    AS_LIST,
    Delta,
    Exponent,
    Matrix,
    Mobility,
    NotNegative,
    Number,
    Positive,
    Vector,
    choice,
)

Equation = Literal["allen_cahn", "cahn_hilliard"]
Kind = Literal[
    "isotropic", "cube", "octahedron", "cylinder", "hexagon", "hexagonal_prism", "matrices"
]
Coupling = Literal["uniform", "one_sided"]
_BEYOND_QUASI_STATIC = ("mobility_minus", "heat_capacity", "kinetic_coefficient", "coupling")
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
    mobility_minus: Positive | None = Field(
        default=None, description="b in the phase u = −1, if `mobility` holds only in u = +1."
    )
    heat_capacity: NotNegative = Field(default=0.0, description="ϑ, the factor of ∂w/∂t.")
    kinetic_coefficient: NotNegative = Field(
        default=0.0, description="ρ: a front of speed V is undercooled by ρV/β."
    )
    coupling: Annotated[Coupling, choice(Coupling)] = Field(
        default="uniform",
        description="`uniform` is ϱ = ½. `one_sided` is ϱ = ½(1 − u), with no boundary layer.",
    )

    @property
    def is_quasi_static(self) -> bool:
        """Whether the paper's equations hold, with at most another mobility in each phase."""
        return not (self.heat_capacity or self.kinetic_coefficient or self.coupling != "uniform")

    def unused_keys(self) -> tuple[str, ...]:
        if self.equation == "allen_cahn":
            return ("mobility", *_BEYOND_QUASI_STATIC)
        return _BEYOND_QUASI_STATIC if self.mobility == "degenerate" else ()

    def conflicts(self) -> Iterator[Problem]:
        cause = "equation allen_cahn" if self.equation == "allen_cahn" else "mobility degenerate"
        for key in sorted(self.model_fields_set.intersection(self.unused_keys())):
            # A resolved config holds every default, and must still take another mobility.
            if key == "mobility" or getattr(self, key) != ModelConfig.model_fields[key].default:
                yield Problem((key,), f"model.{cause} has no {key}. Remove it, or set it to null.")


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
