"""Back ends, and how they are found: through the entry-point group `pyge.solvers`."""

import difflib
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points, version

from pyge_solvers.options import OptionError
from pyge_solvers.result import Result

COMMON_OPTIONS = ("tol", "max_iterations", "time_limit", "log")


class UnavailableError(RuntimeError):
    """A back end is not installed. The message says how to get it."""


def own_version() -> str:
    return version("pyge-cge")


@dataclass(frozen=True)
class Backend:
    """A way to solve a `Problem`.

    `solve(problem, options, *, ...)` returns a `Result`; its keyword-only parameters are the
    back end's own options. `version()` describes what is installed. Both raise
    `UnavailableError` if nothing is.
    """

    solve: Callable[..., Result]
    description: str = ""
    version: Callable[[], str] = lambda: "unknown"
    how_to_get: str = ""

    @cached_property
    def own_options(self) -> list[str]:
        parameters = inspect.signature(self.solve).parameters.values()
        return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]

    def check_options(self, solver: str, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.own_options:
                known = [*COMMON_OPTIONS, *self.own_options]
                raise OptionError(f"solver {solver!r} has no option {name!r}{_hint(name, known)}")


def installed_backends() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="pyge.solvers")}


@cache
def find_backend(name: str) -> Backend:
    points = installed_backends()
    if name not in points:
        raise OptionError(f"there is no solver {name!r}{_hint(str(name), list(points))}")
    return points[name].load()


def _hint(name: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(name, known, n=1)
    guess = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return f"{guess}; the choices are {', '.join(known)}"
