"""What pyge raises and warns."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any


class PygeError(Exception):
    """The base of pyge's errors."""


class ModelError(PygeError):
    """The model, or a request about it, is malformed."""


class DataError(PygeError):
    """A file or a table cannot be used as it is."""


class SolveError(PygeError):
    """No solution was found. The model is as it was before the call.

    `conditions` names the most violated conditions, worst first, `history` holds the
    iterations that were tried, and `status` is how the back end stopped, if one ran.
    """

    def __init__(
        self,
        message: str,
        conditions: Sequence[str] = (),
        history: Sequence[Any] = (),
        status: Any = None,
    ) -> None:
        super().__init__(message)
        self.conditions = list(conditions)
        self.history = list(history)
        self.status = status


class DependenceError(ModelError, SolveError):
    """Some equations repeat what others say, so the model does not determine its variables."""


class ModelWarning(UserWarning):
    """The call succeeded, but found something that the modeller should know."""


def listed(names: Iterable[object], count: int | None = None, most: int = 8) -> str:
    """Join the first few names for a message. Give `count` if `names` is a lazy iterable."""
    if count is None:
        names = list(names)
        count = len(names)
    shown = ", ".join(map(str, islice(names, most)))
    return shown if count <= most else f"{shown} and {count - most} more"
