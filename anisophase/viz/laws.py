"""What the diagnostics say about the laws that a run must keep."""

from dataclasses import dataclass

import numpy as np

from anisophase.config import Config
from anisophase.materials.scales import scales_of
from anisophase.problem.columns import unit_of
from anisophase.viz.mirrors import Array
from anisophase.viz.run import Run

# Relative to the size of the energy. A step is solved to 1e-7 in u, not exactly.
ENERGY_TOLERANCE = 1e-8
MASS_TOLERANCE = 1e-9  # relative to |Ω|
SOLUTE_TOLERANCE = 1e-10  # relative to all of it
HEAT_TOLERANCE = 1e-6  # relative to the heats that are balanced


@dataclass(frozen=True)
class Verdict:
    holds: bool | None  # None if the law does not apply, or cannot be checked
    summary: str
    detail: str


def column(run: Run, name: str) -> Array:
    """A column of the diagnostics; all NaN if the table lacks it."""
    rows = len(next(iter(run.diagnostics.values()), ()))
    return run.diagnostics.get(name, np.full(rows, np.nan))


def energy_margins(run: Run) -> Array:
    """lyapunov[n−1] − lyapunov[n] − dissipation[n] in row n, over the size of the energy.

    It is NaN where the row before is not the step before.
    """
    lyapunov = column(run, "lyapunov")
    sizes = np.abs([lyapunov, column(run, "energy")])
    size = sizes[np.isfinite(sizes)].max(initial=0) or 1.0
    margins = np.diff(-lyapunov, prepend=np.nan) - column(run, "dissipation")
    follows = np.diff(column(run, "step"), prepend=np.nan) == 1
    return np.where(follows, margins / size, np.nan)


def mass_drift(run: Run) -> Array:
    """The change of (U, 1) since the first row, over |Ω|."""
    mass = column(run, "mass")
    return (mass - mass[:1]) / run.config.domain.volume


def heat_gain(run: Run) -> Array:
    """The heat that has entered the domain since the first row."""
    heat = column(run, "sensible_heat") - column(run, "latent_heat")
    return heat - heat[:1]


def solute_drift(run: Run) -> Array:
    """The share of the first solute that is not accounted for."""
    solute = column(run, "solute")
    return (solute - run.diagnostics.get("solute_inflow", 0.0)) / solute[:1] - 1


def conserves_mass(config: Config) -> bool:
    model = config.model
    is_closed = model.equation == "cahn_hilliard" and not (
        config.prescribes_w or model.heat_capacity
    )
    return is_closed and model.coupling != "one_sided" and not config.counts_inflow


def keeps_solute(run: Run) -> bool:
    """Whether the run has a solute, and its table accounts for all that enters."""
    config = run.config
    is_open = not config.material and (config.counts_inflow or config.prescribes_w)
    return bool(config.model.solute) and not is_open


def energy_verdict(run: Run) -> Verdict:
    if not run.config.model.has_energy_law:
        detail = (
            "An energy law says that the free energy falls in every step. The thin-interface "
            "coupling does not derive from a free energy, so there is none to check. That is "
            "expected, and not a fault of the run."
        )
        if run.config.model.coupling != "thin_interface":
            detail = (
                "An energy law says that the free energy falls in every step. This run is solved "
                "for the distance from the interface, and that scheme does not guarantee it. Set "
                "model.unknown: u for a scheme that does."
            )
        return Verdict(None, "This model has no energy law.", detail)
    margins = energy_margins(run)[1:]
    known = np.isfinite(margins)
    if not known.any():
        return Verdict(
            None,
            "The energy law cannot be checked.",
            "diagnostics.csv lacks the energies of two successive steps.",
        )
    worst = int(np.where(known, margins, np.inf).argmin())
    detail = (
        "The law says that the free energy falls in each step by at least what the step "
        f"dissipates. The worst margin is {margins[worst]:.2e} of the energy's size, at step "
        f"{column(run, 'step')[worst + 1]:.0f}. A margin below {-ENERGY_TOLERANCE:g} breaks the "
        "law."
    )
    if broken := np.count_nonzero(margins < -ENERGY_TOLERANCE):
        summary = f"The energy law is broken in {broken:,} of {len(margins):,} steps."
        return Verdict(False, summary, detail)
    if not known.all():
        summary = f"The energy law cannot be checked in {np.count_nonzero(~known):,} of the rows."
        return Verdict(None, summary, detail)
    return Verdict(True, "The energy law holds at every step.", detail)


def inflow_verdict(run: Run) -> Verdict:
    """Whether the content has changed by just what flowed in."""
    config, content, inflow = run.config, column(run, "content"), column(run, "inflow")
    name = "heat" if config.model.heat_capacity else "mass"
    if config.model.coupling == "one_sided":
        return Verdict(
            None,
            f"The {name} balances only to first order.",
            "The one-sided coupling leaves an imbalance that shrinks with the time step.",
        )
    defect = np.abs(content - content[:1] - inflow + inflow[:1])
    if len(defect) < 2 or not np.isfinite(defect).all():
        return Verdict(
            None,
            f"The {name} cannot be checked.",
            "diagnostics.csv lacks the numbers for this check.",
        )
    drift = defect.max() / (config.model.theta * config.domain.volume + np.abs(content).max())
    # Where w is prescribed, each step may leave the solver's tolerance unaccounted for.
    limit = 1e-7 * len(defect) if config.prescribes_w else MASS_TOLERANCE
    holds = bool(drift <= limit)
    summary = f"The {name} {'balances' if holds else 'does not balance'} what flowed in."
    return Verdict(
        holds, summary, f"The largest relative imbalance is {drift:.2e}; the limit is {limit:.2g}."
    )


def mass_verdict(run: Run) -> Verdict:
    if run.config.counts_inflow:
        return inflow_verdict(run)
    if run.config.is_all_grains:
        return Verdict(
            None,
            "The grains fill the domain.",
            "Their total volume is therefore fixed, and there is no balance to check.",
        )
    if not conserves_mass(run.config):
        reason = (
            "w is prescribed on the boundary" if run.config.prescribes_w else "the melt can freeze"
        )
        reason = (
            "the Allen–Cahn equation does not conserve mass"
            if run.config.model.equation == "allen_cahn"
            else reason
        )
        return Verdict(
            None, "Mass is free to change.", f"No conservation law applies, since {reason}."
        )
    drift = np.abs(mass_drift(run))
    if len(drift) < 2 or not np.isfinite(drift).all():
        return Verdict(
            None, "Mass cannot be checked.", "diagnostics.csv lacks the numbers for this check."
        )
    holds = bool(drift.max() <= MASS_TOLERANCE)
    detail = (
        f"The largest drift is {drift.max():.2e} of the domain's volume; the limit is "
        f"{MASS_TOLERANCE:g}."
    )
    return Verdict(holds, "Mass is conserved." if holds else "Mass is not conserved.", detail)


def balance_verdict(run: Run) -> Verdict:
    """On whatever this run conserves."""
    config = run.config
    if keeps_solute(run):
        return solute_verdict(run)
    return (
        heat_verdict(run) if config.material and config.material.is_thermal else mass_verdict(run)
    )


def solute_verdict(run: Run) -> Verdict:
    drift = np.abs(solute_drift(run))
    if len(drift) < 2 or not np.isfinite(drift).all():
        return Verdict(
            None,
            "The solute cannot be checked.",
            "diagnostics.csv lacks the numbers for this check.",
        )
    limit, solute = SOLUTE_TOLERANCE, column(run, "solute")
    if run.config.prescribes_w:  # each step may leave the solver's tolerance unaccounted for
        limit = 1e-7 * len(drift) * float(solute.max() / solute[0])
    holds = bool(drift.max() <= limit)
    detail = (
        f"The largest drift is {drift.max():.2e} of the initial solute; the limit is {limit:.2g}."
    )
    detail += (
        " The balance includes the solute that the reservoir has supplied."
        * run.config.prescribes_w
    )
    if run.config.domain.follow:
        detail += " The balance includes the solute that has entered and left the moving box."
    return Verdict(holds, f"The solute is {'conserved' if holds else 'not conserved'}.", detail)


def heat_verdict(run: Run) -> Verdict:
    """For the solidification of a material."""
    config, gain, latent = run.config, heat_gain(run), column(run, "latent_heat")
    if len(gain) < 2 or not np.isfinite(gain).all():
        return Verdict(
            None,
            "The heat balance cannot be checked.",
            "diagnostics.csv lacks the numbers for this check.",
        )
    unit, released = unit_of("latent_heat", scales_of(config)), latent[-1] - latent[0]
    detail = (
        f"Freezing gave off {released:.6g} {unit}, and the sensible heat rose by "
        f"{released + gain[-1]:.6g} {unit}."
    )
    if config.counts_inflow:
        return inflow_verdict(run)
    if config.prescribes_w:
        return Verdict(None, f"{gain[-1]:.6g} {unit} of heat came in from outside.", detail)
    if config.model.coupling == "one_sided":
        return Verdict(None, "The one-sided coupling conserves heat only to first order.", detail)
    size = np.abs([latent, column(run, "sensible_heat")]).max() or 1.0
    drift = np.abs(gain).max() / size
    detail += f" The largest drift is {drift:.2e} of the heat; the limit is {HEAT_TOLERANCE:g}."
    holds = bool(drift <= HEAT_TOLERANCE)
    return Verdict(holds, "Heat is conserved." if holds else "Heat is not conserved.", detail)
