"""What decides the machine code of a module besides its source. Nothing here starts a process."""

import os
import platform
import re
import shutil
import sysconfig
from pathlib import Path

# Those that setuptools reads when it builds for cffi.
FLAG_VARIABLES = ("CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED")
_FOR_THIS_PROCESSOR = re.compile(r"=native|-xhost|-fast\b", re.IGNORECASE)
_CPU_INFO = Path("/proc/cpuinfo")
_CPU_FIELDS = ("vendor_id", "model", "model name", "flags", "CPU part", "Features", "cpu", "isa")


def compiler_command() -> list[str]:
    """The C compiler's name, and any arguments that come with it."""
    return os.environ.get("CC", "").split() or sysconfig.get_config_var("CC").split()


def compiler_identity() -> str | None:
    """A text that changes when the compiler is swapped or upgraded, or None if there is none."""
    if not (found := shutil.which(compiler_command()[0])):
        return None
    program = Path(found).resolve()
    status = program.stat()
    return f"{program} {status.st_size} {status.st_mtime:.0f}"


def target() -> str:
    """Python's interface and the user's flags, with the processor if the flags tune for it."""
    flags = [os.environ.get(name, "") for name in FLAG_VARIABLES]
    flags += [*os.environ.get("CC", "").split()[1:], sysconfig.get_config_var("CFLAGS") or ""]
    is_tuned = any(map(_FOR_THIS_PROCESSOR.search, flags))
    interface = [sysconfig.get_config_var("SOABI"), platform.machine()]
    return repr([*interface, *flags, _processor() if is_tuned else ""])


def _processor() -> str:
    """The model and its instruction sets or, where those are unknown, the name of the node."""
    try:
        first, _, _ = _CPU_INFO.read_text(encoding="ascii", errors="replace").partition("\n\n")
    except OSError:
        first = ""
    lines = [line for line in first.splitlines() if line.partition(":")[0].strip() in _CPU_FIELDS]
    return "\n".join(lines) or platform.node()
