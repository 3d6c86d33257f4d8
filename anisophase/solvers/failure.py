"""How a linear solver gives up."""


class LinearFailure(Exception):
    """Raised on all ranks at once. The step is then tried by a safer route."""
