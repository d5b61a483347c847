"""Axes and colours. matplotlib is imported only when something is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from zonostl._errors import ZonostlError
from zonostl._model.arrays import Array
from zonostl._model.names import describe_type

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, DEEP_BLUE = "#8fbbe8", "#2f6fb7"
GREEN, RED, AMBER = "#1a7f37", "#cf222e", "#9a6700"
GREY, BLACK = "#6e7781", "#1f2328"
MOST_COLUMNS = 2000
"""Over time, more detail than this is merged: no screen would show it."""


def axes(ax: Axes | None, height: float = 4.0) -> Axes:
    """`ax`, or the axes of a new pyplot figure of that height in inches."""
    try:
        from matplotlib.axes import Axes
    except ImportError:
        raise ZonostlError("pictures need matplotlib: pip install 'zonostl[plot]'") from None
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(7.5, height), layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise ZonostlError(f"ax must be one matplotlib Axes, found {describe_type(ax)}")
    return ax


def stack(ax: Axes, heights: list[float]) -> list[Axes]:
    """Share the place of `ax` among panels with one time axis. It becomes the top one."""
    if len(heights) == 1:
        return [ax]
    if (place := ax.get_subplotspec()) is None:
        left, bottom, width, height = ax.get_position().bounds
        edges = {"left": left, "right": left + width, "bottom": bottom, "top": bottom + height}
        place = ax.figure.add_gridspec(1, 1, **edges)[0]
    grid = place.subgridspec(len(heights), 1, height_ratios=heights)
    ax.set_subplotspec(grid[0])
    panels = [ax, *(ax.figure.add_subplot(grid[k], sharex=ax) for k in range(1, len(heights)))]
    for panel in panels[:-1]:
        panel.tick_params(labelbottom=False)
    return panels


def name_axes(ax: Axes, names: list[str]) -> None:
    """One name stands against time. Labels that are already there are kept."""
    across, up = names if len(names) == 2 else ("time", *names)
    ax.set_xlabel(ax.get_xlabel() or across)
    ax.set_ylabel(ax.get_ylabel() or up)


def once(ax: Axes, label: str) -> str:
    """The label, or one that legends skip if something on the axes already has it."""
    return f"_{label}" if label in ax.get_legend_handles_labels()[1] else label


def band(ax: Axes, times: Array, lower: Array, upper: Array, style: dict[str, Any]) -> None:
    """Fill between bounds that hold from each time to the next."""
    starts = np.arange(0, len(lower), -(-len(lower) // MOST_COLUMNS))
    edges = np.append(times[starts], times[-1]).repeat(2)[1:-1]
    low, high = np.fmin.reduceat(lower, starts), np.fmax.reduceat(upper, starts)
    ax.fill_between(edges, low.repeat(2), high.repeat(2), **style)


def polygons(ax: Axes, outlines: list[Array], style: dict[str, Any]) -> None:
    from matplotlib.collections import PolyCollection

    ax.add_collection(PolyCollection(outlines, **style))
    ax.autoscale_view()


def styled(style: dict[str, Any], colour: str, label: str, width: float) -> dict[str, Any]:
    """The user's keywords for an artist, over our defaults."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.collections import Collection

    given = normalize_kwargs(style, Collection)
    coloured = given.keys() & {"c", "facecolor", "edgecolor"}
    return ({} if coloured else {"color": colour}) | {"label": label, "linewidth": width} | given


def require(value: object, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise ZonostlError(
            f"expected a {kind.__name__}, as {source} returns, found {describe_type(value)}"
        )
