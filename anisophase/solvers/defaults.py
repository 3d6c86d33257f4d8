"""The PETSc options that the routes start from."""

from collections.abc import Mapping

from petsc4py import PETSc

type Values = Mapping[str, str | int | float | bool | None]

NEWTON: Values = {
    "snes_linesearch_type": "none",
    "snes_max_it": 200,
    "snes_max_funcs": 100_000,
    # By default a node within 1e-8 of a bound counts as on it, and would stay short of ±1.
    "snes_vi_zero_tolerance": 0,
}
LARGE = 20_000  # nodes in 3d, beyond which an iterative solver is faster than LU


def plain_options(given: Values, *, names: tuple[str, ...], dim: int, iterates: bool) -> Values:
    """`given`, over the defaults that suit its preconditioner."""
    iterative = "fieldsplit" if len(names) > 1 else "gamg"
    pc = given.get("pc_type", iterative if iterates else "lu")
    values = {"snes_type": "vinewtonrsls", **NEWTON, "ksp_type": "preonly", "pc_type": pc}
    if pc not in ("lu", "cholesky"):
        values |= {"ksp_type": "fgmres", "ksp_gmres_restart": 100}
        values |= {"ksp_rtol": 1e-6, "ksp_max_it": 500}
    elif PETSc.Sys.hasExternalPackage("mumps"):
        values["pc_factor_mat_solver_type"] = "mumps"
        if dim == 2:  # minimum degree, which is much faster there than MUMPS's own choice
            values["mat_mumps_icntl_7"] = 0
    if pc == "fieldsplit":
        for name in names:
            values[f"fieldsplit_{name}_ksp_type"] = "preonly"
            values[f"fieldsplit_{name}_pc_type"] = "gamg"
        if len(names) == 2:
            values["pc_fieldsplit_type"] = "schur"
            values["pc_fieldsplit_schur_fact_type"] = "upper"
            values["pc_fieldsplit_schur_precondition"] = "selfp"
    return {**values, **given}


def equilibrium_options(given: Values, *, dim: int) -> list[Values]:
    """For a vector field in equilibrium: `given` over its defaults, and what to try if that fails.

    In 2d, factors are cheaper than multigrid, and serve for many steps.
    """
    has_mumps = PETSc.Sys.hasExternalPackage("mumps")

    def defaults(pc: object) -> dict[str, str | float]:
        values: dict[str, str | float] = {"ksp_type": "cg", "pc_type": str(pc)}
        values |= {"ksp_norm_type": "natural", "ksp_rtol": 1e-8, "ksp_max_it": 500}
        if pc == "gamg":
            # Point Jacobi fails in a band of high contrast, and so does a kept interpolation.
            values |= {"mg_levels_pc_type": "sor", "pc_gamg_reuse_interpolation": "false"}
        elif pc in ("lu", "cholesky") and has_mumps:
            # On several ranks, MUMPS's own margin of memory is often too small.
            values |= {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 100}
            values |= {"mat_mumps_icntl_7": 0} if dim == 2 else {}
        return values

    pc = given.get("pc_type", "cholesky" if dim == 2 and has_mumps else "gamg")
    first = defaults(pc)
    if given.get("ksp_type", "cg") != "cg":
        del first["ksp_norm_type"]
    return [{**first, **given}, defaults("cholesky" if pc == "gamg" and has_mumps else "gamg")]
