"""Add a question's table to its section as a figure: estimates, curves or a heat map.

A table has a column for each key of the study. Some of those are given to the `panels` and some to
the coloured `series`. Where there are too many, those that are left out are named in the caption.
"""

from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mimicry_abm.analysis.presentation import style, subject
from mimicry_abm.analysis.presentation.estimate_plots import estimate_plot, is_joined
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import (
    MOST_SERIES,
    axis_key,
    by_label,
    described,
    short_key,
    shown,
    with_sites,
)
from mimicry_abm.analysis.presentation.wording import Wording

#: Draws more on a panel, given its axes and its rows.
Extra = Callable[[Any, pd.DataFrame], None]

_say = Wording("presentation/answers.jinja")
_MOST_COLOURS = 7
_SPECIES = ("species", "loss_of")
_NAMES = (*_SPECIES, "name", "measure", "source")  # columns whose values speak for themselves
_GROUPS = {"any": "0.1", "any species": "0.1", "whole complex": "0.6", "total": "0.1"}


def limits_of(column: str) -> tuple[str, str, str]:
    return column, f"{column}_low", f"{column}_high"


def mark_zero(axes: Any, rows: pd.DataFrame) -> None:
    """An `Extra` for `show_estimates`."""
    line = axes.axhline if rows["place"].dtype.kind in "if" else axes.axvline
    line(0, color="0.6", lw=0.6, zorder=0)


def _title(label: dict[str, Any]) -> str:
    names = [
        subject.label(value) if column in _SPECIES else value
        for column, value in label.items()
        if column in _NAMES
    ]
    keys = {key: value for key, value in label.items() if key not in _NAMES}
    return ", ".join(filter(None, [*names, described(keys)]))


def _arranged(
    table: pd.DataFrame, panels: Sequence[str], series: Sequence[str], caption: str
) -> tuple[pd.DataFrame, str]:
    """The rows that are drawn, with the words for their `panel` and `series`, and the caption."""
    rows, left_out = table.reset_index(drop=True), []
    panels = [key for key in panels if key != "measure" or rows[key].nunique() > 1]
    for name, keys, most in (("panel", panels, MOST_SERIES), ("series", series, _MOST_COLOURS)):
        groups = {_title(label): own for label, own in by_label(rows, keys)}
        kept = style.evenly_chosen(list(groups), max(most, len(subject.current().roles) + 2))
        left_out += [title for title in groups if title not in kept]
        rows = pd.concat([groups[title].assign(**{name: title}) for title in kept]).sort_index()
    return rows, _say("caption", caption=caption, left_out=left_out)


def _colours(rows: pd.DataFrame, series: Sequence[str]) -> dict[str, Any]:
    """By the words for each series. Species and numbers have colours with a meaning."""
    titles = rows["series"].unique()
    if len(series) != 1:
        return style.distinct_colours(list(titles))
    values = rows.groupby("series", sort=False)[series[0]].first()
    if series[0] in _SPECIES:
        colours = style.species_colours([name for name in values if name not in _GROUPS])
    elif values.dtype.kind in "if":
        colours = style.ordered_colours(values)
    else:
        colours = style.distinct_colours(list(values))
    return values.map((colours | _GROUPS).get).to_dict()


def _finished(figure: Figure, grid: list[Any], rows: pd.DataFrame, extra: Extra | None) -> Figure:
    for axes, (_, own) in zip(grid, rows.groupby("panel", sort=False), strict=True):
        if extra:
            extra(axes, own)
    style.shared_legend(figure)
    return figure


def show_estimates(
    section: Section,
    name: str,
    caption: str,
    table: pd.DataFrame,
    keys: Sequence[str],
    columns: Sequence[str],
    quantity: str,
    *,
    panels: Sequence[str] = (),
    series: Sequence[str] = (),
    log: bool = False,
    extra: Extra | None = None,
) -> None:
    """Draw the value and the two limits in `columns` along one of the `keys`, if any is known.

    The other keys are the series or, if `series` are given, further panels. `log` asks for a
    logarithmic axis, if the values span enough for one.
    """
    if table[columns[0]].isna().all():
        return
    table, keys = with_sites(table, keys)
    key = axis_key(table, keys)
    others = [other for other in keys if other != key]
    panels, series = ([*panels, *others], series) if series else (panels, others)
    rows, caption = _arranged(table, panels, series, caption)
    rows["place"] = rows[key] if key else ""
    if not (numeric := is_joined(rows["place"])):
        rows["place"] = rows["place"].map(shown)
    rows[["value", "low", "high"]] = rows[list(columns)].to_numpy(float)

    def draw() -> Figure:
        along = "" if key in (*_NAMES, "") else short_key(key)
        figure, grid = estimate_plot(rows, along, quantity, _colours(rows, series))
        for axes in grid if not numeric and len(grid) > 1 else ():
            axes.locator_params(axis="x", nbins=3, min_n_ticks=2)  # the names leave little room
        for axes in grid if log and rows["value"].max() > 5 * rows["value"].min() else ():
            axes.set(**{"yscale" if numeric else "xscale": "log"})
            axes.autoscale(axis="y" if numeric else "x")
            style.log_ticks(axes.yaxis if numeric else axes.xaxis)
        return _finished(figure, grid, rows, extra)

    section.show(name, draw, caption)


def show_curves(
    section: Section,
    name: str,
    caption: str,
    table: pd.DataFrame,
    columns: Sequence[str],
    labels: tuple[str, str],
    *,
    panels: Sequence[str] = (),
    series: Sequence[str] = (),
    extra: Extra | None = None,
) -> None:
    """Draw lines in bands. `columns` name x, y and the band's two limits, and `labels` the axes."""
    if table.empty:
        return
    rows, caption = _arranged(table, panels, series, caption)
    rows[["x", "y", "low", "high"]] = rows[list(columns)].to_numpy(float)

    def draw() -> Figure:
        import seaborn.objects as so

        plot = so.Plot(rows, x="x", y="y", color="series")
        plot = plot.add(so.Band(alpha=0.2), ymin="low", ymax="high", legend=False)
        plot = plot.add(so.Path(), legend=bool(series) and rows["y"].notna().any())
        plot = plot.scale(color=so.Nominal(_colours(rows, series))).share(x=False, y=False)
        plot = plot.label(x=labels[0], y=labels[1])
        return _finished(*style.facets(plot, list(rows["panel"].unique())), rows, extra)

    section.show(name, draw, caption)


def show_panels(
    section: Section,
    name: str,
    caption: str,
    table: pd.DataFrame,
    panels: Sequence[str],
    labels: tuple[str, str],
    draw_panel: Extra,
    **layout: Any,
) -> None:
    """Leave the drawing of each panel to `draw_panel`. `labels` name the axes."""
    if table.empty:
        return
    rows, caption = _arranged(table, panels, (), caption)

    def draw() -> Figure:
        titles = list(rows["panel"].unique())
        figure, grid = style.wrapped_panels(len(titles), **layout)
        _finished(figure, grid, rows, draw_panel)
        for axes, title in zip(grid, titles, strict=True):
            axes.set(title=title, xlabel=labels[0], ylabel=labels[1])
        return figure

    section.show(name, draw, caption)


def heat_map(axes: Any, shades: pd.DataFrame, texts: Any, marks: Any = "", **look: Any) -> None:
    """Shade cells from 0 to 1. Each has its mark, and its text too if there is room."""
    import seaborn as sns

    texts, marks = np.array(texts, object), np.broadcast_to(np.array(marks, object), shades.shape)
    size = 0.8 * mpl.rcParams["font.size"]
    points = 0.7 * 72 * axes.figure.get_figwidth() / axes.get_gridspec().ncols
    roomy = points / shades.shape[1] > 0.55 * size * max(map(len, texts.flat))
    look |= {"annot": texts + marks if roomy else marks, "annot_kws": {"size": size}, "fmt": ""}
    every = -(-shades.shape[1] // 21)
    sns.heatmap(
        shades, ax=axes, vmin=0, vmax=1, cbar=False, xticklabels=every, yticklabels=True, **look
    )
    axes.tick_params(labelrotation=0, length=0)
