"""FFCx's kernel for a form on cells, compiled to take several cells at once."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import prod
from pathlib import Path
from typing import Any

import ffcx
import ffcx.codegeneration
import ffcx.compiler
import ufl

from anisophase.native.build import FLAGS, Kernels, build_module, form_module

# These let the compiler drop the products with the zeros of FFCx's tables, and put a cell in each
# lane of a register. None reorders a sum, so the gradient of a constant stays exactly zero.
_FLAGS = [*FLAGS, "-fno-trapping-math", "-fno-signed-zeros", "-ffinite-math-only"]
_MOST_LINES = 3000  # a longer kernel takes too long to compile twice
_HEADER = "uintptr_t batch_address(void);"
_HEADER_OF_VECTORS = """
void add_to_corners(const double *constants, const double *points, const int *cell_points,
                    int64_t cell_count, const int *cells, const double *u, const int *grains,
                    const double *rotations, double *sums);
"""
_FOR_EACH_PROCESSOR = """
#if defined(__x86_64__) && defined(__GLIBC__)
#define FOR_EACH_PROCESSOR __attribute__((target_clones("avx2", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif
"""
# The type Batch of algebra/assembly.c.
_BATCH = """
FOR_EACH_PROCESSOR
static void batch(double (*restrict entries)[32], const double (*restrict fields)[32],
                  const double (*restrict rotation)[32], const double *restrict constants,
                  const double (*restrict points)[32]) {
  for (int cell = 0; cell < 32; cell++) {
    double element[CORNERS * CORNERS] = {0}, u[TURN + 2 * CORNERS], x[3 * CORNERS];
    for (int i = 0; i < TURN; i++) u[i] = rotation[i][cell];
    for (int i = 0; i < 2 * CORNERS; i++) u[TURN + i] = fields[i][cell];
    for (int i = 0; i < 3 * CORNERS; i++) x[i] = points[i][cell];
    KERNEL(element, u, constants, x, NULL, NULL, NULL);
    for (int i = 0; i < CORNERS * CORNERS; i++) entries[i][cell] = element[i];
  }
}

uintptr_t batch_address(void) { return (uintptr_t)batch; }
"""


@dataclass(frozen=True)
class CellForm:
    ufl_form: ufl.Form
    module: Any

    @cached_property
    def is_turned(self) -> bool:
        return _rotation_size(self.ufl_form) > 0

    @property
    def address(self) -> int:
        return int(self.module.lib.batch_address())

    @cached_property
    def add_to_corners(self) -> Callable[..., None]:
        """That of cell_vectors.c, if the form was compiled for it."""
        return Kernels(self.module).add_to_corners


def _rotation_size(form: ufl.Form) -> int:
    return sum(prod(each.ufl_shape) for each in form.coefficients() if each.ufl_shape)


def compile_cell_form(form: ufl.Form) -> CellForm:
    """For one integral over the cells, with perhaps a cell's rotation and then two P1 functions."""
    return _compiled(form, header=_HEADER, wrapper=_BATCH)


def compile_cell_vectors(form: ufl.Form) -> CellForm:
    """For a linear form with only one P1 function, whose test function is a P1 vector."""
    wrapper = (Path(__file__).parent / "cell_vectors.c").read_text(encoding="utf-8")
    (count,) = form.arguments()[0].ufl_shape
    return _compiled(form, header=_HEADER_OF_VECTORS, wrapper=f"#define COUNT {count}\n{wrapper}")


def _compiled(form: ufl.Form, *, header: str, wrapper: str) -> CellForm:
    def build(scratch: Path) -> Path:
        options = ffcx.get_options({"scalar_type": "float64"})
        (_, source), _ = ffcx.compiler.compile_ufl_objects([form], options, namespace="cells")
        (kernel,) = re.findall(r"^void (tabulate_tensor_\w+)\(", source, re.MULTILINE)
        corners = form.ufl_domain().geometric_dimension + 1
        names = {"KERNEL": kernel, "CORNERS": corners, "TURN": _rotation_size(form)}
        if source.count("\n") <= _MOST_LINES:
            inlined = f"static inline __attribute__((always_inline)) void {kernel}("
            source = source.replace(f"void {kernel}(", inlined) + _FOR_EACH_PROCESSOR
        else:
            names["FOR_EACH_PROCESSOR"] = ""
        source += "".join(f"\n#define {name} {text}\n" for name, text in names.items())
        return build_module(
            f"anisophase_{kernel}",
            header=header,
            source=source + wrapper,
            flags=[*_FLAGS, f"-I{ffcx.codegeneration.get_include_path()}"],
            folder=scratch,
        )

    return CellForm(form, form_module(form, [_FLAGS, _FOR_EACH_PROCESSOR, wrapper], build))
