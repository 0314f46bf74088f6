"""Estimates with their intervals, in panels, drawn by seaborn."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mimicry_abm.analysis.presentation import style


def estimate_plot(
    table: pd.DataFrame,
    along: str,
    quantity: str,
    colours: Mapping[str, Any] | None = None,
    columns: int = 0,
    limits: tuple[float | None, float | None] | None = None,
) -> tuple[Figure, list[Any]]:
    """Draw each `value` from `low` to `high` at its `place`, by `panel` and by `series`, if given.

    Numeric places are joined along the x axis. Names are rows of dots, at y = 0, 1 and so on from
    the top. `along` and `quantity` label the axes, and `colours` are by series. Finish the figure
    with `style.shared_legend`.
    """
    import seaborn.objects as so

    rows = table.assign(panel=table.get("panel", ""), series=table.get("series", ""))
    titles, series = list(rows["panel"].unique()), list(rows["series"].unique())
    rows = rows.astype(dict.fromkeys(("value", "low", "high"), float)).reset_index(drop=True)
    if numeric := rows["place"].dtype.kind in "if":
        plot = so.Plot(rows, x="place", y="value", ymin="low", ymax="high", color="series")
        plot = plot.add(so.Path(), data=rows.sort_values("place"), legend=False).share(y=False)
        apart, size = [], {"width": 3.9, "height": 3.3} if len(titles) == 2 else {}
    else:
        names = list(rows["place"].unique())
        plot = so.Plot(rows, y="place", x="value", xmin="low", xmax="high", color="series")
        plot = plot.scale(y=so.Nominal(order=names)).share(x=False)
        apart, size = [so.Dodge()], {"height": 1.0 + len(names) * (0.3 + 0.1 * len(series))}
    orient, dot = "x" if numeric else "y", 4 if len(rows) <= 25 * len(titles) * len(series) else 2
    plot = plot.add(so.Range(), *apart, orient=orient, legend=False)
    plot = plot.add(so.Dot(pointsize=dot), *apart, orient=orient, legend=series != [""])
    plot = plot.scale(color=so.Nominal(colours and dict(colours), order=series))
    figure, grid = style.facets(plot, titles, columns, **size)
    for axes in grid:
        if numeric:
            axes.set(xlabel=along, ylabel=quantity, ylim=limits)
            if style.spans_decades(rows["place"].unique()):
                axes.set_xscale("log")
                axes.autoscale(axis="x")
                style.log_ticks(axes.xaxis)
        else:
            axes.set(xlabel=quantity, ylabel=along, xlim=limits)
    return figure, grid
