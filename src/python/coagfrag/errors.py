"""An exception for each status of the library, and a warning for its notes."""
import inspect
import logging
import warnings


class Error(Exception):
    """The library refused or failed. `status` is its cf_status."""
    status = 0


class SystemFailure(Error, OSError):
    """The system failed, as in a full disk."""
    status = 1


class InputError(Error, ValueError):
    """Bad input, or an ill-posed question."""
    status = 2


class TooLargeError(Error):
    """The job is past the memory, the disk or a stated limit."""
    status = 3


class AccuracyError(Error, ArithmeticError):
    """The tolerance was not reached."""
    status = 4


class OutOfMemoryError(Error, MemoryError):
    """An allocation failed."""
    status = 5


class Cancelled(Error):
    """The call was stopped. Ctrl-C comes back as KeyboardInterrupt, and not as this."""
    status = 6


class Note(UserWarning):
    """Something that the reader of a result should know."""


def error_of(status: int, message: str) -> Error:
    kinds = {kind.status: kind for kind in Error.__subclasses__() if kind.__module__ == __name__}
    return kinds.get(status, Error)(message)


def warn(note: str) -> None:
    """Blames the nearest line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(note, Note, stacklevel=level)


def notice(text: str) -> None:
    """Logs that a call will be long."""
    logging.getLogger("coagfrag").warning("coagfrag: %s", text)
