"""The columns of a run's tables, each declared once.

The CSV, the units in run.json, the report, the error estimate and the manual's reference all read
these. In a name, N stands for a number that counts from 1.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from anisophase.problem import dimensions
from anisophase.problem.dimensions import Dimension
from anisophase.problem.units import Scales


@dataclass(frozen=True, eq=False)
class Column:
    """A column of diagnostics.csv or crystals.csv."""

    name: str
    dimension: Dimension
    meaning: str
    has_error_bar: bool = False  # whether it has a limit as ε, the cells and the steps shrink
    chart: str = ""  # the title of its chart in the report, if only some runs have the column
    added_by_events: "Column | None" = None  # for what is conserved: where events record a change


def _declared() -> tuple[Column, ...]:
    """The columns that this module has declared so far."""
    return tuple(value for value in globals().values() if isinstance(value, Column))


STEP = Column("step", dimensions.NUMBER, "The step's number, from 0.")
TIME = Column("time", dimensions.TIME, "The time at its end.")
TAU = Column("tau", dimensions.TIME, "Its length τ.")
ENERGY = Column(
    "energy", dimensions.INTERFACE_ENERGY, "The discrete energy E, with that of any walls."
)
LYAPUNOV = Column(
    "lyapunov",
    dimensions.LYAPUNOV,
    "The quantity that the model makes fall; `nan` if it has none.",
)
DISSIPATION = Column(
    "dissipation",
    dimensions.LYAPUNOV,
    "The least by which it must fall in this step; `nan` without an energy law.",
)
MASS = Column("mass", dimensions.VOLUME, "The integral of u.")
U_MIN = Column("u_min", dimensions.NUMBER, "The least value of u.")
U_MAX = Column("u_max", dimensions.NUMBER, "The largest value of u.")
NODES = Column("nodes", dimensions.NUMBER, "The nodes of the mesh that the step was solved on.")
NEWTON_ITERATIONS = Column(
    "newton_iterations", dimensions.NUMBER, "Newton's iterations in this step."
)
LINEAR_ITERATIONS = Column(
    "linear_iterations", dimensions.NUMBER, "The linear solver's iterations in this step."
)
REBUILT = Column("rebuilt", dimensions.NUMBER, "1 if the mesh was rebuilt for this step, else 0.")
WALL_SECONDS = Column(
    "wall_seconds", dimensions.WALL_TIME, "Wall time since the start, carried across resumes."
)
RETRIES = Column("retries", dimensions.NUMBER, "The attempts to solve this step that failed.")
REJECTED = Column(
    "rejected",
    dimensions.NUMBER,
    "The steps rejected before it, or taken again by the semi-implicit scheme.",
)
U_RATE = Column("u_rate", dimensions.RATE, "The largest change of u in the step, over τ.")
VOLUME = Column(
    "volume", dimensions.VOLUME, "The crystal's volume; in 2d its area.", has_error_bar=True
)
AREA = Column(
    "area", dimensions.AREA, "The interface's area; in 2d its length.", has_error_bar=True
)
SURFACE_ENERGY = Column(
    "surface_energy",
    dimensions.SURFACE_ENERGY,
    "The integral of γ(n) over the interface; with a material, times σ.",
    has_error_bar=True,
)
ISOPERIMETRIC_RATIO = Column(
    "isoperimetric_ratio",
    dimensions.NUMBER,
    "That, over its value for the Wulff shape of the same volume. A run on 1/N of a symmetric "
    "crystal gives N^(−1/d) times the whole's ratio.",
    has_error_bar=True,
)
CRYSTALS = Column("crystals", dimensions.NUMBER, "The number of separate crystals.")
INTERFACE_W = Column(
    "interface_w", dimensions.W, "The mean of w over the interface.", has_error_bar=True
)

OF_EVERY_RUN = _declared()

TIP_N = Column(
    "tip_N",
    dimensions.LENGTH,
    "How far from `measure.origin` the ray in each of `measure.directions` last meets the "
    "interface.",
    has_error_bar=True,
)
TIP_RADIUS_N = Column(
    "tip_radius_N",
    dimensions.LENGTH,
    "The radius of curvature there; in 3d, that of the mean curvature. It is negative in a "
    "hollow, and `inf` on a plane.",
    has_error_bar=True,
)
U_N = Column(
    "u_N",
    dimensions.NUMBER,
    "u at each of `measure.probes`. A point in the other half of a wedge, or in another period, "
    "stands for its image.",
    has_error_bar=True,
)
W_N = Column(
    "w_N",
    dimensions.W,
    "The same for w. A field of your own gets such columns too, and a vector one for each "
    "component, such as `d_x_1`.",
    has_error_bar=True,
)
COMPOSITION_N = Column(
    "composition_N",
    dimensions.COMPOSITION,
    "The composition of an alloy or a solution at each probe.",
    has_error_bar=True,
)
TEMPERATURE_N = Column(
    "temperature_N", dimensions.TEMPERATURE, "An alloy's imposed temperature at each probe."
)

# The table has the columns of a run's laws in this order.
SOLUTE_INFLOW = Column(
    "solute_inflow",
    dimensions.SOLUTE_CHANGE,
    "The solute that seeds, a moving box or a reservoir have added.",
)
UNRESOLVED_AREA = Column(
    "unresolved_area",
    dimensions.AREA,
    "With a material or an error estimate: the extent of gaps and necks that are thinner than the"
    " band.",
)
WETTED_AREA = Column(
    "wetted_area",
    dimensions.AREA,
    "With contact angles: the crystals' contact with those sides.",
    has_error_bar=True,
)
COUPLING_ENERGY = Column(
    "coupling_energy",
    dimensions.ENERGY,
    "With the `thin_interface` coupling: what w adds to the energy of u.",
)
SOLUTE = Column(
    "solute",
    dimensions.SOLUTE,
    "For an alloy or a solution: the integral of the composition.",
    added_by_events=SOLUTE_INFLOW,
)
CONTENT = Column(
    "content",
    dimensions.HEAT,
    "With a source, flux, transfer, formula for `boundary.w` or nucleation: the heat or mass, "
    "∫(ϑw + θu).",
    has_error_bar=True,
)
INFLOW = Column(
    "inflow",
    dimensions.HEAT,
    "All of it that has come in, with what seeds have brought.",
    has_error_bar=True,
)
FRONT = Column(
    "front",
    dimensions.LENGTH,
    "With `material.directional`: the x of the foremost tip.",
    has_error_bar=True,
)
SPACING = Column(
    "spacing",
    dimensions.LENGTH,
    "In a box, the width for each leading tip; in 3d the root of the cross-section. It is `nan` "
    "on a flat front.",
    chart="Spacing of the cells",
)
APPARENT_ANGLE = Column(
    "apparent_angle",
    dimensions.ANGLE,
    "The angle of a round cap with the base `wetted_area` and the surface `area`. It does not suit "
    "faceted crystals or films.",
    has_error_bar=True,
)
NUCLEI = Column("nuclei", dimensions.NUMBER, "With nucleation: the seeds that have appeared.")
SEED_ENERGY = Column(
    "seed_energy", dimensions.LYAPUNOV, "What they have added to `lyapunov` since the first row."
)
TIP_TEMPERATURE = Column(
    "tip_temperature",
    dimensions.TEMPERATURE,
    "With `material.directional`: the temperature at the foremost tip.",
    has_error_bar=True,
    chart="Temperature of the foremost tip",
)
SENSIBLE_HEAT = Column(
    "sensible_heat",
    dimensions.HEAT,
    "In a material's solidification: ∫c_p(T − T_m).",
    has_error_bar=True,
)
LATENT_HEAT = Column(
    "latent_heat",
    dimensions.HEAT,
    "The heat L∫½(1 − u) that the crystal has given off.",
    has_error_bar=True,
    chart="Latent heat given off",
)
MELT_UNDERCOOLING = Column(
    "melt_undercooling",
    dimensions.UNDERCOOLING,
    "For a stable front: how much colder the melt is than its front.",
)
GRAINS = Column(
    "grains",
    dimensions.NUMBER,
    "With `material.boundary_energy`: the number of grains.",
    chart="Grains",
)
BOUNDARY_AREA = Column(
    "boundary_area",
    dimensions.AREA,
    "The area of the grain boundaries; in 2d their length.",
    has_error_bar=True,
)
BOUNDARY_ENERGY = Column(
    "boundary_energy",
    dimensions.INTERFACE_ENERGY,
    "The energy of the grain boundaries, which is a part of `energy`.",
    has_error_bar=True,
)
MEAN_GRAIN_VOLUME = Column(
    "mean_grain_volume",
    dimensions.VOLUME,
    "The crystal's volume over the number of grains; in 2d their mean area.",
    has_error_bar=True,
    chart="Mean size of the grains",
)
OF_BOUNDARIES = (GRAINS, BOUNDARY_AREA, BOUNDARY_ENERGY, MEAN_GRAIN_VOLUME)
RECRYSTALLIZED = Column(
    "recrystallized",
    dimensions.NUMBER,
    "With stored energy: the share of the box that belongs to grains without any.",
    has_error_bar=True,
    chart="Recrystallized share",
)
ELASTIC_ENERGY = Column(
    "elastic_energy",
    dimensions.ENERGY,
    "With `material.elasticity`: the domain's strain energy. It is a part of `lyapunov`, "
    "and not of `energy`.",
    has_error_bar=True,
    chart="Elastic energy",
)
MEAN_RADIUS = Column(
    "mean_radius",
    dimensions.LENGTH,
    "With `measure.sizes`: the mean of the crystals' `radius`, as crystals.csv defines it.",
    has_error_bar=True,
    chart="Mean radius",
)
RADIUS_DEVIATION = Column(
    "radius_deviation",
    dimensions.LENGTH,
    "The standard deviation of those radii.",
    has_error_bar=True,
)
LEAST_RADIUS = Column("least_radius", dimensions.LENGTH, "The smallest crystal's radius.")
MEDIAN_RADIUS = Column("median_radius", dimensions.LENGTH, "The median of the radii.")
LARGEST_RADIUS = Column(
    "largest_radius", dimensions.LENGTH, "The largest crystal's radius.", has_error_bar=True
)
OF_SIZES = (MEAN_RADIUS, RADIUS_DEVIATION, LEAST_RADIUS, MEDIAN_RADIUS, LARGEST_RADIUS)
OF_SOME_RUNS = _declared()[len(OF_EVERY_RUN) :]

OF_CRYSTALS = (
    Column("step", dimensions.NUMBER, "The frame's step."),
    Column("time", dimensions.TIME, "Its time."),
    Column("frame", dimensions.NUMBER, "Its number, from 0."),
    Column(
        "crystal",
        dimensions.NUMBER,
        "The crystal's number. Only a grain keeps it from frame to frame.",
    ),
    Column("volume", dimensions.VOLUME, "Its volume; in 2d its area."),
    Column(
        "x",
        dimensions.LENGTH,
        "The x of its centroid. In a periodic box, a grain has the circular mean instead.",
    ),
    Column("y", dimensions.LENGTH, "The same for y."),
    Column("z", dimensions.LENGTH, "The same for z."),
)
BIRTH = Column(
    "birth",
    dimensions.TIME,
    "For a grain: when it appeared. It is negative if it comes `from_run`.",
)
ORIENTATIONS = {  # a grain's further columns, by the dimension
    2: (Column("orientation", dimensions.NUMBER, "In 2d: its angle, in degrees."),),
    3: (
        Column(
            "phi1",
            dimensions.NUMBER,
            "In 3d, or with boundaries: its first Bunge angle, in degrees.",
        ),
        Column("Phi", dimensions.NUMBER, "Its second Bunge angle."),
        Column("phi2", dimensions.NUMBER, "Its third Bunge angle."),
    ),
}
OF_GRAINS = (BIRTH, *ORIENTATIONS[2], *ORIENTATIONS[3])
RADIUS = Column(
    "radius",
    dimensions.LENGTH,
    "The radius of the ball with its volume. Each side that it touches counts as a mirror and "
    "doubles that volume, unless the side has a contact angle.",
)

NEIGHBOURS = Column(
    "neighbours",
    dimensions.NUMBER,
    "With `material.boundary_energy`: the number of grains that it touches, or of its sides.",
)

# Only the error estimate knows this measure. It takes it from crystals.csv.
VOLUME_N = Column("volume_N", dimensions.VOLUME, "The volume of the last frame's crystal N.")

_BY_NAME = {column.name: column for column in (*OF_CRYSTALS, *OF_GRAINS, *_declared())}


def column_named(name: str) -> Column | None:
    """The declaration of a table's column, such as volume or tip_2."""
    return _BY_NAME.get(re.sub(r"_[0-9]+$", "_N", name))


def unit_of(name: str, scales: Scales) -> str:
    """The SI unit of a table's column. It is empty for a pure number, and without a material."""
    column = column_named(name)
    return column.dimension(scales).name if column and scales.is_si else ""


def in_table_order(of_laws: Iterable[Column], of_events: Iterable[Column]) -> tuple[Column, ...]:
    """A run's further columns. Those of its events stand together, at the place of `nuclei`."""
    place = OF_SOME_RUNS.index
    ordered = sorted(of_laws, key=place)
    before = [column for column in ordered if place(column) < place(NUCLEI)]
    return tuple(dict.fromkeys([*before, *of_events, *ordered]))
