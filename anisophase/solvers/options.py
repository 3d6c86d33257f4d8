"""PETSc's options: where they come from, which route they ask for, and which of them are kept."""

import os
import re
import weakref
from collections.abc import Callable
from itertools import count

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from anisophase.base.errors import AnisophaseError, InputError
from anisophase.base.notices import warn
from anisophase.solvers.defaults import LARGE, NEWTON, Values, equilibrium_options, plain_options
from anisophase.solvers.ownership import Owner

_OF_SOLVERS = re.compile(r"(snes|ksp|pc|mat_mumps|mat_superlu|fieldsplit|mg|sub|band|bulk|flux)_")
_SHOWS = re.compile(r"(.*_)?(monitor|view|converged_reason|converged_rate|test_jacobian)(_|$)")
_TUNED_SHOWS = re.compile(
    r"(snes|ksp)_(monitor(_short)?|view|converged_reason)|snes_(vi|linesearch)_monitor"
)
_LIMITS = ("snes_max_it", "snes_max_funcs")
_CONVERGENCE = re.compile(r"snes_([ars]tol|divergence_tolerance|convergence_test|norm_schedule)")
_KEEP_BOUNDS = ("vinewtonrsls", "vinewtonssls")
_UNUSED = "the first solve did not use this option. Check its spelling and its prefix."
_OUT_OF_MEMORY = 55  # PETSC_ERR_MEM
_numbers = count()


class SolverOptions:
    """The options of one run, under prefixes that no other solver uses. Collective.

    `tuned` is None unless the run takes that route. `direct` is the plain route with an LU
    factorization, and with no option that could make it fail. `of_equilibria` has the prefixes to
    try for each field in equilibrium. Users begin the options of the first with the field's name.
    """

    tuned: str | None

    def __init__(
        self,
        comm: MPI.Intracomm,
        configured: Values,
        *,
        linear: str,
        dim: int,
        names: tuple[str, ...],
        is_bounded: bool,
        may_be_tuned: bool,
        equilibria: tuple[str, ...] = (),
    ) -> None:
        self._comm, self._names, self._stored = comm, names, list[str]()
        # Also at exit, where PETSc would list the unused defaults as misspelt. Not collective.
        self.close = weakref.finalize(self, _remove, self._stored)
        given, self._origins = {}, dict[str, str]()
        sources = {
            "PETSC_OPTIONS: -": self._environment(equilibria),
            "solver.petsc_options.": configured,
        }
        for source, values in sources.items():
            for name, value in values.items():
                key = self._current_name(name.lstrip("-"))
                given[key], self._origins[key] = value, source + name.lstrip("-")
        self.of_equilibria, self._unchecked_of = dict[str, list[str]](), dict[str, list[str]]()
        for name in equilibria:
            keys = [key for key in given if key.startswith(f"{name}_")]
            own = {key.removeprefix(f"{name}_"): given.pop(key) for key in keys}
            self.of_equilibria[name] = list(map(self._store, equilibrium_options(own, dim=dim)))
            self._unchecked_of[name] = list(own)
        is_split = any(key.startswith("fieldsplit_") and _changes_solver(key) for key in given)
        is_split &= linear != "direct"
        self._refuse_faults(plain_options(given, names=names, dim=dim, iterates=is_split))
        given = {key: x for key, x in given.items() if self._may_act(key, x, is_bounded)}
        harmless = _only(given, lambda key: key in _LIMITS or not _changes_solver(key))

        self.tuned, self._unchecked = None, list(given)
        if may_be_tuned and linear in ("auto", "iterative"):
            self._choose_route(given, harmless)

        def stored(values: Values, *, iterates: bool) -> str:
            return self._store(plain_options(values, names=names, dim=dim, iterates=iterates))

        self.direct = self._small = self._large = stored(harmless, iterates=False)
        if given != harmless:
            self._small = self._large = stored(given, iterates=is_split)
        # Added fields may couple in any way at all, so no iterative solver is sure to suit them.
        if dim == 3 and linear != "direct" and set(names) <= {"u", "w"}:
            self._large = stored(given, iterates=True)

    def plain(self, nodes: int) -> str:
        """The plain route's prefix, for a mesh of so many nodes."""
        return self._large if nodes > LARGE else self._small

    def _choose_route(self, given: Values, harmless: Values) -> None:
        if others := [key for key in given if key not in harmless]:
            self._warn(
                others[0],
                "anisophase's own tuned solvers cannot honour this option, so this run uses "
                "PETSc's general solvers, which are slower. Set solver.linear: petsc to confirm "
                "that choice, or remove the option.",
            )
            return
        kept = _only(given, lambda key: not _SHOWS.match(key) or _TUNED_SHOWS.fullmatch(key))
        for key in sorted(given.keys() - kept.keys()):
            self._warn(
                key,
                "anisophase's own tuned solvers have nothing to show for this option. Set "
                "solver.linear: petsc to see its output.",
            )
        self.tuned, self._unchecked = self._store({**NEWTON, **kept}), list(kept)

    def _environment(self, equilibria: tuple[str, ...]) -> Values:
        """The solvers' options in PETSC_OPTIONS, as rank 0 has it. The rest are PETSc's own."""
        text = self._comm.bcast(os.environ.get("PETSC_OPTIONS", ""))
        pairs = re.findall(r'(?:^|\s)-([A-Za-z]\w*)(?:\s+(?!-[A-Za-z])("[^"]*"|\S+))?', text)
        found = {
            key: value.strip('"') or None
            for key, value in pairs
            if _OF_SOLVERS.match(key) or key.partition("_")[0] in equilibria
        }
        for key in found:
            PETSc.Options().hasName(key)  # which tells PETSc that it was used
        return found

    def _current_name(self, name: str) -> str:
        """`band_`, `bulk_` and `flux_` are other prefixes for the solvers of u and of w."""
        name = re.sub(r"^band_", "fieldsplit_u_" * (len(self._names) > 1), name)
        return re.sub(r"^(bulk|flux)_", "fieldsplit_w_", name)

    def _may_act(self, key: str, value: object, is_bounded: bool) -> bool:
        if _CONVERGENCE.fullmatch(key):
            self._warn(
                key,
                "this option is left out, since no option may change the convergence test of a "
                "time step.",
            )
        elif key == "snes_type" and is_bounded and value not in _KEEP_BOUNDS:
            self._warn(
                key, f"{value} cannot keep |u| ≤ 1, so it is left out. Use vinewtonssls, which can."
            )
        else:
            return True
        return False

    def _store(self, values: Values) -> str:
        prefix = f"anisophase{next(_numbers)}_"
        for key, value in values.items():
            PETSc.Options().setValue(prefix + key, value)
            self._stored.append(prefix + key)
        return prefix

    def _refuse_faults(self, values: Values) -> None:
        """Let PETSc object to the options now, so that a run need not start to find out."""
        if not self._origins:
            return
        prefix = self._store(_only(values, lambda key: not _SHOWS.match(key)))
        rows = np.arange(9, dtype=PETSc.IntType)
        identity = (rows, rows[:-1], np.ones(len(rows) - 1))
        try:
            with Owner() as own:
                matrix = PETSc.Mat().createAIJ(len(rows) - 1, csr=identity, comm=PETSc.COMM_SELF)
                snes = own(PETSc.SNES().create(PETSc.COMM_SELF))
                snes.setOptionsPrefix(prefix)
                snes.setFromOptions()
                snes.getKSP().setOperators(own(matrix))
                if snes.getKSP().getPC().getType() != "fieldsplit" or not self._names[1:]:
                    snes.getKSP().setUp()
                for name in self._names:
                    ksp = own(PETSc.KSP().create(PETSc.COMM_SELF))
                    ksp.setOptionsPrefix(f"{prefix}fieldsplit_{name}_")
                    ksp.setFromOptions()
        except PETSc.Error as error:
            self.close()
            places = sorted({re.split("[:]|(?<=options)", x)[0] for x in self._origins.values()})
            raise InputError(
                f"{' or '.join(places)}: PETSc says: {_explain(error).replace(prefix, '')} "
                "Correct or remove that option."
            ) from None

    def report_unused(self, prefix: str) -> None:
        """For after the first solve that has taken an iteration."""
        for key in self._unchecked:
            if not PETSc.Options().used(prefix + key):
                self._warn(key, _UNUSED)
        self._unchecked = []

    def report_unused_of(self, name: str) -> None:
        """The same for the options of a field in equilibrium."""
        for key in self._unchecked_of.pop(name, ()):
            if not PETSc.Options().used(self.of_equilibria[name][0] + key):
                self._warn(f"{name}_{key}", _UNUSED)

    def _warn(self, key: str, text: str) -> None:
        if self._comm.rank == 0:
            warn(f"{self._origins[key]}: {text}")


def translated(error: PETSc.Error) -> Exception:
    """The error to raise for one of PETSc's during a solve."""
    if error.ierr == _OUT_OF_MEMORY or "out of memory" in str(error).lower():
        return MemoryError("PETSc could not allocate memory")
    return AnisophaseError(
        f"PETSc failed: {_explain(error)} If solver.petsc_options or PETSC_OPTIONS are set, "
        "check them."
    )


def _explain(error: PETSc.Error) -> str:
    """PETSc's own words, without its call stack."""
    return str(error).splitlines()[-1].split("] ", 1)[-1].rstrip(".") + "."


def _changes_solver(key: str) -> bool:
    return bool(_OF_SOLVERS.match(key)) and not _SHOWS.match(key)


def _only(values: Values, is_kept: Callable[[str], object]) -> Values:
    return {key: value for key, value in values.items() if is_kept(key)}


def _remove(keys: list[str]) -> None:
    for key in keys:
        PETSc.Options().delValue(key)
