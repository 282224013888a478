"""What calor raises and warns with."""


class Error(Exception):
    """Any failure of calor's. The next solve works all the same."""
    __module__ = "calor"


class InputError(Error, ValueError):
    """The case is wrong; the message names the option."""
    __module__ = "calor"


class ConvergenceError(Error, RuntimeError):
    """A solver did not converge, or met a value that is not finite."""
    __module__ = "calor"


class CaseWarning(UserWarning):
    """The case was solved, but may not be what was meant."""
    __module__ = "calor"
