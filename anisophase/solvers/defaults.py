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


def equilibrium_options(given: Values, *, dim: int) -> Values:
    """`given`, over the defaults for a vector field in equilibrium."""
    has_mumps = PETSc.Sys.hasExternalPackage("mumps")
    pc = given.get("pc_type", "cholesky" if dim == 2 and has_mumps else "gamg")
    values: dict[str, str | float] = {"ksp_type": "cg", "pc_type": str(pc)}
    values |= {"ksp_norm_type": "natural", "ksp_rtol": 1e-8, "ksp_max_it": 500}
    if pc in ("lu", "cholesky") and has_mumps:
        values["pc_factor_mat_solver_type"] = "mumps"
        if dim == 2:
            values["mat_mumps_icntl_7"] = 0
    if pc == "gamg":
        values["mg_levels_pc_type"] = "pbjacobi"
    if given.get("ksp_type", "cg") != "cg":
        del values["ksp_norm_type"]
    return {**values, **given}
