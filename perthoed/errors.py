"""The errors that perthoed raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The input is wrong. The message names the place and the cause; the exit status is 2.

    Example:
        >>> perthoed.Gaussian([0], [[1, 0], [0, 1]])
        Traceback (most recent call last):
        perthoed.errors.InputError: the mean has shape (1,), but its shape must be (2)
    """


class ConvergenceError(RuntimeError):
    """A solver or the reduced basis did not reach its tolerance; the exit status is 1.

    Example:
        >>> perthoed.reduce(model, tolerance=1e-20)
        Traceback (most recent call last):
        perthoed.errors.ConvergenceError: the reduced basis stalled ...
    """


class StudyError(InputError):
    """A study's key is wrong. The code that knows the study's name puts it before the message."""


@contextmanager
def blaming(place: str, kind: type[InputError] = InputError) -> Iterator[None]:
    """Put a file's name or a key before the errors of code that knows of neither."""
    try:
        yield
    except kind as error:
        raise InputError(f"{place}: {error}") from None
