"""Finding an off-screen OpenGL. VTK may crash without one, so a child process tries first."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from anisophase.base.errors import AnisophaseError

_VARIABLE = "VTK_DEFAULT_OPENGL_WINDOW"
# The empty name leaves the choice to VTK, which prefers a display.
_WINDOWS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow", "")
_PATIENCE_SECONDS = 120
_TRIAL = """
import resource
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
raise SystemExit(not window.SupportsOpenGL())
"""


class NoOpenGLError(AnisophaseError):
    """No picture of a frame can be drawn on this machine."""


def require_opengl() -> None:
    """Make VTK use a kind of window that works here."""
    if (variables := _working_variables()) is None:
        raise NoOpenGLError(
            "Pictures need off-screen OpenGL, and none works here. Install OSMesa: "
            "`apt install libosmesa6` (on Debian sid, libegl1), `dnf install mesa-libOSMesa` or "
            "`conda install -c conda-forge mesalib`. Or copy the run folder to another machine."
        )
    os.environ.update(variables)


@cache
def _working_variables() -> dict[str, str] | None:
    chosen = os.environ.get(_VARIABLE)
    windows = [chosen] if chosen else _WINDOWS if sys.platform == "linux" else [""]
    trials = [{_VARIABLE: window} if window else {} for window in windows]
    # conda-forge's Mesa lists its driver in a folder where conda-forge's EGL does not look.
    if (drivers := Path(sys.prefix, "share/glvnd/egl_vendor.d")).is_dir():
        trials.insert(1, trials[0] | {"__EGL_VENDOR_LIBRARY_DIRS": str(drivers)})
    for variables in trials:
        try:
            subprocess.run(
                [sys.executable, "-P", "-c", _TRIAL],
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PATIENCE_SECONDS,
                check=True,
            )
        except subprocess.SubprocessError:
            continue
        return variables
    return None
