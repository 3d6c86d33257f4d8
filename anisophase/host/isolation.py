"""Calling a library that may crash or hang, as on a damaged file, in a process of its own."""

import pickle
import subprocess
import sys
from collections.abc import Callable

_SECONDS, _SECONDS_PER_BYTE = 60.0, 2e-6
# The answer has a descriptor of its own, since C libraries print to the usual one.
_CHILD = """
import os, pickle, sys
answer = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
function, arguments = pickle.load(sys.stdin.buffer)
try:
    result = function(*arguments)
except ValueError as error:
    result = ValueError(str(error))
except ImportError as error:
    result = ValueError(f"reading it needs {error.name}. Install anisophase again.")
pickle.dump(result, answer)
answer.flush()
os._exit(0)
"""


def isolated[T](
    function: Callable[..., T], *arguments: object, on_crash: str, seconds: float = 0
) -> T:
    """`function(*arguments)`. Its ValueError is passed on, and any other end raises `on_crash`.

    It gets a minute more than the `seconds` that it is meant to take.
    """
    request = pickle.dumps(sys.path) + pickle.dumps((function, arguments))
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD],
            input=request,
            capture_output=True,
            timeout=seconds + _SECONDS + _SECONDS_PER_BYTE * len(request),
            check=True,
        )
    except subprocess.SubprocessError:
        raise ValueError(on_crash) from None
    result: T | ValueError = pickle.loads(child.stdout)
    if isinstance(result, ValueError):
        raise result
    return result
