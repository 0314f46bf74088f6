"""Observed beside simulated attacks, and the estimates from simulated trials."""

import pandas as pd
from matplotlib.figure import Figure

from mimicry_abm.analysis.presentation import style, subject

MOST_PANELS = 16


def curves(blocks: pd.DataFrame) -> Figure:
    """`blocks` has a `panel` for each prey. The first rule has a band."""
    import seaborn.objects as so

    titles = list(blocks["panel"].unique()[:MOST_PANELS])
    blocks = blocks[blocks["panel"].isin(titles)]
    first = blocks[blocks["rule"] == blocks["rule"].iloc[0]]
    plot = (
        so.Plot(blocks, x="trial")
        .add(so.Band(color=style.NEUTRAL), data=first, ymin="low", ymax="high")
        .add(so.Line(), y="simulated", color="rule")
        .add(so.Dot(color="black", pointsize=4), data=first, y="observed")
        .limit(y=(-0.03, 1.03))
        .label(x="trial", y="share attacked")
    )
    figure, grid = style.facets(plot, titles)
    grid[0].plot([], [], "ko", markersize=4, label="observed")
    style.shared_legend(figure)
    return figure


def recovery(table: pd.DataFrame) -> Figure:
    import seaborn as sns

    by_key = list(table.groupby("key", sort=False))[:MOST_PANELS]
    figure, grid = style.wrapped_panels(len(by_key))
    for axes, (key, rows) in zip(grid, by_key, strict=True):
        sns.histplot(rows, x="estimate", bins=15, color=style.NEUTRAL, linewidth=0, ax=axes)
        axes.yaxis.get_major_locator().set_params(integer=True)
        axes.axvline(rows["true"].iloc[0], color="black", ls="--", label="value simulated")
        axes.set(xlabel=subject.label(key), ylabel="simulated experiments")
    style.shared_legend(figure)
    return figure
