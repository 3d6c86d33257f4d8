"""One run at a time in a folder. The kernel drops the lock however its holder ends."""

import fcntl
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

from anisophase.base.errors import InputError
from anisophase.base.notices import warn
from anisophase.output.collective import NO_ROOM, explain
from anisophase.output.files import discard
from anisophase.output.layout import LOCK

# The ranks of a killed job outlive their launcher for a moment.
_PATIENCE_SECONDS = 2.0


class FolderLock:
    """Creates the folder and holds it, on one rank. A folder that stays empty is removed again."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / LOCK
        self._descriptor: int | None = None
        self._created = False

    def acquire(self) -> None:
        """Take the lock, or raise InputError."""
        folder = self._path.parent
        deadline = time.monotonic() + _PATIENCE_SECONDS
        try:
            self._created = not folder.exists()
            while not self._try():
                if time.monotonic() > deadline:
                    holder = self._path.read_text(errors="replace").strip() or "unknown process"
                    raise InputError(
                        f"{folder} is in use by another run ({holder}). "
                        "Wait for it to end, or choose another folder with --out."
                    )
                time.sleep(0.1)
        except OSError as error:
            if error.errno in NO_ROOM:
                raise explain(error) from error
            reason = "It is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(
                f"{folder} cannot be the run folder: {reason}. Choose another with --out."
            ) from error

    def release(self) -> None:
        """Give the folder up, if it is held."""
        if self._descriptor is None:
            return
        discard(self._path)
        with suppress(OSError):
            os.close(self._descriptor)
            if self._created:
                self._path.parent.rmdir()
        self._descriptor = None

    def _try(self) -> bool:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        # The last holder removes the file, and a lock on a removed file excludes no one.
        if not (_lock(descriptor, self._path.parent) and os.fstat(descriptor).st_nlink):
            os.close(descriptor)
            return False
        self._descriptor = descriptor
        with suppress(OSError):  # only for the message, and --overwrite must work on a full disk
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}\n".encode())
        return True


def _lock(descriptor: int, folder: Path) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:  # file systems differ in the errno by which they say so
        warn(
            f"The file system of {folder} has no locks ({error.strerror}). Make sure that no other "
            "run writes there."
        )
    return True
