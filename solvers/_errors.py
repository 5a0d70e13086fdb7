"""What a solver raises or warns of."""


class InputError(ValueError):
    """The arrays or options do not describe a problem that can be solved."""


class ConvergenceError(RuntimeError):
    """A solver stopped without meeting its optimality conditions."""


class DuplicateColumnsWarning(UserWarning):
    """Some columns are multiples of each other, so the data fix only their combined effect."""
