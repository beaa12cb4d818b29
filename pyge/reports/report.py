"""What a run hands to the command line."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass
class Report:
    """The tables of a run. `pyge run` prints them, and `--out` writes them as `<key>.csv`.

    `formats` maps a table's key to a format specification for its numbers, such as ".5f".
    `charts` maps a key to a function that draws a figure, which `--out` saves as `<key>.png`.
    `captions` maps a table's key to a sentence that explains it.
    """

    title: str
    tables: dict[str, pd.DataFrame]
    notes: list[str] = field(default_factory=list)
    formats: dict[str, str] = field(default_factory=dict)
    charts: dict[str, Callable[[], Figure]] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)


def heading(key: str) -> str:
    words = key.replace("_", " ")
    return words[:1].upper() + words[1:]
