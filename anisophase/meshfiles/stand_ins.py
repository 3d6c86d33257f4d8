"""Files that bear a mesh's name but hold something else."""

from pathlib import Path

from anisophase.meshfiles.content import MeshError

_SIGNS = {
    b"version https://git-lfs": "is only a Git LFS pointer. Fetch its content with `git lfs pull`.",
    b"/annex/objects/": "is only a git-annex pointer. Fetch its content with `git annex get`.",
    b"\x1f\x8b": "is compressed with gzip. Add .gz to its name, and unpack it with gunzip.",
    b"pk\x03\x04": "is a zip archive. Unpack it, and name the mesh in it.",
    b"<!doctype html": "is a web page. Download the raw file instead.",
    b"<html": "is a web page. Download the raw file instead.",
}


def require_data(path: Path) -> None:
    try:
        with path.open("rb") as file:
            start = file.read(100)
    except OSError:
        raise MeshError("cannot be opened. Check its rights.") from None
    if not start:
        raise MeshError("is empty. Write it again, and check that the disk has room.")
    if path.suffix.lower() == ".bin":  # bare numbers may begin with any short sign
        signs = {sign: message for sign, message in _SIGNS.items() if len(sign) > 8}
    else:
        signs = _SIGNS
    for sign, message in signs.items():
        if start.lstrip().lower().startswith(sign):
            raise MeshError(message)
