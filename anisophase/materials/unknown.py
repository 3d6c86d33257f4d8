"""Going back from the distance to u, for a script that brings its own terms or its own start.

A script's force may push u beyond ±1, and its start need not have the band's profile. The distance
can follow neither.
"""

from anisophase.config import Config
from anisophase.materials.loading import load_config
from anisophase.materials.resolution.choices import Choices
from anisophase.materials.resolution.tiling import cells_for_u, mesh_keys


def solved_for_u(config: Config) -> Config:
    """A material's config with the unknown u. What was chosen for the distance is chosen anew."""
    if not config.material or config.model.unknown == "u":
        return config
    chosen, epsilon = Choices(config, config.model.potential, "distance"), config.model.epsilon
    values: dict[str, object] = {"model.unknown": "u"}
    if config.time.tolerance == chosen.tolerance(epsilon):
        values["time.tolerance"] = "null"
    if config.mesh.w_tolerance == chosen.w_tolerance:
        values["mesh.w_tolerance"] = "null"
    cells = mesh_keys(config.domain, chosen.spacing(epsilon))
    is_chosen = cells == config.mesh.model_dump(include=set(cells))
    if is_chosen and not config.initial.from_run:
        values |= {f"mesh.{key}": "null" for key in cells}
    elif config.fine_spacing > Choices(config, config.model.potential).spacing(epsilon):
        values |= {f"mesh.{key}": count for key, count in cells_for_u(config.mesh).items()}
    return load_config(config, [f"{key}={value}" for key, value in values.items()])
