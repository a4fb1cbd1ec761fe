"""The configuration Markov chain of a coagulation-fragmentation process.

    >>> import coagfrag
    >>> round(coagfrag.Model(32, a=0.3).times().separation.mean, 6)
    0.567025
"""
from . import _core
from .chain import Chain, State
from .errors import (AccuracyError, Cancelled, Error, InputError, Note, OutOfMemoryError,
                     SystemFailure, TooLargeError)
from .fitting import fit
from .model import Event, Model
from .result import Result

__version__: str = _core.version
__all__ = ["AccuracyError", "Cancelled", "Chain", "Error", "Event", "InputError", "Model", "Note",
           "OutOfMemoryError", "Result", "State", "SystemFailure", "TooLargeError", "fit"]
