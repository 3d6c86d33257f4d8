"""The failures that are reported as a message, never as a traceback."""


class AnisophaseError(Exception):
    """A failure with a message for the user. Under MPI it is raised on every rank."""

    exit_code = 1


class InputError(AnisophaseError, ValueError):
    """The config, the arguments or the run folder cannot be used as given."""

    exit_code = 2


class StartTooLargeError(InputError):
    """The first mesh of a run will not fit into the memory."""


class SolverError(AnisophaseError, RuntimeError):
    """A time step could not be solved. The simulation still holds the step before it."""
