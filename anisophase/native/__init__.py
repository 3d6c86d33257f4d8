"""Compiled code: the C kernels in the folders here and the kernels that FFCx makes of UFL forms."""

from anisophase.native.build import compile_forms, kernels

__all__ = ["compile_forms", "kernels"]
