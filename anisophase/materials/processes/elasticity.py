"""The processes with `material.elasticity`: their scaled law, their lengths and their limits."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from math import inf, pi

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.base.arrays import Floats
from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.elasticity import ElasticityConfig, StiffnessConfig
from anisophase.geometry.features import feature_length, in_crystal
from anisophase.geometry.sampling import scattered_points
from anisophase.materials.processes.curvature_flow import CurvatureFlow
from anisophase.materials.processes.precipitation import Precipitation
from anisophase.materials.processes.process import Process
from anisophase.materials.processes.surface_diffusion import SurfaceDiffusion
from anisophase.problem.coefficients import Conservation
from anisophase.problem.fields import tensor_components
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales, Shown, Unit, with_unit

_KEY = ("material", "elasticity")
# The band's thickness over σ/W for a flat layer's energy W, and for its spread over the directions.
_PER_ENERGY, _PER_SPREAD = 0.3, 0.12
_NEGLIGIBLE = 1e-6  # of the surface energy; the moduli then probably lack their unit


def _tensor(stiffness: StiffnessConfig, dim: int) -> Floats:
    """C_ijkl, for plane strain in 2d."""
    (normal, shear), one = (x[:dim, :dim] for x in stiffness.moduli()), np.eye(dim)
    of_shear = np.einsum("ij,ik,jl->ijkl", shear, one, one)
    return np.asarray(
        np.einsum("ik,ij,kl->ijkl", normal, one, one) + of_shear + of_shear.transpose(0, 1, 3, 2)
    )


def _is_invariant(tensor: Floats, rotation: Floats) -> bool:
    turned = tensor
    for _ in range(tensor.ndim):
        turned = np.tensordot(turned, rotation, axes=(0, 1))
    return bool(np.abs(turned - tensor).max() <= 1e-9 * np.abs(tensor).max())


class Elastic(Process):
    """What elasticity adds to the process that follows this class among a subclass's bases."""

    has_empty_surroundings = False

    @cached_property
    def _given(self) -> ElasticityConfig:
        given: ElasticityConfig = self._data.elasticity
        return given

    @property
    def _crystal_stiffness(self) -> StiffnessConfig:
        return self._given.crystal_stiffness or self._given.stiffness

    def _misfit(self, dim: int) -> Floats:
        misfit = self._given.misfit
        return misfit * np.eye(dim) if isinstance(misfit, float) else np.array(misfit)

    def _applied_strain(self, dim: int) -> Floats:
        return np.array(self._given.applied_strain or np.zeros((dim, dim)))

    def _units(self, scales: Scales) -> tuple[float, float]:
        """The solver's units of strain and of stress. Checkpoints depend on the first."""
        strain = np.abs([self._misfit(scales.dim), self._applied_strain(scales.dim)]).max()
        return float(strain), float(scales.tension / scales.length / strain)

    @property
    def fields(self) -> Mapping[str, Shown]:
        return {
            **super().fields,
            "displacement": Shown("displacement", "|d|", "m"),
            "stress": Shown("stress", "σ_vM", "Pa"),
        }

    def scales(self, basic: Scales, inside: int) -> Scales:
        scales = super().scales(basic, inside)
        stress = Unit("Pa", self._units(scales)[1])
        of_stress = dict.fromkeys(tensor_components("stress", scales.dim), stress)
        return replace(scales, fields={**scales.fields, **of_stress})

    def turns_with_grains(self, config: Config) -> bool:
        skew = np.linalg.qr(np.random.default_rng(0).normal(size=(config.dim,) * 2))[0]
        tensors = self._misfit(config.dim), _tensor(self._crystal_stiffness, config.dim)
        return not all(_is_invariant(tensor, skew) for tensor in tensors)

    def laws(self, config: Config, scales: Scales, balance: Conservation | None) -> Iterable[Law]:
        from anisophase.models.elasticity.density import Body, Solid
        from anisophase.models.elasticity.terms import Elasticity

        given, dim, (strain, stress) = self._given, config.dim, self._units(scales)

        def solid(stiffness: StiffnessConfig) -> Solid:
            normal, shear = (moduli * strain / stress for moduli in stiffness.moduli())
            return Solid(normal, shear, misfit=np.zeros((dim, dim)))

        body = Body(
            crystal=replace(solid(self._crystal_stiffness), misfit=self._misfit(dim) / strain),
            surroundings=None if self.has_empty_surroundings else solid(given.stiffness),
            turns_with_grains=self.turns_with_grains(config),
        )
        if substrate := given.substrate:
            below = solid(substrate.stiffness or given.stiffness)
            body = replace(body, substrate=below, substrate_top=substrate.top / scales.length)
        law = Elasticity(
            body,
            applied_strain=self._applied_strain(dim) / strain,
            free_sides=tuple(map(config.domain.side, given.free_sides)),
            clamped_sides=tuple(map(config.domain.side, given.clamped_sides)),
            inside=config.initial.inside,
            unit=Unit("m", strain * scales.length),
        )
        return [*super().laws(config, scales, balance), law]

    def _layer(self, dim: int, normal: Floats) -> tuple[float, Floats]:
        """The work per volume to add crystal to a thin, flat layer, and that layer's stress."""
        stiffness, applied = _tensor(self._crystal_stiffness, dim), self._applied_strain(dim)
        outer_stress = np.tensordot(_tensor(self._given.stiffness, dim), applied)
        outer_stress *= not self.has_empty_surroundings
        strain = applied - self._misfit(dim)
        acoustic = np.einsum("ijkl,j,l->ik", stiffness, normal, normal)
        jump = np.linalg.solve(acoustic, (outer_stress - np.tensordot(stiffness, strain)) @ normal)
        strain = strain + np.outer(jump, normal)
        stress = np.tensordot(stiffness, strain)
        energy = (np.sum(stress * strain) - np.sum(outer_stress * applied)) / 2
        return float(energy - jump @ outer_stress @ normal), stress

    def _layer_energies(self, dim: int) -> Floats:
        """That work in J/m³, for normals in all directions."""
        normals = np.column_stack([np.eye(dim), unit_vectors(dim, 64)]).T
        return np.array([self._layer(dim, normal)[0] for normal in normals])

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        found = super().thicknesses(config, potential, feature)
        return found | {"the elastic energy": self._elastic_thickness(config, potential)}

    def _elastic_thickness(self, config: Config, potential: str) -> float:
        energies = self._layer_energies(config.dim) / self.surface_energy
        most = max(np.abs(energies).max() / _PER_ENERGY, np.ptp(energies) / _PER_SPREAD)
        return float(1 / most) if most else inf

    def _energy_ratio(self, config: Config, feature: float) -> float:
        return float(np.abs(self._layer_energies(config.dim)).max() * feature / self.surface_energy)

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        yield f"elastic over surface energy W*R/sigma = {self._energy_ratio(config, feature):.3g}"
        if self._given.stiffness.c44 and isinstance(misfit := self._given.misfit, float) and misfit:
            ratio = misfit**2 * self._given.stiffness.c44 * feature / self.surface_energy
            yield f"L = misfit^2*c44*R/sigma = {ratio:.3g}"

    def warnings(self, config: Config) -> Iterator[str]:
        yield from super().warnings(config)
        if 0 < (ratio := self._energy_ratio(config, feature_length(config))) < _NEGLIGIBLE:
            yield (
                f"material.elasticity: the elastic energy is only {ratio:.1g} of the surface "
                "energy, so it has no effect. A modulus without a unit is in Pa; write 100 GPa."
            )

    def mistakes(self, config: Config) -> Iterator[Mistake]:
        of_keys = list(self._key_mistakes(config))
        yield from of_keys or self._body_mistakes(config)
        if not of_keys:
            yield from super().mistakes(config)

    def _key_mistakes(self, config: Config) -> Iterator[Mistake]:
        """The values that do not suit the domain or the process."""
        given, domain, dim = self._given, config.domain, config.dim
        for key in ("misfit", "applied_strain"):
            if isinstance(rows := getattr(given, key), tuple) and len(rows) != dim:
                plane = " A 2d run is in plane strain." * (dim == 2)
                remedy = f"the domain is {dim}d.{plane} Give a {dim} × {dim} matrix."
                yield Mistake((*_KEY, key), remedy)
        free = set()
        for key in ("free_sides", "clamped_sides"):
            for name in getattr(given, key):
                try:
                    side = domain.side(name)
                except ValueError as error:
                    yield Mistake((*_KEY, key), str(error))
                    continue
                if key == "free_sides":
                    free.add(side)
                elif side in free:
                    yield Mistake((*_KEY, key), f"{side} is in free_sides too. Remove it from one.")
        if given.substrate and not domain.lower[-1] < given.substrate.top < domain.upper[-1]:
            ends = " and ".join(with_unit(x[-1], "m") for x in (domain.lower, domain.upper))
            remedy = f"it lies outside the domain. Give a {'xyz'[dim - 1]} between {ends}."
            yield Mistake((*_KEY, "substrate", "top"), remedy)
        if given.crystal_stiffness and self.has_empty_surroundings:
            remedy = "in surface diffusion, `stiffness` is the crystal's. Remove this key."
            yield Mistake((*_KEY, "crystal_stiffness"), remedy)

    def _body_mistakes(self, config: Config) -> Iterator[Mistake]:
        """The reasons why the body as a whole cannot be solved for."""
        if motion := self._unheld_motion(config):
            yield Mistake(
                (*_KEY, "free_sides"),
                f"nothing holds the body, which could {motion}. Take a side out of this list, so "
                "that it slides, or name one in clamped_sides.",
            )
        if config.domain.wedge and not self._has_diagonal_mirror(config):
            yield Mistake(
                ("domain", "wedge"),
                "the x–y diagonal is no mirror of material.elasticity, whose strains, sides or "
                "substrate tell x from y. Remove this key, and solve the whole box.",
            )
        if config.has_boundaries and self.turns_with_grains(config):
            yield Mistake(
                _KEY,
                "grain boundaries feel no elastic force, so all grains must be elastically alike. "
                "Give an isotropic stiffness and one number as the misfit, or remove "
                "material.boundary_energy.",
            )

    def _has_diagonal_mirror(self, config: Config) -> bool:
        given, dim = self._given, config.dim
        mirror = np.eye(dim)[[1, 0, 2][:dim]]
        for names in (given.free_sides, given.clamped_sides):
            sides = set(map(config.domain.side, names))
            # The wedge has only the sides x+ and y− of the four.
            if ("y+" in sides and "x+" not in sides) or ("x-" in sides and "y-" not in sides):
                return False
        strains = self._misfit(dim), self._applied_strain(dim)
        return all(_is_invariant(x, mirror) for x in strains) and not (given.substrate and dim == 2)

    def _unheld_motion(self, config: Config) -> str:
        """A rigid motion that the sides and the periods allow, in words, or else ""."""
        domain, dim, given = config.domain, config.dim, self._given
        if given.clamped_sides:
            return ""
        free = set(map(domain.side, given.free_sides))
        if mesh := domain.coarse:
            loose = {tuple(facet) for side in free for facet in mesh.boundaries[side].tolist()}
            facets = [facet for facet in mesh.outer_facets.tolist() if tuple(facet) not in loose]
            corners = (mesh.points[facets] - domain.lower).reshape(-1, dim, dim) / domain.lengths[0]
            normals = np.linalg.svd(corners - corners[:, :1])[2][:, -1]
            points, normals = corners.reshape(-1, dim), np.repeat(normals, dim, axis=0)
        else:
            is_held = [name in domain.periodic or {f"{name}-", f"{name}+"} - free for name in "xyz"]
            held = [axis for axis in range(dim) if is_held[axis] or (domain.wedge and axis < 2)]
            points = np.tile(np.vstack([np.zeros(dim), np.eye(dim)]), (len(held), 1))
            normals = np.repeat(np.eye(dim)[held], dim + 1, axis=0)
        turns = [
            points[:, i] * normals[:, j] - points[:, j] * normals[:, i] for i, j in _planes(dim)
        ]
        motions = np.column_stack([normals, *turns])
        for words, part in (("glide", normals), ("turn", motions)):
            sizes, directions = np.linalg.eigh(part.T @ part)
            if sizes[0] <= 1e-9 * sizes[-1]:
                axis = "xyz"[np.abs(directions[:dim, 0]).argmax()]
                return f"glide along {axis}" if words == "glide" else "turn as a whole"
        return ""


def _planes(dim: int) -> Iterable[tuple[int, int]]:
    return combinations(range(dim), 2)


class ElasticCurvatureFlow(Elastic, CurvatureFlow):
    """Curvature flow in a solid: the elastic energy takes away from the driving force."""


class ElasticPrecipitation(Elastic, Precipitation):
    """Coherent precipitation: the elastic energy raises the solubility, as curvature does."""

    def supersaturation_at_rest(self, config: Config) -> float:
        mean_energy = float(self._layer_energies(config.dim).mean())
        return self.capillary_length * mean_energy / self.surface_energy

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        at_rest = self.supersaturation_at_rest(config)
        yield f"the strain takes up a supersaturation of about {at_rest:.3g}"


class ElasticSurfaceDiffusion(Elastic, SurfaceDiffusion):
    """Surface diffusion on a stressed solid, whose long ripples grow."""

    has_empty_surroundings = True

    def _critical_wavenumber(self, config: Config) -> float:
        """Asaro, Tiller and Grinfeld's, for a thick film whose normal is the last axis, and γ = 1.

        A ripple along t gives the traction σt. The surface yields to that by the inverse of Barnett
        and Lothe's tensor, which is E/(2 − 2ν²) along the surface of an isotropic solid.
        """
        dim, found = config.dim, []
        stiffness, up = _tensor(self._crystal_stiffness, dim), np.eye(dim)[-1]
        stress = self._layer(dim, up)[1]
        for turn in np.linspace(0, pi, 1 if dim == 2 else 24, endpoint=False):
            along = np.array([np.cos(turn), np.sin(turn), 0])[:dim]
            angles = np.linspace(0, pi, 64, endpoint=False)[:, None]
            m = np.cos(angles) * along + np.sin(angles) * up
            n = np.cos(angles) * up - np.sin(angles) * along
            mm, mn, nn = (
                np.einsum("ai,ijkl,al->ajk", first, stiffness, second)
                for first, second in ((m, m), (m, n), (n, n))
            )
            impedance = (mm - mn @ np.linalg.solve(nn, mn.transpose(0, 2, 1))).mean(axis=0)
            found.append(stress @ along @ np.linalg.solve(impedance, stress @ along))
        return float(max(found)) / self.surface_energy

    def _elastic_thickness(self, config: Config, potential: str) -> float:
        fastest = 3 / 4 * self._critical_wavenumber(config)
        return self.recipes[potential].per_feature / fastest if fastest else inf

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield from super().numbers(config, feature)
        if wavenumber := self._critical_wavenumber(config):
            length = with_unit(2 * pi / wavenumber, "m")
            isotropic = " of isotropic surface energy" * (config.anisotropy.kind != "isotropic")
            yield f"critical wavelength of a thick film{isotropic} {length}"

    def _body_mistakes(self, config: Config) -> Iterator[Mistake]:
        yield from super()._body_mistakes(config)
        if (config.initial.shapes or config.initial.formula) and not self._is_attached(config):
            yield Mistake(
                _KEY,
                "nothing holds the crystal. Its surroundings are empty, and it touches no side "
                "that slides, is clamped or is periodic, so it has no stress. Let it reach such a "
                "side, or remove this section.",
            )

    def _is_attached(self, config: Config) -> bool:
        domain = config.domain
        free = set(map(domain.side, self._given.free_sides))
        sides = [*domain.sides, *(f"{axis}-" for axis in domain.periodic)]
        samples = (scattered_points(config, side, 20_000) for side in sides if side not in free)
        return any(in_crystal(config, points).any() for points in samples)
