"""The summary of a config that `anisophase check` prints."""

import math

from anisophase.base.phrases import counted, printable
from anisophase.checks.estimates import estimate, uniform_nodes
from anisophase.checks.grains import most_seeds
from anisophase.checks.lag import describe_lag
from anisophase.checks.material import material_rows
from anisophase.checks.scales import extent_text
from anisophase.checks.walls import wall_cosines
from anisophase.config.schema.mosaics import EbsdConfig
from anisophase.config.schema.root import Config
from anisophase.geometry.grains import first_count, has_matrix
from anisophase.materials.capillarity import critical_radius
from anisophase.materials.earlier import with_inherited_phase
from anisophase.materials.resolution.band import band_width
from anisophase.materials.scales import display_of
from anisophase.problem.units import with_unit

_LABEL_WIDTH = 12


def describe(config: Config) -> str:
    """The settings and derived sizes that `anisophase check` prints, without the warnings."""
    size, domain = estimate(config), config.domain
    late = sum(time > config.time.end * (1 + 1e-12) for time in config.output.times)
    rows = {
        "equation": _equation(config),
        "anisotropy": _anisotropy(config),
        "domain": extent_text(config)
        + ", below the x-y diagonal" * domain.wedge
        + f", periodic in {', '.join(domain.periodic)}" * bool(domain.periodic)
        + (f" around domain.file, with the sides {', '.join(domain.sides)}" if domain.file else ""),
        "boundary": _boundary(config),
        "start": _start(config),
        **({"nucleation": _nucleation(config)} if config.nucleation else {}),
        "mesh": _mesh(config),
        "time": f"{_steps(config, size.steps)} to {config.time.end:g}, {config.time.scheme}",
        "lag": describe_lag(config),
        "nodes": f"about {size.nodes:,} mesh nodes at the start; "
        f"{uniform_nodes(config, config.levels):,} if the interface fills the domain",
        "memory": f"about {bytes_text(size.memory_bytes)} at the start, on one rank",
        "output": f"{size.frames:,} frames, about {bytes_text(size.output_bytes)} if the mesh "
        "keeps its initial size" + (f"; {late} of output.times lie after the end" if late else ""),
    }
    if config.material:
        rows = _with_material_rows(config, rows)
    return "\n".join(labelled(label, text) for label, text in rows.items())


def labelled(label: str, text: str = "") -> str:
    """A row of the summary: its label, and beside it the lines of its text."""
    return label.ljust(_LABEL_WIDTH) + text.replace("\n", "\n" + " " * _LABEL_WIDTH)


def _with_material_rows(config: Config, rows: dict[str, str]) -> dict[str, str]:
    """The rows for a config with a material: its numbers replace the equation, with SI units."""
    time = config.time
    steps = f"{time.steps_to(time.end):,} steps of {with_unit(time.step, 's')}"
    if time.adaptive:
        steps = _steps(config, 0)
    rows = material_rows(config) | rows
    rows["domain"] = rows["domain"].replace(extent_text(config), f"{extent_text(config)} m")
    rows["mesh"] += f" of {with_unit(config.fine_spacing, 'm')}"
    rows["time"] = f"{steps} to {with_unit(time.end, 's', 6)}, {time.scheme}"
    del rows["equation"]
    return rows


def _steps(config: Config, count: int) -> str:
    if config.time.adaptive:
        return f"adaptive steps of tolerance {config.time.tolerance:g}"
    return f"{count:,} steps of {config.time.step:g}"


def _equation(config: Config) -> str:
    model = config.model
    text = f"{model.equation}, {model.potential} potential, epsilon {model.epsilon:g}"
    text += ", solved for the distance" * (model.unknown == "distance")
    text += ", without the factor gamma(n)" * (not model.gamma_factor)
    if model.equation == "allen_cahn":
        force = printable(str(model.driving_force), 100)
        return text + f", driving force {force}" * bool(model.driving_force)
    degenerate = "1 - u^2" if model.potential == "obstacle" else "(1 - u^2)^2/2"
    mobility = degenerate if model.mobility == "degenerate" else f"{model.mobility:g}"
    text += f", alpha {model.alpha:g}, theta {model.theta:g}, mobility {mobility}"
    for key in ("mobility_minus", "heat_capacity", "heat_capacity_minus", "kinetic_coefficient"):
        text += f", {key} {value:g}" if (value := getattr(model, key)) else ""
    text += f", {model.coupling} coupling" * (model.coupling != "uniform")
    return text + ", with band_correction" * model.band_correction


def _anisotropy(config: Config) -> str:
    given = config.anisotropy
    text = f"{given.kind} ({len(given.matrices)})" if given.matrices else given.kind
    text += "" if "delta" in given.unused_keys() else f", delta {given.delta:g}"
    text += "" if given.strength is None else f", strength {given.strength:g}"
    text += f", exponent {given.exponent:g}" if given.exponent else ""
    text += f", rotated by {given.rotate:g} degrees" if given.rotate else ""
    return text + (f" about {given.axis}" if given.rotate and given.axis else "")


def _boundary(config: Config) -> str:
    if not config.domain.sides:
        return "none"
    if (boundary := config.boundary) is None:
        return "no flux"

    def text(value: float | str) -> str:
        return printable(value, 100) if isinstance(value, str) else f"{value:g}"

    shown = display_of(config).shown("w")
    level = f"{shown.symbol} = {{}} {shown.unit}".strip()
    conditions = [(level.format(text(w)), side) for side, w in boundary.values.items()]
    conditions += [(f"flux {text(flux)}", side) for side, flux in boundary.by_side("flux").items()]
    for side, given in boundary.by_side("transfer").items():
        outside = level.format(text(given.w))
        conditions.append((f"transfer {text(given.coefficient)} to {outside}", side))
    for side, angle in boundary.by_side("contact_angle").items():
        conditions.append((f"contact angle {angle:g}", side))
    for side, cosine in wall_cosines(config).items():
        angle = math.degrees(math.acos(max(min(cosine, 1), -1)))
        conditions.append((f"contact angle {angle:.4g} from the wall's energies", side))
    sides: dict[str, list[str]] = {}
    for condition, side in conditions:
        sides.setdefault(condition, []).append(printable(side, 100))
    return "; ".join(f"{condition} on {', '.join(names)}" for condition, names in sides.items())


def _start(config: Config) -> str:
    initial = config.initial
    if earlier := initial.from_run:
        inside = with_inherited_phase(config).initial.inside
        folder = printable(str(earlier.folder), 1000)
        return f"frame {earlier.frame} of {folder}, with u = {inside} in the crystal"
    if initial.formula is not None:
        return f"u = {printable(' '.join(initial.formula.split()), 1000)}"
    if noise := initial.noise:
        return f"noise of amplitude {noise.amplitude:g} about {noise.mean:g}, seed {noise.seed}"
    if config.has_boundaries:
        scans = [shape.scan().found() for shape in initial.shapes if isinstance(shape, EbsdConfig)]
        text = f"{counted(first_count(config), 'grain')} with boundaries"
        text += ", of which the last fills what the shapes leave" * has_matrix(config)
        return "; the scan has ".join([text, *scans])
    if count := sum(getattr(shape, "count", 1) for shape in initial.shapes):
        text = f"u = {initial.inside} in {count} shape{'s' * (count > 1)}"
        return text + ", each tracked as a grain" * initial.has_grains
    return f"u = {-initial.inside if initial.constant is None else initial.constant:g} everywhere"


def _nucleation(config: Config) -> str:
    assert config.nucleation
    given, parts = config.nucleation, list[str]()
    if given.needs_undercooling:
        parts.append(f"seeds as the {min(given.drives)} allows")
    elif given.rate is not None:
        parts.append(
            f"about {most_seeds(config):.2g} seeds by the rate, if the whole domain stayed melt"
        )
    parts += [f"{given.count} at random places"] * bool(given.count)
    parts += [f"{len(given.events)} listed"] * bool(given.events)
    text = ", and ".join(parts) + (f"; on {printable(given.side, 100)}" if given.side else "")
    if 0 < (critical := critical_radius(config)) < math.inf:
        size = with_unit(critical, "m") if config.material else f"{critical:.3g}"
        text += f"; the critical radius is {size} or more"
    return text


def _mesh(config: Config) -> str:
    coarse = " x ".join(str(cells) for cells in config.coarse_cells)
    fine = " x ".join(str(cells << config.levels) for cells in config.coarse_cells)
    band = band_width(config) / config.fine_spacing
    cells = f"{coarse} coarse, {fine} fine" if config.levels else f"{fine} uniform"
    if mesh := config.domain.coarse:
        cells = f"{len(mesh.cells):,} cells of domain.file, halved up to {config.levels} times"
    width = "epsilon*pi" if config.model.potential == "obstacle" else "the interface"
    return f"{cells}; {width} spans {band:.3g} fine cells"


def bytes_text(count: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count:,.0f} TB"
