"""The sections on space: the domain and its mesh."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    model_validator,
)

from anisophase.base import limits
from anisophase.base.arrays import Flags, Floats
from anisophase.base.locating import locate
from anisophase.base.phrases import either, shown
from anisophase.base.text import word
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.section import Section, refuse
from anisophase.config.schema.values import (
    SIDES,
    Count,
    File,
    Levels,
    Positive,
    Switch,
    Vector,
    choice,
    read_choice,
    read_path,
)
from anisophase.config.units.quantities import LENGTH
from anisophase.meshfiles import CoarseMesh, FacetFileError, in_order_of, read_mesh
from anisophase.shapes import Shape
from anisophase.shapes.periodic import wrapped

Rebuild = Literal["when_needed", "every_step"]
Axis = Literal["x", "y", "z"]
_AXES = ("x", "y", "z")
_OF_A_BOX = ("lower", "upper", "wedge", "follow")
_LEAST_PERIOD = 3  # in coarse cells; with fewer, two edges would have the same ends
# A box that follows its tip keeps this share ahead of it, unless it starts with less. It moves by
# so many coarse cells at a time, after which the pattern of bisections repeats.
LEAD, STRIDE = 2 / 3, 2
_LEAST_MOVING = 4 * STRIDE


def _read_axes(value: object) -> tuple[str, ...]:
    names = value.replace(",", " ").split() if isinstance(value, str) else value
    if not isinstance(names, list | tuple):
        raise ValueError(f"{shown(value)} names no axes. Give a list, such as [x, y], or [].")
    return tuple(sorted({read_choice(name, _AXES) for name in names}))


class DomainConfig(Section):
    quantities: ClassVar = {"lower": LENGTH, "upper": LENGTH}

    lower: Vector = Field(
        description="The corner of the box with the lowest coordinates (in m with a material): 2 "
        "entries in 2d, 3 in 3d."
    )
    upper: Vector = Field(
        description="The corner of the box with the highest coordinates (in m with a material)."
    )
    wedge: Switch = Field(
        default=False,
        description="Whether to simulate only the half of the box below its x–y diagonal, which "
        "becomes a mirror plane.",
    )
    periodic: Annotated[tuple[Axis, ...], BeforeValidator(_read_axes)] = Field(
        default=(), description="The axes along which the box is periodic, such as `[x, y]`."
    )
    follow: Annotated[Axis, choice(Axis)] | None = Field(
        default=None,
        description="For an alloy: the axis along which the box moves to follow the foremost tip, "
        "`x`, `y` or `z`.",
    )
    file: File | None = Field(
        default=None,
        description="A mesh file to use in place of a box: a Gmsh `.msh` or an XDMF file of "
        "triangles or tetrahedra. With a material, its coordinates are in m.",
    )
    facets: File | None = Field(
        default=None,
        description="With `file`: a second mesh file, whose tags on boundary lines or triangles "
        "name the sides of the domain.",
    )
    _coarse: CoarseMesh | None = PrivateAttr(default=None)

    model_config = ConfigDict(json_schema_extra={"required": []})

    @model_validator(mode="wrap")
    @classmethod
    def _read_file(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """A file's bounding box stands in for `lower` and `upper`."""
        if not isinstance(data, dict):
            return handler(data)
        if data.get("file") is None:
            if data.get("facets") is not None:
                refuse(
                    [
                        Mistake(
                            ("facets",),
                            "this key needs domain.file. Add that key, or remove this one.",
                        )
                    ]
                )
            return handler(data)
        refuse(
            Mistake((key,), "domain.file is given too. Remove one, or set it to null.")
            for key in _OF_A_BOX
            if data.get(key) is not None
        )
        if data.get("periodic"):
            remedy = "only a box can be periodic, and domain.file is given. Remove one of them."
            refuse([Mistake(("periodic",), remedy)])
        paths = {}
        for key in (key for key in ("file", "facets") if data.get(key) is not None):
            try:
                paths[key] = read_path(data[key], "a mesh file")
            except ValueError as error:
                refuse([Mistake((key,), str(error))])
        try:
            coarse = read_mesh(paths["file"], paths.get("facets"))
        except ValueError as error:
            key = "facets" if isinstance(error, FacetFileError) else "file"
            refuse([Mistake((key,), str(error))])
        box = {
            "lower": coarse.points.min(axis=0).tolist(),
            "upper": coarse.points.max(axis=0).tolist(),
        }
        domain = handler(data | box)
        domain._coarse = coarse
        return domain

    def unused_keys(self) -> tuple[str, ...]:
        return (*_OF_A_BOX, "periodic") if self.file else ()

    @property
    def coarse(self) -> CoarseMesh | None:
        """The content of `file`."""
        return self._coarse

    def in_order_of(self, stored: CoarseMesh) -> Self:
        """With the points of `file` numbered as in a run's mesh, if that is the same mesh."""
        domain = self.model_copy()
        domain._coarse = self.coarse and in_order_of(self.coarse, stored)
        return domain

    @property
    def sides(self) -> tuple[str, ...]:
        if self.coarse:
            return tuple(self.coarse.boundaries)
        return tuple(side for side in SIDES[: 2 * self.dim] if side[0] not in self.periodic)

    @property
    def periodic_axes(self) -> tuple[int, ...]:
        return tuple(_AXES.index(name) for name in self.periodic)

    @property
    def periods(self) -> tuple[float, ...]:
        """The box's length along each periodic axis, and 0 along the others."""
        return tuple(x * (axis in self.periodic_axes) for axis, x in enumerate(self.lengths))

    @property
    def followed_axis(self) -> int:
        return _AXES.index(self.follow or "x")

    def wrapped(self, shape: Shape) -> Shape:
        """`shape`, with what leaves through a periodic side coming in through the other."""
        middle = tuple((low + high) / 2 for low, high in zip(self.lower, self.upper, strict=True))
        return wrapped(shape, self.periods, middle)

    def folded(self, points: Floats) -> Floats:
        """The images of points (n, d) in what is computed: one period, and a wedge's own half."""
        offsets = points - np.array(self.lower)
        for axis in self.periodic_axes:
            offsets[:, axis] %= self.lengths[axis]
        if self.wedge:
            offsets[:, :2] = np.sort(offsets[:, :2])[:, ::-1]
        return np.asarray(self.lower + offsets)

    def holds(self, points: Floats) -> Flags:
        """Whether each of the points (n, d) has an image in the domain."""
        if self.coarse:
            return locate(points, points=self.coarse.points, cells=self.coarse.cells).is_found
        shares = (self.folded(points) - self.lower) / self.lengths
        if self.follow:  # it may get there
            shares[:, self.followed_axis] = shares[:, self.followed_axis].clip(max=1)
        return np.asarray((np.abs(shares - 0.5) <= 0.5 + 1e-12).all(axis=1))

    def side(self, name: str) -> str:
        """The one of `sides` that a config means by `name`. Raises ValueError if there is none."""
        name, sides = word(name), self.sides
        if name in sides:
            return name
        if name in SIDES and name[0] in self.periodic:
            others = f"Use {either(sides)}, or take" if sides else "Take"
            raise ValueError(
                f"{name} is no side, since the box is periodic in {name[0]}. {others} "
                f"{name[0]} out of domain.periodic."
            )
        if name in SIDES:
            kind = "domain.file" if self.file else f"a {self.dim}d domain"
            raise ValueError(f"{kind} has no side {name}. Use {either(sides)}.")
        # Stored runs may name a large tag by six digits, as in 1e+06.
        alike = [side for side in sides if side.isdecimal() and f"{float(side):g}" == name]
        alike += [side for side in sides if side.replace("_", "") == name.replace("_", "")]
        if len(alike) == 1:
            return alike[0]
        if alike := alike or [side for side in sides if side.startswith(f"{name}_")]:
            raise ValueError(
                f"{shown(name)} is not the full name of one side. Use {either(alike)}."
            )
        try:
            return read_choice(name, sides)
        except ValueError as error:
            raise ValueError(
                f"{error} {self.coarse.advice if self.coarse else ''}".strip()
            ) from None

    @property
    def dim(self) -> int:
        return len(self.lower)

    @property
    def lengths(self) -> tuple[float, ...]:
        return tuple(high - low for low, high in zip(self.lower, self.upper, strict=True))

    @property
    def volume(self) -> float:
        if self.coarse:
            return float(self.coarse.volumes.sum())
        return math.prod(self.lengths) / (1 + self.wedge)

    def conflicts(self) -> Iterator[Mistake]:
        if len(self.upper) != self.dim:
            yield Mistake(
                ("upper",),
                f"it has {len(self.upper)} entries and domain.lower has {self.dim}. Give both "
                "the same number, with decimal points, not decimal commas.",
            )
        elif min(self.lengths) < 1 / limits.MAGNITUDE:
            yield Mistake(
                ("upper",), "this corner is not above domain.lower on every axis. Raise it."
            )
        elif self.wedge and not math.isclose(self.lengths[0], self.lengths[1], rel_tol=1e-9):
            yield Mistake(
                ("wedge",),
                "the box's x and y sides differ, so its diagonal is no mirror plane. Make them "
                "equal.",
            )
        if "z" in self.periodic and self.dim == 2:
            yield Mistake(("periodic",), "a 2d domain has no axis z. Use x, y or both.")
        elif self.wedge and {"x", "y"}.intersection(self.periodic):
            yield Mistake(
                ("periodic",),
                "a domain.wedge has no opposite sides along x or y. Remove one of the two keys.",
            )
        if self.followed_axis >= self.dim:
            yield Mistake(("follow",), "a 2d domain has no axis z. Use x or y.")
        elif self.follow in (*self.periodic, *"xy" * self.wedge):
            cause = "a box cannot move along a periodic axis, or across a wedge's diagonal."
            yield Mistake(("follow",), f"{cause} Remove one of the two keys.")


class MeshConfig(Section):
    coarse: Count = Field(
        default=16,
        description="The number of coarse cells along the box's x side. It sets the cell size "
        "away from the interface.",
    )
    fine: Count = Field(
        default=128,
        description="The number of fine cells that would span the box's x side. It sets the cell "
        "size at the interface, and must be `coarse` times a power of two. Equal numbers give a "
        "uniform mesh.",
    )
    levels: Levels | None = Field(
        default=None,
        description="With `domain.file`, in place of `coarse` and `fine`: how many times the "
        "file's cells are halved at the interface.",
    )
    w_tolerance: Positive = Field(
        default=2e-3,
        description="How finely the mesh resolves the temperature or solute field w away from the "
        "interface, as a fraction of the range of w. A smaller value gives more cells. It applies "
        "with a heat capacity, a solute or elasticity.",
    )
    rebuild: Annotated[Rebuild, choice(Rebuild)] = Field(
        default="when_needed",
        description="When the adaptive mesh is rebuilt. `when_needed` keeps a mesh while its fine "
        "cells cover the interface, and `every_step` rebuilds it for each time step.",
    )

    @property
    def halvings(self) -> int:
        of_box = max((self.fine // self.coarse).bit_length() - 1, 0)
        return of_box if self.levels is None else self.levels

    def unused_keys(self) -> tuple[str, ...]:
        return () if self.levels is None else ("coarse", "fine")

    def conflicts(self) -> Iterator[Mistake]:
        below = self.coarse << self.halvings
        for key in sorted(self.model_fields_set.intersection(self.unused_keys())):
            yield Mistake((key,), "mesh.levels is given too. Remove one, or set it to null.")
        if self.levels is None and self.fine != below:
            yield Mistake(
                ("fine",),
                f"{self.fine} is not mesh.coarse ({self.coarse}) times a power of two. "
                f"Use {below} or {2 * below}.",
            )

    def domain_conflicts(self, domain: DomainConfig) -> Iterator[Mistake]:
        if (self.levels is None) != (domain.file is None):
            yield Mistake(
                ("levels",),
                "a domain.file takes mesh.levels, and a box takes mesh.coarse and mesh.fine. "
                "Give the keys that fit.",
            )
        if self.levels is not None or domain.file:
            return
        spacing = domain.lengths[0] / self.coarse
        for axis, length in zip("xyz", domain.lengths, strict=False):
            cells = length / spacing
            if not math.isclose(cells, round(cells), rel_tol=1e-9):
                counts = sorted({max(math.floor(cells), 1), math.ceil(cells)})
                yield Mistake(
                    ("coarse",),
                    f"the domain's {axis} side is {cells:.10g} coarse cells long, not a whole "
                    "number. Change mesh.coarse, or make that side "
                    f"{either(f'{count * spacing:.12g}' for count in counts)} long.",
                )
        periods = {
            name: round(domain.lengths[_AXES.index(name)] / spacing) for name in domain.periodic
        }
        if periods and 0 < (least := min(periods.values())) < _LEAST_PERIOD:
            yield Mistake(
                ("coarse",),
                f"a periodic axis needs {_LEAST_PERIOD} coarse cells or more, and "
                f"{min(periods, key=periods.__getitem__)} has {least}. Use "
                f"{self.coarse * 4 // least}, with mesh.fine no less, or a longer box.",
            )
        if domain.follow and round(domain.lengths[domain.followed_axis] / spacing) < _LEAST_MOVING:
            remedy = (
                f"domain.follow needs {_LEAST_MOVING} coarse cells along its axis. Raise "
                "mesh.coarse."
            )
            yield Mistake(("coarse",), remedy)
        longest = round(max(domain.lengths) / spacing) << self.halvings
        if longest > (limit := limits.FINE_CELLS[domain.dim]):
            yield Mistake(
                ("fine",),
                f"the domain's longest side has {longest} fine cells, and the limit in "
                f"{domain.dim}d is {limit}. Use fewer.",
            )
        elif spacing / 2**self.halvings < 1e-12 * max(map(abs, domain.lower + domain.upper)):
            yield Mistake(
                ("fine",),
                "the fine cells vanish in the round-off of their coordinates. Move the domain "
                "to the origin.",
            )
