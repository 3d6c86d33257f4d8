"""The section `boundary`: what holds on the sides of the domain."""

from collections.abc import Iterator, Mapping

from pydantic import Field

from anisophase.config.problems import KeyPath, Problem
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import (
    SIDES,
    BoundaryValues,
    Names,
)


class BoundaryConfig(Section):
    w: BoundaryValues = Field(
        description="The value of w, or one for each named side. Below 0 the phase u = −1 grows."
    )
    sides: Names = Field(
        default=(),
        description="Where a single `w` holds: `x-`, `x+`, `y-`, `y+`, `z-`, `z+`, or the names "
        "in `domain.file`. Left out, everywhere.",
    )

    @property
    def values(self) -> Mapping[str, float]:
        """w by side. Where two sides meet, the later one holds."""
        return self.w if isinstance(self.w, dict) else dict.fromkeys(self.sides, self.w)

    def unused_keys(self) -> tuple[str, ...]:
        return ("sides",) if isinstance(self.w, dict) else ()

    def conflicts(self) -> Iterator[Problem]:
        if "sides" in self.model_fields_set and not self.sides:
            yield Problem(("sides",), "the list is empty. Name a side, or remove it to have all.")
        elif self.sides and isinstance(self.w, dict):
            yield Problem(("sides",), "boundary.w names its sides already. Remove one of them.")

    def domain_conflicts(self, domain: DomainConfig) -> Iterator[Problem]:
        if not domain.sides:
            yield Problem((), "domain.periodic leaves no side. Remove this, or an axis there.")
            return
        names: dict[KeyPath, str] = {("sides", i): name for i, name in enumerate(self.sides)}
        names |= {("w", name): name for name in self.w} if isinstance(self.w, dict) else {}
        for place, name in names.items():
            try:
                domain.side(name)
            except ValueError as error:
                yield Problem(place, str(error))

    def resolved(self, domain: DomainConfig) -> "BoundaryConfig":
        """With the sides named as the domain names them, and those of a single w in its order."""
        if isinstance(self.w, dict):
            values = {domain.side(name): w for name, w in self.w.items()}
            return self.model_copy(update={"w": values})
        named = {domain.side(name) for name in self.sides}
        named = named or ({domain.coarse.whole_boundary} if domain.coarse else set(SIDES))
        return self.model_copy(update={"sides": tuple(s for s in domain.sides if s in named)})
