"""The `anisophase` command: arguments in, messages and an exit code out."""

import atexit
import gc
import logging
import os
import signal
import sys
import time
import traceback
from collections.abc import Sequence

from anisophase.base.errors import AnisophaseError
from anisophase.cli.parser import create_parser
from anisophase.host import encoding
from anisophase.host.communicators import is_speaker
from anisophase.host.launch import limit_threads
from anisophase.host.launcher import launcher_rank


def main(arguments: Sequence[str] | None = None) -> int:
    """Carry out a command line and return its exit code. Under MPI only rank 0 speaks."""
    if arguments is None:
        encoding.restart_if_names_are_ascii()
    limit_threads()
    gc.set_threshold(50_000)  # the default spends a tenth of the start-up on scanning modules
    atexit.register(gc.freeze)  # and as much again at exit
    words = sys.argv[1:] if arguments is None else arguments
    if launcher_rank() > 0 and not _is_parallel(words):
        return 0  # the launcher reports rank 0's code
    encoding.adapt_streams(prints_yaml=bool(words) and words[0] in ("examples", "fit"))
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    log = logging.getLogger("anisophase")
    log.addHandler(handler)
    code = 0
    try:
        options = create_parser().parse_args(words)
        code = options.command(options)
        sys.stdout.flush()
        return code
    except AnisophaseError as error:
        return _report(f"error: {error}", error.exit_code)
    except MemoryError:
        return _report("error: Out of memory. Lower mesh.fine, or use more machines.", 1)
    except KeyboardInterrupt:
        return _report("Interrupted.", 128 + signal.SIGINT)
    except BrokenPipeError:  # as under `| head`; Python would try to flush once more at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return code
    except Exception:
        return _report(f"{traceback.format_exc()}error: This is a fault in anisophase.", 1)
    finally:
        log.removeHandler(handler)


def _is_parallel(words: Sequence[str]) -> bool:
    """Whether the command needs more than rank 0."""
    commands = ("run", "converge", "sweep", "verify")
    return bool(words) and words[0] in commands and not {"-h", "--help"} & set(words)


def _report(message: str, code: int) -> int:
    if is_speaker():
        print(message, file=sys.stderr, flush=True)
    elif "mpi4py.MPI" not in sys.modules:
        time.sleep(1)  # a launcher may end rank 0 at the first exit, before it has printed
    return code
