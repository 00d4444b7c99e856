"""The errors that perthoed raises on purpose."""


class InputError(ValueError):
    """The input is wrong. The message names the place and the cause; the exit status is 2."""


class ConvergenceError(RuntimeError):
    """A solver or the reduced basis did not reach its tolerance; the exit status is 1."""


class StudyError(InputError):
    """A study's key is wrong. The code that knows the study's name puts it before the message."""
