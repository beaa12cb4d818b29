"""Timing, memory, and the rows of the table of ratios."""

import gc
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from loky import ProcessPoolExecutor

Seconds = dict[str, float]


class Ratio(NamedTuple):
    work: str
    measured: float
    #: The bound that `measured` should keep to, and whether it is a ceiling.
    target: float
    at_most: bool
    #: The figures that the ratio was made from.
    detail: str

    def cells(self) -> list[str]:
        is_met = self.measured <= self.target if self.at_most else self.measured >= self.target
        target = f"{'≤' if self.at_most else '≥'} {self.target:g}{'' if is_met else ', missed'}"
        return [self.work, f"{self.measured:.3g}", target, self.detail]


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    """The seconds that a call takes, and its result. Earlier garbage is not charged to it."""
    gc.collect()
    started = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - started, result


def medians(trial: Callable[[], Seconds], repeats: int) -> Seconds:
    """Each figure's median. A trial times every contender, so a busy moment slows them all."""
    trials = [trial() for _ in range(repeats)]
    return {key: median(each[key] for each in trials) for key in trials[0]}


def quotient(work: str, top: float, bottom: float, target: float, at_most: bool = True) -> Ratio:
    return Ratio(work, top / bottom, target, at_most, f"{top:.3g} s / {bottom:.3g} s")


def in_a_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the peak memory of the whole process in GB."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = function(*arguments)
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        kilobytes = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
        return result, int(kilobytes) * 1024 / 1e9
    import resource

    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
