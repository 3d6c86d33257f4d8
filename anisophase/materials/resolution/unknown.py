"""The choice between u and the distance as a material's unknown, and the way back to u."""

from anisophase.config import Config
from anisophase.materials.processes import process_of
from anisophase.materials.resolution.choices import Choices
from anisophase.materials.resolution.tiling import cells_for_u


def chosen_unknown(config: Config, *, potential: str, coupling: object) -> str:
    """The distance wherever it can serve, and else u.

    It needs a start with the quartic's own profile, and a scheme that may take implicit steps.
    """
    initial, gamma = config.initial, config.anisotropy.build(config.dim)
    has_profile = (
        initial.formula is None and not initial.noise and initial.constant in (None, -1, 1)
    )
    serves = (
        process_of(config).distance_recipe
        and potential == "quartic"
        and coupling in (None, "thin_interface")
        and gamma.exponent == 1
        and has_profile
        and config.time.scheme != "semi_implicit"
    )
    return "distance" if serves else "u"


def overrides_for_u(config: Config) -> list[str]:
    """Those that give a material's config the unknown u, and leave open what was chosen for s."""
    chosen, epsilon = Choices(config, config.model.potential, "distance"), config.model.epsilon
    values: dict[str, object] = {"model.unknown": "u"}
    if config.time.tolerance == chosen.tolerance(epsilon):
        values["time.tolerance"] = "null"
    if config.mesh.w_tolerance == chosen.w_tolerance:
        values["mesh.w_tolerance"] = "null"
    cells = chosen.cells(epsilon)
    is_chosen = cells == config.mesh.model_dump(include=set(cells))
    if is_chosen and not config.initial.from_run:
        values |= {f"mesh.{key}": "null" for key in cells}
    elif config.fine_spacing > Choices(config, config.model.potential).spacing(epsilon):
        values |= {f"mesh.{key}": count for key, count in cells_for_u(config.mesh).items()}
    return [f"{key}={value}" for key, value in values.items()]
