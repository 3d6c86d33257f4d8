"""Files that bear the name of a mesh or a surface, but hold something else."""

_SIGNS = {
    b"version https://git-lfs": "is only a Git LFS pointer. Fetch its content with `git lfs pull`.",
    b"/annex/objects/": "is only a git-annex pointer. Fetch its content with `git annex get`.",
    b"\x1f\x8b": "is compressed with gzip. Add .gz to its name, and unpack it with gunzip.",
    b"pk\x03\x04": "is a zip archive. Unpack it, and name the file in it.",
    b"<!doctype html": "is a web page. Download the raw file instead.",
    b"<html": "is a web page. Download the raw file instead.",
}


def stand_in_fault(content: bytes, *, is_bare: bool = False) -> str:
    """Empty, or a cause and its remedy, worded to follow the name of the file.

    A file that `is_bare` numbers may begin with any short sign.
    """
    if not content:
        return "is empty. Write it again, and check that the disk has room."
    start = content[:100].lstrip().lower()
    signs = (sign for sign in _SIGNS if len(sign) > 8 or not is_bare)
    return next((_SIGNS[sign] for sign in signs if start.startswith(sign)), "")
