"""Solidification of a dilute binary alloy.

∂c/∂t = DΔc in the melt, with c_s = kc_l, T = T_m + mc_l + Γκ_γ and (1 − k)c_l V = −D ∂c/∂n on the
front.

The solver's w is 0 in a melt at the solidus temperature, of composition c∞/k, and −1 in a melt of
the nominal composition c∞. The solver's temperature is measured from the solidus, in units of the
freezing range.
"""

import math
from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.formula.evaluation import at_points, parsed
from anisophase.base.formula.tree import spelled
from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.domain import LEAD, STRIDE
from anisophase.config.schema.formulas import dimension_fault
from anisophase.config.schema.material import TEMPERATURE_KEYS
from anisophase.geometry.features import feature_length, front_position, in_crystal
from anisophase.geometry.sampling import extremes, scattered_points
from anisophase.materials.growth import LARGEST_DRIVE, expected_tip, seed_share, unstable_speeds
from anisophase.materials.processes.process import DistanceRecipe, Process, Recipe
from anisophase.problem.coefficients import Conservation
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales, Shown, Unit, with_unit

_PECLET, _PER_MEAN_LENGTH = 0.06, 1 / 3  # the band's thickness over D/V, and over √(d₀D/V)
_TEMPERATURE_MARGIN = 0.05  # the share of the freezing range that the warnings tolerate
_TRAPPING_LENGTH = 2e-8  # in m: the D/V below which a real interface traps 5% of the solute
_LEAST_LEAD = 3  # diffusion lengths of melt that a moving box should keep ahead of its front


class AlloySolidification(Process):
    """Solidification that is limited by the diffusion of a solute, at an imposed temperature."""

    crystal = -1
    melt: ClassVar = {"u": 1.0, "w": -1.0}
    recipes: ClassVar = {"quartic": Recipe(per_feature=1 / 14, spacing=0.33, tolerance=1e-3)}
    distance_recipe = DistanceRecipe(spacing=0.95, tolerance=8e-3)

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        given, slope = dict(data), data.liquidus_slope
        self.diffusivity: float = given["diffusivity"]
        self.gibbs_thomson: float = given["gibbs_thomson"] or (
            data.surface_energy * data.melting_point / data.latent_heat
        )
        self._partition: float = data.partition_coefficient
        self.liquidus: float = data.melting_point + slope * data.composition
        self.freezing_range: float = slope * data.composition * (1 - 1 / self._partition)
        self.unit_undercooling = self.freezing_range
        self.solidus = self.liquidus - self.freezing_range
        self.capillary_length = self.gibbs_thomson / self.freezing_range  # on the solidus
        if data.undercooling is None:  # w varies along a front by far less than across it
            self.w_tolerance = 4e-4

    @property
    def temperature(self) -> float | str:
        """The imposed temperature in K, as a number or a formula."""
        data = self._data
        if pulled := data.directional:
            return f"{self.liquidus!r} + {pulled.gradient!r}*(x - {pulled.speed!r}*t)"
        if data.undercooling is not None:
            return float(self.liquidus - data.undercooling)
        given: float | str = data.temperature
        return spelled(parsed(given).tree) if isinstance(given, str) else given

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        kelvins, solidus, span = self.temperature, self.solidus, self.freezing_range
        is_formula = isinstance(kelvins, str)
        return {
            "equation": "cahn_hilliard",
            "alpha": self.capillary_length,
            "theta": 0.5,
            "mobility": self.diffusivity,
            "heat_capacity": 1.0,
            "solute": {
                "partition": self._partition,
                "solid_share": (self._data.solid_diffusivity or 0) / self.diffusivity,
                "temperature": f"(({kelvins}) - {solidus!r})/{span!r}"
                if is_formula
                else (float(kelvins) - solidus) / span,
            },
        }

    def band_keys(self, *, potential: str, coupling: object) -> dict[str, object]:
        return {"coupling": "thin_interface", "band_correction": False}

    def time_scale(self, length: float) -> float:
        return length**2 / self.diffusivity

    @property
    def fields(self) -> Mapping[str, Shown]:
        unit = self._data.composition_unit or ""
        return {
            "w": Shown("melt composition", "c_l", unit),
            "composition": Shown("composition", "c", unit),
            "temperature": Shown("temperature", "T", "K"),
        }

    def scales(self, basic: Scales, inside: int) -> Scales:
        name, on_solidus = self.fields["w"].unit, self._data.composition / self._partition
        jump = (1 - self._partition) * on_solidus  # of the composition, at a front on the solidus
        fields = {
            "w": Unit(name, jump, zero=on_solidus),
            "composition": Unit(name, on_solidus),
            "temperature": Unit("K", self.freezing_range, zero=self.solidus),
        }
        return replace(basic, content=jump, drive=self.freezing_range, fields=fields)

    def laws(self, config: Config, scales: Scales, balance: Conservation | None) -> Iterable[Law]:
        from anisophase.models.alloy import Alloy
        from anisophase.models.alloy_melt import AlloyMelt

        assert balance and config.model.solute
        alloy = Alloy.of(balance, scales, **dict(config.model.solute))
        is_pulled, is_box = bool(self._data.directional), config.domain.coarse is None
        return [AlloyMelt(alloy, is_pulled=is_pulled, is_box=is_box)]

    def _temperature_at(self, points: Floats, time: float) -> Floats:
        return at_points(str(self.temperature), points, time)

    def start_keys(self, config: Config) -> dict[str, object]:
        """The crystal behind the steady front, if a steady profile is asked for with no shapes."""
        if config.initial.composition != "steady" or not config.initial.is_empty:
            return {}
        return {"shapes": [{"kind": "level_set", "formula": f"{self._steady_front!r} - x"}]}

    def start_w(self, config: Config) -> float | str | None:
        initial = config.initial
        if initial.composition != "steady":
            return None if initial.from_run and not initial.composition else -1.0
        # The distance ahead of the front, with the rounded corner that a band gives it.
        ahead, band = f"(x - ({front_position(config)!r}))", config.model.epsilon / math.sqrt(2)
        distance = f"max({ahead}, 0) + {band!r}*log(1 + exp(-abs({ahead})/{band!r}))"
        return f"exp(-({distance})/{self.diffusivity / self._data.directional.speed!r}) - 1"

    @property
    def _steady_front(self) -> float:
        """The x of the solidus isotherm at t = 0."""
        return float(-self.freezing_range / self._data.directional.gradient)

    def _scaled_undercooling(self, temperature: float) -> float:
        """The undercooling, scaled and clipped to be 0 on the liquidus and 1 on the solidus."""
        return float(np.clip((self.liquidus - temperature) / self.freezing_range, 0, 1))

    def _liquid_concentration(self, temperature: float) -> float:
        """The composition on the liquidus at this temperature, over c∞/k."""
        return self._partition + (1 - self._partition) * self._scaled_undercooling(temperature)

    def _supersaturation(self, temperature: float) -> float:
        return self._scaled_undercooling(temperature) / self._liquid_concentration(temperature)

    def _tip_speed(self, config: Config, temperature: float) -> float:
        tip = expected_tip(
            config.anisotropy.build(config.dim),
            undercooling=self._supersaturation(temperature),
            # With no diffusion in the solid, the tip is selected as if d₀ were half as large.
            capillary_length=self.capillary_length / self._liquid_concentration(temperature) / 2,
            diffusivity=self.diffusivity,
            attachment=math.inf,
        )
        return tip.speed if tip else 0.0

    def _front(self, config: Config, feature: float) -> tuple[float, float]:
        """Estimate the temperature and the speed of the foremost tips."""
        if pulled := self._data.directional:
            # The tips lag behind the liquidus by the undercooling that a free dendrite needs for
            # the pulling speed, and by one diffusion length more.
            colder = self.liquidus - self.freezing_range * np.geomspace(1e-3, 1, 32)
            count = bisect(colder, pulled.speed, key=partial(self._tip_speed, config))
            if count == len(colder) or config.initial.composition == "steady":
                return self.solidus, pulled.speed
            lag = pulled.gradient * self.diffusivity / pulled.speed
            return max(colder[count] - lag, self.solidus), pulled.speed
        end = config.time.end
        coldest = max(min(extremes(config, self.temperature, None, end), default=0), self.solidus)
        speed = self._tip_speed(config, coldest)
        if isinstance(self.temperature, str):  # it may be coldest where or when nothing grows
            at_first = self._tip_speed(config, self.liquidus - self._initial_undercooling(config))
            speed = min(speed, max(at_first, 2 * max(config.domain.lengths) / end))
        # A seed grows faster during its initial transient, which may last for all of a short run.
        transient_time = max(end, self.time_scale(feature / 2))
        seed_speed = (
            math.sqrt(self._supersaturation(coldest) * self.diffusivity / transient_time) / 2
        )
        return coldest, max(speed, seed_speed)

    def _initial_temperatures(self, config: Config) -> tuple[Floats, Floats]:
        """Samples of the initial temperature in the crystal, and in the melt."""
        points = scattered_points(config, None, 4096)
        kelvins, is_solid = self._temperature_at(points, 0.0), in_crystal(config, points)
        return kelvins[is_solid & np.isfinite(kelvins)], kelvins[~is_solid & np.isfinite(kelvins)]

    def _initial_undercooling(self, config: Config) -> float:
        if config.initial.composition == "steady":
            return 0.0
        return float(
            self.liquidus - self._initial_temperatures(config)[1].min(initial=self.liquidus)
        )

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        undercooling = self._initial_undercooling(config)
        if config.nucleation:  # seeds may appear only when the melt is coldest
            undercooling = max(self.liquidus - self._front(config, feature)[0], undercooling)
        critical_radii = feature * undercooling / self.gibbs_thomson / (config.dim - 1)
        share = seed_share(critical_radii, potential, least=self.recipes[potential].per_feature)
        found = {"the smallest initial feature": share * feature}
        temperature, speed = self._front(config, feature)
        if speed:
            capillary = self.capillary_length / self._liquid_concentration(temperature)
            diffusion_length = self.diffusivity / speed
            found["the diffusion length"] = _PECLET * diffusion_length
            found["the expected tip radius"] = _PER_MEAN_LENGTH * math.sqrt(
                capillary * diffusion_length
            )
        if undercooling:
            found["the largest undercooling"] = LARGEST_DRIVE * self.gibbs_thomson / undercooling
        return found

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        yield f"the alloy's liquidus {self.liquidus:.6g} K, and its solidus {self.solidus:.6g} K"
        temperature, speed = self._front(config, feature)
        if self._data.directional:
            yield from self._numbers_of_pulling(speed)
            return
        capillary = self.capillary_length / self._liquid_concentration(temperature)
        yield (
            f"at {temperature:.6g} K, the supersaturation is "
            f"{self._supersaturation(temperature):.3g} and the capillary length d0 = "
            f"{with_unit(capillary, 'm')}"
        )
        if speed:
            yield (
                f"tips should grow at roughly {with_unit(speed, 'm/s', 2)}, with the diffusion "
                f"length D/V = {with_unit(self.diffusivity / speed, 'm')}"
            )

    def _numbers_of_pulling(self, speed: float) -> Iterator[str]:
        """The lengths of the steady flat front, and whether it is stable at the pulling speed."""
        yield f"the capillary length on the solidus, d0 = {with_unit(self.capillary_length, 'm')}"
        yield f"the diffusion length, D/V = {with_unit(self.diffusivity / speed, 'm')}"
        start = with_unit(self._steady_front, "m")
        yield f"the steady flat front lies on the solidus, which starts at x = {start}"
        thermal = self.freezing_range / self._data.directional.gradient
        constitutional = self.diffusivity / thermal
        yield (
            "the melt ahead of that front is constitutionally undercooled above the speed "
            f"{with_unit(constitutional, 'm/s')}"
        )
        unstable = unstable_speeds(
            partition=self._partition, capillary=self.capillary_length / thermal
        )
        theory = "by Mullins and Sekerka's theory, without anisotropy or solid diffusion"
        if unstable is None:
            yield f"{theory}, capillarity keeps it stable at any speed"
            return
        lowest, highest = (constitutional * each for each in unstable)
        yield (
            f"{theory}, it is unstable from {with_unit(lowest, 'm/s')} to "
            f"{with_unit(highest, 'm/s')}"
        )
        fate = "break into cells or dendrites" if lowest < speed < highest else "stay flat"
        yield f"so at the pulling speed of {with_unit(speed, 'm/s')}, the front should {fate}"

    def mistakes(self, config: Config) -> Iterator[Mistake]:
        yield from super().mistakes(config)
        data, domain, initial = self._data, config.domain, config.initial
        if "potential" in config.model.model_fields_set and config.model.potential != "quartic":
            yield Mistake(
                ("model", "potential"), "an alloy has only the quartic potential. Remove this key."
            )
        fault = isinstance(data.temperature, str) and dimension_fault(data.temperature, domain.dim)
        if fault:
            yield Mistake(("material", "temperature"), fault)
        elif min(extremes(config, self.temperature, None, 0), default=1) <= 0:
            key = next(key for key in TEMPERATURE_KEYS if getattr(data, key) is not None)
            yield Mistake(
                ("material", key), "the initial temperature is below absolute zero. Check its unit."
            )
        elif not isinstance(self.temperature, str) and self.temperature <= self.solidus:
            yield Mistake(
                ("material", "temperature" if data.undercooling is None else "undercooling"),
                f"{self.freezing_range:.4g} K or more below the liquidus, the melt can freeze "
                "without rejecting solute, and nothing in this model limits its speed. Use a "
                "smaller undercooling, or a higher temperature.",
            )
        if data.directional and (domain.wedge or "x" in domain.periodic):
            key = "wedge" if domain.wedge else "periodic"
            yield Mistake(
                ("domain", key),
                "material.directional has its gradient in x, so the box cannot be a wedge or be "
                "periodic in x. Remove that setting.",
            )
        elif data.directional and domain.follow not in (None, "x"):
            yield Mistake(
                ("domain", "follow"), "material.directional pulls along x. Set domain.follow to x."
            )
        elif initial.composition == "steady":
            yield from self._mistakes_of_steady(config)

    def _mistakes_of_steady(self, config: Config) -> Iterator[Mistake]:
        key, initial, domain = ("initial", "composition"), config.initial, config.domain
        if not self._data.directional:
            yield Mistake(key, "only material.directional has a steady profile. Remove it.")
        elif initial.is_empty and initial.constant is None:
            if not domain.lower[0] < self._steady_front < domain.upper[0]:
                place = with_unit(self._steady_front, "m")
                cause = f"the steady front is on the solidus, at x = {place}, outside the domain."
                yield Mistake(key, f"{cause} Move the domain there; the liquidus is at x = 0.")
        elif not np.isfinite(front_position(config)):
            remedy = (
                "Give shapes with a front that spans the domain, or remove the shapes to get a "
                "flat front on the solidus."
            )
            yield Mistake(key, f"the steady profile lies ahead of a flat front. {remedy}")

    def warnings(self, config: Config) -> Iterator[str]:
        crystal, melt = self._initial_temperatures(config)
        domain, pulled = config.domain, self._data.directional
        margin = _TEMPERATURE_MARGIN * self.freezing_range
        if config.initial.is_empty and not config.nucleation:
            yield (
                "initial.shapes: there is no crystal, and none forms by itself. Give a seed "
                "crystal here, or add nucleation."
            )
        elif config.initial.composition == "steady":
            front = front_position(config)
            if abs(front - self._steady_front) * pulled.gradient > margin:
                yield (
                    f"initial.composition: the front is at x = {with_unit(front, 'm')}, but it is "
                    f"steady only on the solidus, at {with_unit(self._steady_front, 'm')}. Move "
                    "the front there."
                )
        elif crystal.max(initial=0) > self.liquidus + margin:
            yield (
                f"initial.shapes: the crystal reaches {crystal.max():.6g} K, above the liquidus, "
                "so it melts back. The model holds only for freezing. Move the crystal to where "
                "it is colder, or lower the temperature."
            )
        elif melt.min(initial=np.inf) < self.solidus - margin and not config.initial.from_run:
            yield (
                f"material: the melt starts at {melt.min():.6g} K, below the solidus, where "
                "nothing in this model limits a front's speed. Move the melt to where it is "
                "warmer, or raise the temperature."
            )
        speed = self._front(config, feature_length(config))[1]
        if speed * _TRAPPING_LENGTH > self.diffusivity:
            yield (
                f"material: at {with_unit(speed, 'm/s', 2)} the diffusion length D/V is only "
                f"{with_unit(self.diffusivity / speed, 'm', 2)}, near the width of a real "
                "interface. A real front then traps solute, which this model leaves out, so it "
                "gives too much segregation. Use the partition_coefficient and liquidus_slope "
                "that hold at this speed."
            )
        if domain.follow and pulled:
            length = domain.lengths[0]
            lead = np.fmin(domain.upper[0] - front_position(config), LEAD * length)
            lead -= STRIDE * length / config.coarse_cells[0]
            if (lengths := lead * pulled.speed / self.diffusivity) < _LEAST_LEAD:
                yield (
                    f"domain.follow: the melt ahead of the front is as short as {lengths:.2g} "
                    "D/V, so the box cuts off the solute layer ahead of the front. Make the box "
                    f"longer, so that it holds {_LEAST_LEAD} diffusion lengths D/V of melt or "
                    "more."
                )
