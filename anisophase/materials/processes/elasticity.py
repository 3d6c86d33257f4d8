"""The processes with `material.elasticity`: their scaled law, their lengths and their limits."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import inf, pi, sqrt
from typing import Any

import numpy as np

from anisophase.anisotropy.elastic import Film, Inclusion, is_isotropic, stiffness_tensor
from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.elasticity import ElasticityConfig, StiffnessConfig
from anisophase.geometry.features import feature_length, is_population
from anisophase.materials.elastic_body import KEY, is_attached, key_mistakes, support_mistakes
from anisophase.materials.processes.curvature_flow import CurvatureFlow
from anisophase.materials.processes.precipitation import Precipitation
from anisophase.materials.processes.process import Process
from anisophase.materials.processes.surface_diffusion import SurfaceDiffusion
from anisophase.problem.coefficients import Conservation
from anisophase.problem.fields import tensor_components
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales, Shown, Unit, with_unit

# The band's thickness over σ/W, for an inclusion's energy W and for its spread over the normals.
# Beyond about 0.4 of the second, the laminate would ripple on the scale of the cells.
_PER_ENERGY, _PER_SPREAD = 0.5, 0.08
_WIDER_FOR_MANY = 2.5  # of a population, only the statistics count
_PER_SHAPED_FEATURE = 1 / 22  # the thickness over a crystal's size, if the strain shapes it
_SHAPING = 0.05  # the spread, times that size over σ, from which it does
# The band's tail in the matrix has a share of the crystal's stiffness. In a crystal that is so many
# times as stiff as its matrix, that lowers the stress by about 0.3% of this ratio, times (14ε/R)².
_PER_STIFF_FEATURE, _LARGEST_CONTRAST = 1 / 7, 64
_NEGLIGIBLE = 1e-6  # of the surface energy; the moduli then probably lack their unit


def _tensor(stiffness: StiffnessConfig, dim: int) -> Floats:
    return stiffness_tensor(*stiffness.moduli(), dim=dim)


class Elastic(Process):
    """What elasticity adds to the process that follows this class among a subclass's bases."""

    has_empty_surroundings = False

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self._given: ElasticityConfig = data.elasticity
        self._crystal_stiffness = self._given.crystal_stiffness or self._given.stiffness

    def energy_density(self, dim: int) -> float:
        """W: the elastic energy that each volume of crystal typically adds, in J/m³."""
        raise NotImplementedError

    def _spread(self, dim: int) -> float:
        """How much the band's own elastic energy would depend on its normal, in J/m³."""
        return 0.0

    def _units(self, scales: Scales) -> tuple[float, float]:
        """The solver's units of strain and of stress. Checkpoints depend on the first."""
        strain = float(np.abs(self._given.strains(scales.dim)).max())
        return strain, scales.tension / scales.length / strain

    @property
    def fields(self) -> Mapping[str, Shown]:
        return {
            **super().fields,
            "displacement": Shown("displacement", "|d|", "m"),
            "stress": Shown("stress", "von Mises", "Pa"),
        }

    def scales(self, basic: Scales, inside: int) -> Scales:
        scales = super().scales(basic, inside)
        stress = Unit("Pa", self._units(scales)[1])
        of_stress = dict.fromkeys(tensor_components("stress", scales.dim), stress)
        return replace(scales, fields={**scales.fields, **of_stress})

    def turns_with_grains(self, config: Config) -> bool:
        tensors = self._given.strains(config.dim)[0], _tensor(self._crystal_stiffness, config.dim)
        return not all(map(is_isotropic, tensors))

    def laws(self, config: Config, scales: Scales, balance: Conservation | None) -> Iterable[Law]:
        from anisophase.models.elasticity.density import Body, Solid
        from anisophase.models.elasticity.terms import Elasticity

        given, dim, (strain, stress) = self._given, config.dim, self._units(scales)
        misfit, applied = given.strains(dim)

        def solid(stiffness: StiffnessConfig) -> Solid:
            normal, shear = (moduli * strain / stress for moduli in stiffness.moduli())
            return Solid(normal, shear, misfit=np.zeros((dim, dim)))

        body = Body(
            crystal=replace(solid(self._crystal_stiffness), misfit=misfit / strain),
            surroundings=None if self.has_empty_surroundings else solid(given.stiffness),
            turns_with_grains=self.turns_with_grains(config),
        )
        if substrate := given.substrate:
            below = solid(substrate.stiffness or given.stiffness)
            body = replace(body, substrate=below, substrate_top=substrate.top / scales.length)
        law = Elasticity(
            body,
            applied_strain=applied / strain,
            free_sides=tuple(map(config.domain.side, given.free_sides)),
            clamped_sides=tuple(map(config.domain.side, given.clamped_sides)),
            inside=config.initial.inside,
            unit=Unit("m", strain * scales.length),
            flat_energy=self.has_empty_surroundings * self.energy_density(dim) / (strain * stress),
            spread=self._spread(dim) / (strain * stress),
        )
        return [*super().laws(config, scales, balance), law]

    def _energy_ratio(self, config: Config, feature: float) -> float:
        return abs(self.energy_density(config.dim)) * feature / self.surface_energy

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        yield f"the elastic energy density, W = {self.energy_density(config.dim):.3g} J/m³"
        ratio = self._energy_ratio(config, feature)
        yield f"the elastic over the surface energy, W*R/sigma = {ratio:.3g}"

    def warnings(self, config: Config) -> Iterator[str]:
        yield from super().warnings(config)
        if (ratio := self._energy_ratio(config, feature_length(config))) < _NEGLIGIBLE:
            yield (
                f"material.elasticity: the elastic energy is only {ratio:.1g} of the surface "
                "energy, so it has no effect. Check the strains, and that each modulus has its "
                "unit, as in 100 GPa."
            )

    def mistakes(self, config: Config) -> Iterator[Mistake]:
        if of_keys := list(key_mistakes(self._given, config.domain)):
            yield from of_keys
            return
        yield from super().mistakes(config)
        yield from support_mistakes(self._given, config.domain)
        if config.has_boundaries and self.turns_with_grains(config):
            yield Mistake(
                KEY,
                "grain boundaries feel no elastic force, so all grains must be elastically alike. "
                "Give an isotropic stiffness and one number as the misfit, or remove "
                "material.boundary_energy.",
            )
        if self.has_empty_surroundings and self._given.crystal_stiffness:
            remedy = "in surface diffusion, `stiffness` is the crystal's. Remove this key."
            yield Mistake((*KEY, "crystal_stiffness"), remedy)
        has_start = config.initial.shapes or config.initial.formula
        if self.has_empty_surroundings and has_start and not is_attached(self._given, config):
            yield Mistake(
                KEY,
                "nothing holds the crystal. Its surroundings are empty, and it touches no side "
                "that slides, is clamped or is periodic, so it has no stress. Let it reach such a "
                "side, or remove this section.",
            )


class Coherent(Elastic):
    """Crystals in a solid matrix, whose lattice continues across their faces."""

    def _inclusion(self, dim: int) -> Inclusion:
        misfit, applied = self._given.strains(dim)
        matrix, crystal = (
            _tensor(x, dim) for x in (self._given.stiffness, self._crystal_stiffness)
        )
        return Inclusion(matrix=matrix, crystal=crystal, misfit=misfit, applied=applied)

    @property
    def _contrast(self) -> float:
        """How many times as stiff as its matrix the crystal is."""
        crystal, matrix = (_tensor(x, 3) for x in (self._crystal_stiffness, self._given.stiffness))
        return float(np.linalg.norm(crystal) / np.linalg.norm(matrix))

    def energy_density(self, dim: int) -> float:
        return self._inclusion(dim).energy

    def _spread(self, dim: int) -> float:
        return self._inclusion(dim).spread

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        inclusion, sigma = self._inclusion(config.dim), self.surface_energy
        found = super().thicknesses(config, potential, feature)
        if inclusion.energy:
            found["the elastic energy"] = _PER_ENERGY * sigma / abs(inclusion.energy)
        if inclusion.spread * feature > _SHAPING * sigma:
            length = sigma / inclusion.spread
            of_one = min(_PER_SPREAD * length, _PER_SHAPED_FEATURE * feature)
            of_many = _WIDER_FOR_MANY * _PER_SPREAD * length
            found["the elastic anisotropy"] = of_many if is_population(config) else of_one
        if self._contrast > 1:
            share = _PER_STIFF_FEATURE / sqrt(min(self._contrast, _LARGEST_CONTRAST))
            share *= _WIDER_FOR_MANY if is_population(config) else 1
            found["the crystal's stiffness"] = share * feature
        return found

    def warnings(self, config: Config) -> Iterator[str]:
        yield from super().warnings(config)
        band_share = config.model.epsilon / feature_length(config) / _PER_STIFF_FEATURE
        if self._contrast > _LARGEST_CONTRAST and self._contrast * band_share**2 > 4:
            yield (
                f"material.elasticity.crystal_stiffness: it is {self._contrast:.3g} times the "
                "matrix's, so the band stiffens the matrix beside it. The stress in the crystal "
                "may then be more than 5% too low. Use a smaller model.epsilon."
            )

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        shear, misfit = self._given.stiffness.c44, self._given.misfit
        if shear and misfit and isinstance(misfit, float):
            ratio = misfit**2 * shear * feature / self.surface_energy
            yield f"that ratio as usual for cubic crystals, misfit^2*c44*R/sigma = {ratio:.3g}"


class ElasticCurvatureFlow(Coherent, CurvatureFlow):
    """Curvature flow in a solid: the elastic energy takes away from the driving force."""


class ElasticPrecipitation(Coherent, Precipitation):
    """Coherent precipitation: the elastic energy raises the solubility, as curvature does."""

    def supersaturation_at_rest(self, config: Config) -> float:
        return self.capillary_length * self.energy_density(config.dim) / self.surface_energy

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        yield (
            "the strain energy raises the solubility, and so takes up the supersaturation "
            f"{self.supersaturation_at_rest(config):.3g}"
        )


class ElasticSurfaceDiffusion(Elastic, SurfaceDiffusion):
    """Surface diffusion on a stressed solid, whose long ripples grow."""

    has_empty_surroundings = True

    def _film(self, dim: int) -> Film:
        misfit, applied = self._given.strains(dim)
        return Film(_tensor(self._crystal_stiffness, dim), applied - misfit)

    def energy_density(self, dim: int) -> float:
        return self._film(dim).energy

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        least = self.surface_energy * config.anisotropy.build(config.dim).minimum()
        fastest = 3 / 4 * self._film(config.dim).critical_wavenumber(lambda _: least)
        thickness = self.recipes[potential].per_feature / fastest if fastest else inf
        found = super().thicknesses(config, potential, feature)
        return found | {"the ripple that the stress grows fastest": thickness}

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        gamma, up, tilt = config.anisotropy.build(config.dim), np.eye(config.dim)[-1], 1e-6

        def stiffness(along: Floats) -> float:
            gradients = gamma.gradient(np.column_stack([up + tilt * along, up - tilt * along]))
            return float(self.surface_energy * along @ gradients @ [1, -1] / (2 * tilt))

        if wavenumber := self._film(config.dim).critical_wavenumber(stiffness):
            yield (
                "on a thick film, ripples grow above the critical wavelength "
                f"{with_unit(2 * pi / wavenumber, 'm')}"
            )
