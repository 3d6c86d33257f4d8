"""Arrays that a kernel may do without."""

from typing import Any

from _cffi_backend import FFI  # type: ignore[import-untyped]

NULL = FFI().NULL


def or_null(array: object) -> Any:
    return NULL if array is None else array
