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


STEP = Column(
    "step", dimensions.NUMBER, "The number of the time step. Step 0 is the initial condition."
)
TIME = Column("time", dimensions.TIME, "The time at the end of the step (in s with a material).")
TAU = Column("tau", dimensions.TIME, "The length τ of the time step (in s with a material).")
ENERGY = Column(
    "energy",
    dimensions.INTERFACE_ENERGY,
    "The phase field's interfacial energy E, including the energy of any walls (with a material, "
    "in J; in 2d J/m). For an alloy without `material.surface_energy`, all energies are divided "
    "by σ.",
)
LYAPUNOV = Column(
    "lyapunov",
    dimensions.LYAPUNOV,
    "The total free energy F, which the model's energy law makes fall (with a material, in J; in "
    "2d J/m). It is `nan` if the model has none.",
)
DISSIPATION = Column(
    "dissipation",
    dimensions.LYAPUNOV,
    "The least amount by which `lyapunov` must fall in this step (with a material, in J; in 2d "
    "J/m). It is `nan` if the model has no energy law.",
)
MASS = Column(
    "mass",
    dimensions.VOLUME,
    "The integral of the phase field u over the domain (with a material, in m³; in 2d m²).",
)
U_MIN = Column("u_min", dimensions.NUMBER, "The smallest value of the phase field u.")
U_MAX = Column("u_max", dimensions.NUMBER, "The largest value of the phase field u.")
NODES = Column(
    "nodes", dimensions.NUMBER, "The number of nodes in the mesh on which the step was solved."
)
NEWTON_ITERATIONS = Column(
    "newton_iterations", dimensions.NUMBER, "The number of Newton iterations in this step."
)
LINEAR_ITERATIONS = Column(
    "linear_iterations",
    dimensions.NUMBER,
    "The number of the linear solver's iterations in this step.",
)
REBUILT = Column("rebuilt", dimensions.NUMBER, "1 if the mesh was rebuilt for this step, else 0.")
WALL_SECONDS = Column(
    "wall_seconds",
    dimensions.WALL_TIME,
    "The wall-clock time since the run began, in s, summed over all resumes.",
)
RETRIES = Column("retries", dimensions.NUMBER, "The number of failed attempts to solve this step.")
REJECTED = Column(
    "rejected",
    dimensions.NUMBER,
    "The number of steps that were rejected before this one was accepted, or that were repeated "
    "with the semi-implicit scheme.",
)
U_RATE = Column(
    "u_rate",
    dimensions.RATE,
    "The largest change of the phase field u in this step, divided by the step's length (in 1/s "
    "with a material).",
)
VOLUME = Column(
    "volume",
    dimensions.VOLUME,
    "The total volume of the crystals, or in 2d their area (with a material, in m³; in 2d m²).",
    has_error_bar=True,
)
AREA = Column(
    "area",
    dimensions.AREA,
    "The area of the interface, or in 2d its length (with a material, in m²; in 2d m).",
    has_error_bar=True,
)
SURFACE_ENERGY = Column(
    "surface_energy",
    dimensions.SURFACE_ENERGY,
    "The surface energy of the crystals: the integral of γ(n) over the interface, times a "
    "material's σ (with a material, in J; in 2d J/m).",
    has_error_bar=True,
)
ISOPERIMETRIC_RATIO = Column(
    "isoperimetric_ratio",
    dimensions.NUMBER,
    "The ratio of `surface_energy` to the surface energy of a Wulff shape with the same volume. "
    "It is 1 for a whole crystal in equilibrium. A run on 1/N of a symmetric crystal in d "
    "dimensions gives N^(−1/d) times the whole crystal's ratio.",
    has_error_bar=True,
)
CRYSTALS = Column("crystals", dimensions.NUMBER, "The number of separate crystals.")
INTERFACE_W = Column(
    "interface_w",
    dimensions.W,
    "The mean of the field w over the interface: a temperature in solidification, the liquid's or "
    "solution's composition in an alloy or in precipitation, and else a chemical potential.",
    has_error_bar=True,
)

OF_EVERY_RUN = _declared()

TIP_N = Column(
    "tip_N",
    dimensions.LENGTH,
    "The position of tip N (in m with a material): the distance from `measure.origin` to the last "
    "point where ray N of `measure.directions` crosses the interface.",
    has_error_bar=True,
)
TIP_RADIUS_N = Column(
    "tip_radius_N",
    dimensions.LENGTH,
    "The radius of curvature of tip N (in m with a material). In 3d it is the radius of the mean "
    "curvature. It is negative in a hollow, and `inf` on a flat interface.",
    has_error_bar=True,
)
U_N = Column(
    "u_N",
    dimensions.NUMBER,
    "The phase field u at point N of `measure.probes`. A point in the other half of a wedge, or "
    "beyond a periodic side, is mapped to its image in the domain.",
    has_error_bar=True,
)
W_N = Column(
    "w_N",
    dimensions.W,
    "The field w at point N of `measure.probes`. For solidification it is the temperature, in K. "
    "A field that a script adds gets such columns too, and a vector field gets one for each "
    "component, such as `d_x_1`. So do elasticity's fields, as in `displacement_x_1` (in m) and "
    "`stress_xy_1` (in Pa).",
    has_error_bar=True,
)
COMPOSITION_N = Column(
    "composition_N",
    dimensions.COMPOSITION,
    "The composition of an alloy or a solution at point N of `measure.probes`, in the config's "
    "unit of composition.",
    has_error_bar=True,
)
TEMPERATURE_N = Column(
    "temperature_N",
    dimensions.TEMPERATURE,
    "An alloy's imposed temperature at point N of `measure.probes`, in K.",
)

# The table has the columns of a run's laws in this order.
SOLUTE_INFLOW = Column(
    "solute_inflow",
    dimensions.SOLUTE_CHANGE,
    "The amount of solute that seeds, a moving box or a reservoir have added so far, in the unit "
    "of `solute`.",
)
UNRESOLVED_AREA = Column(
    "unresolved_area",
    dimensions.AREA,
    "With a material or an error estimate: the extent of gaps and necks that are thinner than the "
    "diffuse interface, and so are not resolved (with a material, in m²; in 2d m).",
)
WETTED_AREA = Column(
    "wetted_area",
    dimensions.AREA,
    "With contact angles: the area over which the crystals touch the sides that have one (with a "
    "material, in m²; in 2d m).",
    has_error_bar=True,
)
COUPLING_ENERGY = Column(
    "coupling_energy",
    dimensions.ENERGY,
    "With the `thin_interface` coupling: the energy that the coupling to w adds to the phase "
    "field's energy (with a material, in J; in 2d J/m).",
)
SOLUTE = Column(
    "solute",
    dimensions.SOLUTE,
    "For an alloy or a solution: the total amount of solute, as the integral of the composition "
    "over the domain. Its unit is that of the composition times m³, or in 2d m².",
    added_by_events=SOLUTE_INFLOW,
)
CONTENT = Column(
    "content",
    dimensions.HEAT,
    "With a source, a flux, a heat transfer, a formula for `boundary.w` or nucleation: the total "
    "heat or mass in the domain, ∫(ϑw + θu) (with a material, in J; in 2d J/m).",
    has_error_bar=True,
)
INFLOW = Column(
    "inflow",
    dimensions.HEAT,
    "The heat or mass that has entered the domain so far, including what seeds have brought, in "
    "the unit of `content`.",
    has_error_bar=True,
)
FRONT = Column(
    "front",
    dimensions.LENGTH,
    "With `material.directional`: the x coordinate of the foremost tip, in m.",
    has_error_bar=True,
)
SPACING = Column(
    "spacing",
    dimensions.LENGTH,
    "With `material.directional` in a box: the primary spacing of the cells or dendrites, in m. "
    "It is the box's width per leading tip, or in 3d the square root of the cross-section per "
    "tip. It is `nan` on a flat front.",
    chart="Spacing of the cells",
)
APPARENT_ANGLE = Column(
    "apparent_angle",
    dimensions.ANGLE,
    "The apparent contact angle, in degrees: the angle of a spherical cap whose base is "
    "`wetted_area` and whose surface is `area`. It does not suit faceted crystals or films.",
    has_error_bar=True,
)
NUCLEI = Column(
    "nuclei", dimensions.NUMBER, "With nucleation: the number of seeds that have appeared so far."
)
SEED_ENERGY = Column(
    "seed_energy",
    dimensions.LYAPUNOV,
    "With nucleation: the energy that the seeds have added to `lyapunov` since the first row, in "
    "the unit of `lyapunov`.",
)
TIP_TEMPERATURE = Column(
    "tip_temperature",
    dimensions.TEMPERATURE,
    "With `material.directional`: the temperature at the foremost tip, in K.",
    has_error_bar=True,
    chart="Temperature of the foremost tip",
)
SENSIBLE_HEAT = Column(
    "sensible_heat",
    dimensions.HEAT,
    "For a material's solidification: the sensible heat ∫c_p(T − T_m) in the domain, in J, or in "
    "2d J/m.",
    has_error_bar=True,
)
LATENT_HEAT = Column(
    "latent_heat",
    dimensions.HEAT,
    "For a material's solidification: the latent heat L∫½(1 − u) that the crystal has released, "
    "in J, or in 2d J/m.",
    has_error_bar=True,
    chart="Latent heat given off",
)
MELT_UNDERCOOLING = Column(
    "melt_undercooling",
    dimensions.UNDERCOOLING,
    "For solidification with a `material.capillary_floor` that raises the capillary length: how "
    "much colder the coldest melt is than the front, in K. A positive value means that the front "
    "may become unstable.",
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
    "The total area of the grain boundaries in m², or in 2d their length in m.",
    has_error_bar=True,
)
BOUNDARY_ENERGY = Column(
    "boundary_energy",
    dimensions.INTERFACE_ENERGY,
    "The total energy of the grain boundaries, in J, or in 2d J/m. It is a part of `energy`.",
    has_error_bar=True,
)
MEAN_GRAIN_VOLUME = Column(
    "mean_grain_volume",
    dimensions.VOLUME,
    "The mean volume of a grain in m³, or in 2d its mean area in m².",
    has_error_bar=True,
    chart="Mean size of the grains",
)
OF_BOUNDARIES = (GRAINS, BOUNDARY_AREA, BOUNDARY_ENERGY, MEAN_GRAIN_VOLUME)
RECRYSTALLIZED = Column(
    "recrystallized",
    dimensions.NUMBER,
    "With stored energy: the recrystallized fraction, which is the part of the box that grains "
    "without stored energy fill, from 0 to 1.",
    has_error_bar=True,
    chart="Recrystallized share",
)
ELASTIC_ENERGY = Column(
    "elastic_energy",
    dimensions.ENERGY,
    "With `material.elasticity`: the elastic strain energy in the domain, in J, or in 2d J/m. It "
    "is a part of `lyapunov`, and not of `energy`.",
    has_error_bar=True,
    chart="Elastic energy",
)
MEAN_RADIUS = Column(
    "mean_radius",
    dimensions.LENGTH,
    "With `measure.sizes`: the mean of the crystals' equivalent radii (in m with a material). The "
    "column `radius` of crystals.csv defines that radius.",
    has_error_bar=True,
    chart="Mean radius",
)
RADIUS_DEVIATION = Column(
    "radius_deviation",
    dimensions.LENGTH,
    "The standard deviation of the crystals' equivalent radii (in m with a material).",
    has_error_bar=True,
)
LEAST_RADIUS = Column(
    "least_radius",
    dimensions.LENGTH,
    "The equivalent radius of the smallest crystal (in m with a material).",
)
MEDIAN_RADIUS = Column(
    "median_radius",
    dimensions.LENGTH,
    "The median of the crystals' equivalent radii (in m with a material).",
)
LARGEST_RADIUS = Column(
    "largest_radius",
    dimensions.LENGTH,
    "The equivalent radius of the largest crystal (in m with a material).",
    has_error_bar=True,
)
OF_SIZES = (MEAN_RADIUS, RADIUS_DEVIATION, LEAST_RADIUS, MEDIAN_RADIUS, LARGEST_RADIUS)
OF_SOME_RUNS = _declared()[len(OF_EVERY_RUN) :]

OF_CRYSTALS = (
    Column(
        "step", dimensions.NUMBER, "The number of the time step at which the frame was written."
    ),
    Column("time", dimensions.TIME, "The time of the frame (in s with a material)."),
    Column("frame", dimensions.NUMBER, "The number of the frame, counted from 0."),
    Column(
        "crystal",
        dimensions.NUMBER,
        "The number of the crystal. Only a grain keeps its number from frame to frame.",
    ),
    Column(
        "volume",
        dimensions.VOLUME,
        "The volume of the crystal, or in 2d its area (with a material, in m³; in 2d m²).",
    ),
    Column(
        "x",
        dimensions.LENGTH,
        "The x coordinate of the crystal's centroid (in m with a material). In a periodic box, a "
        "grain has the circular mean of its coordinates instead.",
    ),
    Column(
        "y", dimensions.LENGTH, "The y coordinate of the crystal's centroid (in m with a material)."
    ),
    Column(
        "z",
        dimensions.LENGTH,
        "In 3d: the z coordinate of the crystal's centroid (in m with a material).",
    ),
)
BIRTH = Column(
    "birth",
    dimensions.TIME,
    "For a grain: the time at which it appeared (in s with a material). It is negative for a "
    "grain that appeared before the frame in `initial.from_run`.",
)
ORIENTATIONS = {  # a grain's further columns, by the dimension
    2: (
        Column(
            "orientation", dimensions.NUMBER, "In 2d: the grain's orientation angle, in degrees."
        ),
    ),
    3: (
        Column(
            "phi1",
            dimensions.NUMBER,
            "In 3d, or with grain boundaries: the grain's first Bunge Euler angle φ1, in degrees.",
        ),
        Column("Phi", dimensions.NUMBER, "The grain's second Bunge Euler angle Φ, in degrees."),
        Column("phi2", dimensions.NUMBER, "The grain's third Bunge Euler angle φ2, in degrees."),
    ),
}
OF_GRAINS = (BIRTH, *ORIENTATIONS[2], *ORIENTATIONS[3])
RADIUS = Column(
    "radius",
    dimensions.LENGTH,
    "The crystal's equivalent radius (in m with a material): the radius of a sphere, or in 2d a "
    "disc, with the same volume. Each side of the domain that the crystal touches counts as a "
    "mirror and doubles that volume, unless the side has a contact angle.",
)

NEIGHBOURS = Column(
    "neighbours",
    dimensions.NUMBER,
    "With `material.boundary_energy`: the number of neighbouring grains that the grain touches.",
)

# Only the error estimate knows this measure. It takes it from crystals.csv.
VOLUME_N = Column(
    "volume_N",
    dimensions.VOLUME,
    "The volume of crystal N in the last frame (with a material, in m³; in 2d m²).",
)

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
