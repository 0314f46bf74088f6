"""Estimates with their intervals, in panels, drawn by seaborn."""

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.presentation.series import shown


def is_joined(places: pd.Series) -> bool:
    """Two values are more often a control and a treatment than the ends of a line."""
    return places.dtype.kind in "if" and places.nunique() > 2


def estimate_plot(
    table: pd.DataFrame,
    along: str,
    quantity: str,
    colours: Mapping[str, Any] | None = None,
    columns: int = 0,
    limits: tuple[float | None, float | None] | None = None,
) -> tuple[Figure, list[Any]]:
    """Draw each `value` from `low` to `high` at its `place`, by `panel` and by `series`, if given.

    Three or more numbers are joined along the x axis. Other places are rows of dots, at y = 0, 1
    and so on from the top. `along` and `quantity` label the axes, and `colours` are by series.
    Finish the figure with `style.shared_legend`.
    """
    import seaborn.objects as so

    rows = table.assign(panel=table.get("panel", ""), series=table.get("series", ""))
    titles, series = list(rows["panel"].unique()), list(rows["series"].unique())
    rows = rows.astype(dict.fromkeys(("value", "low", "high"), float)).reset_index(drop=True)
    if numeric := is_joined(rows["place"]):
        plot = so.Plot(rows, x="place", y="value", color="series")
        plot = plot.add(so.Path(), data=rows.sort_values("place"), legend=False).share(y=False)
        apart, size = [], {"width": 3.9, "height": 3.3} if len(titles) == 2 else {}
    else:
        rows["place"] = rows["place"].map(shown)
        names = list(rows["place"].unique())
        plot = so.Plot(rows, y="place", x="value", color="series")
        plot = plot.scale(y=so.Nominal(order=names)).share(x=False)
        each = rows.groupby("panel")["series"].nunique().max()
        apart = [so.Dodge()] if each > 1 else []
        size = {"height": 1.0 + len(names) * (0.25 + 0.1 * each)}
    orient, crowded = "x" if numeric else "y", rows["place"].nunique() > 25
    dot = mpl.rcParams["font.size"] * (0.2 if crowded else 0.4)
    ends = {"ymin": "low", "ymax": "high"} if numeric else {"xmin": "low", "xmax": "high"}
    plot = plot.add(so.Range(), *apart, orient=orient, legend=False, **ends)
    plot = plot.add(so.Dot(pointsize=dot), *apart, orient=orient, legend=series != [""])
    plot = plot.scale(color=so.Nominal(colours and dict(colours), order=series))
    figure, grid = style.facets(plot, titles, columns, **size)
    for axes in grid:
        for axis in (axes.xaxis, axes.yaxis) if numeric else (axes.xaxis,):
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
        if numeric:
            axes.set(xlabel=along, ylabel=quantity, ylim=limits)
            if style.spans_decades(rows["place"].unique()):
                axes.set_xscale("log")
                axes.autoscale(axis="x")
                style.log_ticks(axes.xaxis)
        else:
            axes.set(xlabel=quantity, ylabel=along, xlim=limits, ylim=(len(names) - 0.5, -0.5))
    return figure, grid
