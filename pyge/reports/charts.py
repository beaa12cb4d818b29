"""The charts of a study. Labels are data, so none is read as mathematics or markup."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

GAIN, LOSS, TOTAL = "#2b6cb0", "#c8553d", "#333a45"
MOST_BARS, MOST_PANELS, LONGEST_LABEL = 10, 4, 36


def decomposition_chart(contributions: pd.DataFrame, total: pd.Series) -> Figure:
    """A panel for each of the first outcomes (the rows), with bars for the largest parts."""
    parts = contributions.iloc[:MOST_PANELS].T
    if len(parts) > MOST_BARS + 1:
        weight = (parts.abs() / parts.abs().sum()).sum(axis=1).to_numpy()
        parts = parts.iloc[np.argsort(-weight, kind="stable")]
        others = parts.iloc[MOST_BARS:].sum().rename(f"{len(parts) - MOST_BARS} others")
        parts = pd.concat([parts.iloc[:MOST_BARS], others.to_frame().T])
    figure = Figure((9, 1.1 + 0.27 * (len(parts) + 1)), layout="constrained")
    panels = figure.subplots(1, parts.shape[1], sharey=True, squeeze=False)[0]
    for axes, (outcome, values) in zip(panels, parts.items(), strict=True):
        _bars(axes, [*values, total[outcome]], outcome)[-1].set_color(TOTAL)
    _label_bars(panels[0], [*parts.index, "total"])
    return figure


def bar_chart(values: pd.Series, most: int = 30) -> Figure:
    """The values in their own order, leaving out the smallest if there are too many."""
    shown = values.iloc[np.sort(np.argsort(-values.abs().to_numpy(), kind="stable")[:most])]
    figure = Figure((9, 1.0 + 0.27 * len(shown)), layout="constrained")
    axes = figure.subplots()
    selection = f" (the {most} largest of {len(values)})" if len(shown) < len(values) else ""
    _bars(axes, list(shown), f"{values.name}{selection}")
    _label_bars(axes, list(shown.index))
    return figure


def _bars(axes: Any, values: list[float], title: object) -> Any:
    axes.set_title(str(title)[:60], fontsize=10, loc="left", parse_math=False)
    axes.axvline(0, color=TOTAL, linewidth=0.8)
    axes.grid(axis="x", color="#e3e6ea")
    axes.set_axisbelow(True)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelsize=9)
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(axis="x", scilimits=(-3, 5))
    return axes.barh(
        range(len(values)), values, 0.7, color=[LOSS if v < 0 else GAIN for v in values]
    )


def _label_bars(axes: Any, labels: list[Any]) -> None:
    texts = [str(label) for label in labels]
    texts = [t if len(t) <= LONGEST_LABEL else f"{t[: LONGEST_LABEL - 1]}…" for t in texts]
    axes.set_yticks(range(len(texts)), texts, parse_math=False)
    axes.set_ylim(len(texts) - 0.5, -0.5)


def save_chart(figure: Figure, stem: Path) -> bytes:
    """Write a PNG and an SVG, and return the SVG, whose text a browser sets in any script."""
    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none", "svg.hashsalt": "pyge"}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(stem.with_suffix(".png"), dpi=150)
        figure.set_layout_engine("none")  # it is laid out now, which is most of the work
        figure.savefig(stem.with_suffix(".svg"), metadata={"Date": None})
    return stem.with_suffix(".svg").read_bytes()
