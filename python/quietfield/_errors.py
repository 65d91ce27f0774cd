"""What the package raises."""


class QuietFieldError(Exception):
    """The base of the package's exceptions. By itself, a library that cannot be loaded or a fault in it."""


class InputError(QuietFieldError, ValueError):
    """An argument, a scenario or a file is wrong."""


class InputTypeError(InputError, TypeError):
    """A value is of the wrong type."""


class StateError(QuietFieldError, ValueError, RuntimeError):
    """The call is out of turn, or its controller is closed, in use on another thread, or from before a fork."""


class QuietFieldWarning(UserWarning):
    """Something went wrong in a job, or had to be guessed."""
