"""What a check finds, and the child process in which it tries whatever could crash or hang."""

import os
import subprocess
from dataclasses import dataclass
from typing import Literal

PROBE_SECONDS = 120


@dataclass(frozen=True)
class Finding:
    """One line of the report. A problem prevents runs; a warning does not."""

    level: Literal["ok", "warning", "problem"]
    text: str
    remedy: str = ""


def probe(*command: str) -> tuple[str, str]:
    """Run a command outside any MPI job. Return its output, and why it failed or ""."""
    # An mpirun that sees Slurm's variables asks for a step, and waits for the caller's to end.
    inherited = ("SLURM_", "PMI_", "PMIX_", "OMPI_COMM_", "OMPI_MCA_ess", "HYDRA_", "HYDI_")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(inherited)}
    try:
        result = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PROBE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return "", f"no answer in {PROBE_SECONDS} s"
    except OSError as error:
        return "", str(error)
    if result.returncode == 0:
        return result.stdout, ""
    lines = [line.strip() for line in result.stderr.splitlines() if line.strip("- ")]
    if "Traceback" in result.stderr:
        lines.reverse()
    # A compiler's own complaint says more than the Python exception that follows it.
    causes = [line for line in lines if " error: " in line] or lines
    return result.stdout, causes[0] if causes else f"exit code {result.returncode}"
