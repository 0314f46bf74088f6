"""Draw a study's outputs in the form that suits its design.

A numeric key gives lines, names give rows of dots, two keys with many values give heat maps, and a
long table of points gives each output against each key.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mimicry_abm.analysis.presentation import series, style
from mimicry_abm.analysis.presentation.estimate_plots import estimate_plot, is_joined
from mimicry_abm.analysis.presentation.page import CaptionedFigure
from mimicry_abm.analysis.presentation.series import all_series, by_label, described, short_key
from mimicry_abm.analysis.presentation.wording import Wording
from mimicry_abm.analysis.statistics.tables import SCENARIO, SITE, Tables

MOST_ROWS, _MOST_PANELS, _MOST_LINES, _MOST_PLANES = 30, 24, 6, 6
say = Wording("study_report/captions.jinja")


class Output(NamedTuple):
    """What a panel shows. `rows` is by point, with `value`, `low`, `high` and perhaps these:

    `theory`, `theory_min` and `theory_max`; `few`, the mean of all runs where few survive; `lost`,
    true where the loss came before the start; and `marked`, true where `mark` holds.
    """

    title: str
    quantity: str
    rows: pd.DataFrame
    colour: Any = style.NEUTRAL
    top: float | None = 1  # of its axis; None to suit the values
    mark: str = ""
    from_zero: bool = True  # if not, its axis fits the values
    shares_panel: bool = False  # with others of its quantity, if they are drawn as rows of dots


def form(tables: Tables) -> str:
    """Which of "estimates", "maps" and "scatter" suits the study."""
    every = all_series(tables)
    if series.is_table(tables):
        return "scatter" if len(tables.points) > MOST_ROWS else "estimates"
    others = set(every[0].label) - {SITE, SCENARIO}
    plane = len(every[0].label) == len(others) == 1 and every[0].numeric and len(every) > 3
    return "maps" if plane or len(every) > _MOST_LINES else "estimates"


def _long(tables: Tables, output: Output) -> pd.DataFrame:
    """An output's rows with their `place`, `panel`, `series` and its `colour`."""
    every, parts = all_series(tables), []
    together = [SCENARIO, "size"] if is_joined(every[0].values) else ["size"]
    hue = next((key for key in together if key in every[0].label), None)
    sizes = style.ordered_colours(tables.points["size"])
    for each in every:
        facet = described({key: value for key, value in each.label.items() if key != hue})
        name, colour = described({hue: each.label[hue]}) if hue else "", output.colour
        if hue == "size":
            colour = sizes[each.label[hue]]
        elif hue:
            colour = style.nth_colour(list(tables.study.scenarios).index(each.label[hue]))
        rows = output.rows.reindex(each.points).assign(place=each.values, hue=hue, facet=facet)
        parts.append(rows.assign(series=name or output.title, colour=[colour] * len(rows)))
    return pd.concat(parts)


def _add_marks(axes: Any, rows: pd.DataFrame, output: Output, theory: str) -> None:
    """Add the equations, the means of all runs and earlier losses to the panel of these rows."""
    joined, names = is_joined(rows["place"]), pd.Index(rows["place"].unique())

    def mark(own: pd.DataFrame, column: str, form: str, label: str, **look: Any) -> None:
        if column in own and own[column].notna().any():
            x = own["place"] if joined else own[column]
            y = own[column] if joined else names.get_indexer(own["place"])
            axes.plot(x, y, form, label=label, **look)

    rows = rows.assign(lost=np.where(rows.get("lost", 0) == 1, output.top or 0, np.nan))
    for _, own in rows.groupby("series", sort=False):
        colour = own["colour"].iloc[0]
        ink = colour if own["hue"].iloc[0] == SCENARIO else style.ink()
        mark(own, "theory", "-" if joined else "|", f"{theory} mean", ms=10, color=ink)
        for end in ("theory_min", "theory_max") if joined else ():
            mark(own, end, ":", f"{theory} range", lw=0.9, color=ink)
        mark(own, "few", "o", say("few"), color=colour, mfc="none", ms=4)
        mark(own, "lost", "X", say("lost"), color=style.ink())


def _range_of(output: Output) -> tuple[float, float]:
    """The least and the most that is drawn, at any point."""
    drawn = output.rows.filter(["theory", "value", "low", "high"])
    bottom, top = np.nan_to_num([drawn.min(axis=None), drawn.max(axis=None)])
    return bottom, max(top, bottom + 0.01)


def _shade_and_scale(axes: Any, rows: pd.DataFrame, output: Output) -> None:
    joined = is_joined(rows["place"])
    limits = {"xlim": axes.get_xlim()} if joined else {"ylim": axes.get_ylim()}
    if output.mark:
        marked = rows.groupby("place", sort=joined)["marked"].all()
        edges = style.cell_edges(marked.index.to_numpy() if joined else np.arange(len(marked)))
        look = {"color": style.STABLE_BAND, "lw": 0, "zorder": 0, "label": output.mark}
        for index in np.flatnonzero(marked):
            (axes.axvspan if joined else axes.axhspan)(*edges[index : index + 2], **look)
    drawn = rows.filter(["theory", "value", "few", "theory_max" if joined else "theory"])
    most, highest = np.nan_to_num([drawn.max(axis=None), rows["high"].max()])
    # Intervals are shown whole, unless one from very few runs would flatten the rest.
    top = output.top or max(1.1 * most, min(highest, 2 * most)) or 1
    value_axis = axes.yaxis if joined else axes.xaxis
    value_axis.set_label_text(output.quantity, visible=True)
    if output.top:
        value_axis.set_major_formatter(lambda share, _: f"{share:.0%}")
    bottom, top = (0, top) if output.from_zero else _range_of(output)
    margin = 0.04 * (top - bottom)
    axes.set(**limits, **{"ylim" if joined else "xlim": (bottom - margin, top + margin)})


def _estimates(tables: Tables, outputs: Sequence[Output]) -> Figure:
    parts = [_long(tables, output).assign(output=index) for index, output in enumerate(outputs)]
    table = pd.concat(parts, ignore_index=True)
    colour_is_free = table["hue"].isna().all()
    shared = colour_is_free and outputs[0].shares_panel and not is_joined(table["place"])
    if shared:
        quantities = [output.quantity for output in outputs]
        table["output"] = [quantities.index(quantities[index]) for index in table["output"]]
    order = table.groupby("facet", sort=False).ngroup() * len(outputs) + table["output"]
    table = table.assign(panel=order).sort_values("panel", kind="stable").astype({"panel": str})
    colours = dict(zip(table["series"], table["colour"], strict=True))
    each = table["output"].nunique()
    several = table["facet"].nunique() > 1 and 1 < each <= 6
    along = short_key(all_series(tables)[0].key)
    figure, grid = estimate_plot(table, along, "", colours, each if several else 0)
    if colour_is_free and not shared:
        figure.legends.clear()  # the titles name the colours
    for axes, (_, rows) in zip(grid, table.groupby("panel", sort=False), strict=True):
        output = outputs[rows["output"].iloc[0]]
        title = "" if shared else output.title
        axes.set_title(f"{title}\n{rows['facet'].iloc[0]}".strip())
        _add_marks(axes, rows, output, tables.theory)
        _shade_and_scale(axes, rows, output)
    return figure


def _scatter(tables: Tables, outputs: Sequence[Output], keys: list[str]) -> Figure:
    import seaborn as sns

    each = [(output, key) for output in outputs for key in keys]
    figure, grid = style.wrapped_panels(len(each), len(keys) if len(outputs) > 1 else 0)
    for axes, (output, key) in zip(grid, each, strict=True):
        rows, x = output.rows.reindex(tables.points.index), tables.points[key]
        if rows["value"].isna().all() and "theory" in rows:
            rows = rows.assign(value=rows["theory"])
        sns.scatterplot(x=x, y=rows["value"], color=output.colour, s=12, ax=axes)
        axes.vlines(x, rows["low"], rows["high"], color=output.colour, lw=0.6, alpha=0.5)
        axes.set(title=output.title, xlabel=short_key(key), ylabel=output.quantity)
    return figure


def _heat_map(axes: Any, cells: pd.DataFrame, output: Output, column: str) -> None:
    """`cells` has the two keys, by point. Cells are evenly spaced, whatever their values."""
    import seaborn as sns

    (x, y), rows = cells.columns, output.rows.reindex(cells.index)
    rows = rows if column == "value" else rows[column].to_frame("value")
    values = rows["value"].fillna(rows.get("few", np.nan))
    grid = values.set_axis(pd.MultiIndex.from_frame(cells[[y, x]])).unstack(sort=False)
    top = output.top or np.nan_to_num(output.rows.filter(["theory", "value", "few"]).max(axis=None))
    bottom, top = (0, top or 1) if output.from_zero else _range_of(output)
    colours = style.RISK_COLOURS if output.top else sns.light_palette(output.colour, as_cmap=True)
    bar = {"label": output.quantity, "format": (lambda v, _: f"{v:.0%}") if output.top else None}
    sns.heatmap(
        grid.rename(index=_tick, columns=_tick),
        ax=axes, vmin=bottom, vmax=top, cmap=colours, cbar_kws=bar,
        xticklabels=-(-grid.shape[1] // 5), yticklabels=-(-grid.shape[0] // 6),
    )  # fmt: skip
    axes.set(xlabel=short_key(x), ylabel=short_key(y), facecolor="0.8", ylim=(0, len(grid)))
    axes.tick_params(labelrotation=0)
    marks = {"few": ("o", say("few")), "marked": (".", output.mark), "lost": ("X", say("lost"))}
    for name, (marker, words) in marks.items():
        if name in rows and len(chosen := cells[rows[name].fillna(0).astype(bool)]):
            places = grid.columns.get_indexer(chosen[x]), grid.index.get_indexer(chosen[y])
            look = {"mfc": "white" if name == "few" else "k", "ms": min(5, 32 / max(grid.shape))}
            axes.plot(*np.add(places, 0.5), marker, c="k", mew=0.6, label=words, **look)


def _tick(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _maps(tables: Tables, outputs: Sequence[Output], planes: dict[str, pd.DataFrame]) -> Figure:
    """A column for each output, and a row for each plane. One plane has the equations' too."""
    sources = {"value": ""}
    if "theory" in outputs[0].rows:
        sources = {"value": "ABM"} if len(tables.completed) else {}
        sources |= {"theory": tables.theory} if len(planes) == 1 or not sources else {}
    each = [(column, name, one) for column in sources for name in planes for one in outputs]
    columns = len(outputs) if 1 < len(outputs) < len(each) else 0
    figure, grid = style.wrapped_panels(len(each), columns)
    for axes, (column, name, output) in zip(grid, each, strict=True):
        _heat_map(axes, planes[name], output, column)
        axes.set_title(", ".join(filter(None, [output.title, sources[column], name])))
    return figure


def captioned(
    name: str, tables: Tables, outputs: Sequence[Output], caption: str
) -> CaptionedFigure:
    """The figure. Its caption goes on to say how to read it, and what is left out."""
    kind, every, left_out = form(tables), all_series(tables), []
    if kind == "estimates":
        draw, groups = _estimates, _long(tables, outputs[0])["facet"].nunique()
    elif kind == "scatter":
        keys = tables.keys[:_MOST_PLANES]
        left_out = [short_key(key) for key in tables.keys[_MOST_PLANES:]]
        draw, groups = partial(_scatter, keys=keys), len(keys)
    else:
        keys = [every[0].key, series.axis_key(tables.points, list(every[0].label))]
        points = tables.points.loc[np.concatenate([each.points for each in every])]
        others = [key for key in every[0].label if key not in keys]
        planes = {described(label): rows[keys] for label, rows in by_label(points, others)}
        kept = {plane: planes[plane] for plane in style.evenly_chosen(list(planes), _MOST_PLANES)}
        left_out = [plane for plane in planes if plane not in kept]
        draw, groups = partial(_maps, planes=kept), max(len(kept), 2)
    room = _MOST_PANELS // groups
    left_out += dict.fromkeys(output.title for output in outputs[room:])

    def finished() -> Figure:
        style.shared_legend(figure := draw(tables, outputs[:room]))
        return figure

    words = say("reading", form=kind, simulated=bool(len(tables.completed)), left_out=left_out)
    return CaptionedFigure(name, finished, f"{caption} {words}".strip())
