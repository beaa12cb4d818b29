"""Python functions that compiled solvers call. No exception may unwind through their frames."""

import signal
import threading
from collections.abc import Callable
from typing import Any, Self

#: Those whose Python handlers commonly raise: Ctrl-C, a shutdown, a watchdog's alarm.
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)
]


class Guard:
    """Keeps the first exception of a callback or a signal handler, and raises it after the block.

    The solver is told to stop once `error` is set. A `try` in each callback would not do: Python
    runs a pending signal handler on entering the callback, before the `try` has begun.
    """

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self._handlers: dict[int, Any] = {}

    def call(self, otherwise: Any, function: Callable[..., Any], *arguments: Any) -> Any:
        """`function(*arguments)`, or `otherwise` if that or anything before it has failed."""
        if self.error is None:
            try:
                return function(*arguments)
            except BaseException as error:
                self.error = error
        return otherwise

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if self.error is not None:
            raise self.error

    def _handle(self, number: int, frame: Any) -> None:
        try:
            self._handlers[number](number, frame)
        except BaseException as error:
            self.error = error
