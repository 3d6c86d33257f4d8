"""The unknowns of a problem, the blocks in which they are solved, and their values by name."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import combinations
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from anisophase.base.arrays import Floats
from anisophase.problem.carried import Carried
from anisophase.problem.data import PrescribedData
from anisophase.problem.units import Unit

Solve = Literal["before", "with_u", "after"]  # when a step solves for a field
# A vector in equilibrium has no memory: it minimizes a quadratic energy, given the other fields. It
# is solved for last, and also at the start and after any sudden change.
InEquilibrium = Literal["in_equilibrium"]
_ONE = Unit()


@dataclass(frozen=True)
class Field:
    """One P1 unknown: a scalar, or with the shape (d,) a vector.

    The mesh and the steps follow u by its band. They follow any other field that carries over from
    step to step in relative terms, down to its least ranges.
    """

    name: str
    shape: tuple[int, ...] = ()
    unit: Unit = _ONE  # what 1 of its values is in the frames and the tables
    _: KW_ONLY
    initial: tuple[PrescribedData, ...] = ()  # for each component; left out, 0
    solve: Solve | InEquilibrium | None = "with_u"  # None for a field that keeps its values
    is_bounded: bool = False  # whether it lies in [−1, 1]; only u may
    least_resolved_range: float | None = None
    least_timed_range: float | None = None
    # Beyond the band, u may have the surplus that its sharpest bend has on a fine cell, in units
    # of (h/ε)². So the error of the tails falls with h as that of the band does.
    tail_surplus: float = 0.1
    travels: bool = False  # whether BDF2 extrapolates u as a moving profile, and not node by node
    detail_weights: tuple[float, ...] = (1.0, 1.0)  # for the mesh, where u < 0 and where u ≥ 0
    # A vector's values may leave out a uniform gradient, so as to be periodic. Users see the sum.
    omitted_gradient: tuple[tuple[float, ...], ...] = ()
    scale: float | None = None  # for the tolerance, unless a term says how it is measured

    @property
    def is_in_equilibrium(self) -> bool:
        return self.solve == "in_equilibrium"

    @property
    def components(self) -> tuple[str, ...]:
        """The names of its scalar parts, such as d_x and d_y."""
        return component_names(self.name, *self.shape) if self.shape else (self.name,)


def component_names(vector: str, dim: int) -> tuple[str, ...]:
    return tuple(f"{vector}_{axis}" for axis in "xyz"[:dim])


def tensor_components(tensor: str, dim: int) -> dict[str, tuple[int, int]]:
    """The names and places of a symmetric tensor's components. 2d has zz, but no xz or yz."""
    places = [(0, 0), (1, 1), (2, 2), *combinations(range(dim), 2)]
    return {f"{tensor}_{'xyz'[row]}{'xyz'[column]}": (row, column) for row, column in places}


def added_field(name: str, *, scale: float, **settings: Any) -> Field:
    """A field besides u and w. The tolerances refer to `scale`, the size of its variations."""
    least = 0.1 * scale
    return Field(name, scale=scale, least_resolved_range=least, least_timed_range=least, **settings)


class Layout:
    """The rows that some fields take in one array: one for each component, in their order."""

    def __init__(self, fields: Iterable[Field]) -> None:
        self.fields = {field.name: field for field in fields}
        self.components = {name: x for x in self.fields.values() for name in x.components}
        self.rows: dict[str, int | slice] = {name: row for row, name in enumerate(self.components)}
        for field in (field for field in self.fields.values() if field.shape):
            first = list(self.components).index(field.components[0])
            self.rows[field.name] = slice(first, first + len(field.components))

    def __len__(self) -> int:
        return len(self.components)

    def of(self, names: Sequence[str]) -> "Layout":
        """The layout of some of the fields. If those are all, it is this one."""
        return self if tuple(names) == tuple(self.fields) else Layout(self.fields[x] for x in names)


class FieldValues:
    """Nodal values, by the name of a field or of a component. They are views of one `array`.

    `carried` holds the unknowns of a `Carrier` at the same time, if the run has one.
    """

    __slots__ = ("array", "carried", "layout")

    def __init__(self, layout: Layout, array: np.ndarray, carried: Carried | None = None) -> None:
        self.layout, self.array, self.carried = layout, array, carried

    def __getitem__(self, name: str) -> Floats:
        return self.array[self.layout.rows[name]]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self.array[self.layout.rows[name]] = values

    def __contains__(self, name: str) -> bool:
        return name in self.layout.rows

    def get(self, name: str) -> Floats | None:
        return self[name] if name in self else None  # noqa: SIM401

    def like(self, array: np.ndarray) -> "FieldValues":
        """Another array of the same fields."""
        return FieldValues(self.layout, array, self.carried)

    def carrying(self, carried: Carried) -> "FieldValues":
        return FieldValues(self.layout, self.array, carried)

    def copy(self) -> "FieldValues":
        return self.like(self.array.copy())

    def part(self, layout: Layout) -> "FieldValues":
        """The values of some of the fields. Unless those are all, they are a copy."""
        if layout is self.layout:
            return self
        return FieldValues(layout, np.array([self[name] for name in layout.components]))

    def with_part(self, part: "FieldValues") -> "FieldValues":
        """These values, but with those of the fields that `part` has."""
        if part.layout is self.layout:
            return part
        values = self.copy()
        for name in part.layout.fields:
            values[name] = part[name]
        return values


@dataclass(frozen=True)
class Block:
    """Fields that a step solves for at once, with all others held."""

    names: tuple[str, ...]


def blocks_of(fields: Sequence[Field]) -> tuple[Block, ...]:
    """The blocks that the fields ask for, in the order in which they are solved."""
    groups = (tuple(x.name for x in fields if x.solve == when) for when in get_args(Solve))
    in_equilibrium = ((field.name,) for field in fields if field.is_in_equilibrium)
    return tuple(Block(names) for names in (*groups, *in_equilibrium) if names)
