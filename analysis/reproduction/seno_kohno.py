"""Figs. 3 to 6 of Seno & Kohno (2012), and the risk curves of the stochastic counterpart."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.reproduction.shares import draw_shares

_COLOURS = style.species_colours(["model", "mimic"])
_IMAGES = {"neutral": "0.55", "attracted": "C1", "averse": "C2"}
_LABELS = {"eaten": "β m_c", "start": "β M₁", "growth": "r_M", "mimic_growth": "r_X"}


def seasons(days: pd.DataFrame) -> Figure:
    """Fig. 3: prey and predators at the end of each day, a column for each case."""
    figure, axes = style.panels(2, 2, width=4, sharex=True)
    for (case, runs), (top, bottom) in zip(days.groupby("case"), axes.T, strict=True):
        for kind, run in runs.groupby("day_kind"):
            for axis, colours in ((top, _COLOURS), (bottom, _IMAGES)):
                for name, colour in colours.items():
                    if kind == "finite":
                        axis.plot(run["day"], run[name], ".", color=colour, markersize=4)
                    else:
                        axis.plot(run["day"], run[name], color=colour, label=name)
        top.set(title=f"({case})", ylabel="density")
        bottom.set(xlabel="day", ylabel="share of predators")
    for axis in axes[:, 0]:
        axis.legend()
    return figure


def _mesh(axis: Any, cells: pd.DataFrame, x: str, y: str, value: str, **look: Any) -> Any:
    grid = cells.pivot(index=y, columns=x, values=value).astype(float)
    axis.set(xlabel=_LABELS[x], ylabel=_LABELS[y])
    mesh = axis.pcolormesh(grid.columns, grid.index, grid, rasterized=True, **look)
    axis.set(xlim=axis.get_xlim(), ylim=axis.get_ylim())
    return mesh


def _boundaries(axis: Any, curves: pd.DataFrame) -> None:
    for (name, curve), line in zip(curves.groupby("curve"), ["-", "--", ":"], strict=False):
        axis.plot(curve["x"], curve["y"], line, color="black", label=name)


def model_persistence(cells: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    """Fig. 4: the year of extinction by iteration, under the paper's boundaries."""
    figure, axes = style.panels(1, 2, width=4.2, height=3.2)
    scale = LogNorm(1, cells["extinction_year"].max())
    for axis, (x, fixed) in zip(axes[0], [("eaten", "start"), ("start", "eaten")], strict=True):
        shown = cells[cells["along"] == x]
        mesh = _mesh(axis, shown, x, "growth", "extinction_year", norm=scale, cmap="Reds_r")
        _boundaries(axis, curves[curves["along"] == x])
        axis.set_title(f"{_LABELS[fixed]} = {shown[fixed].iloc[0]:g}")
    style.shared_legend(figure)
    bar = figure.colorbar(mesh, ax=axes, label="year of extinction (white: persists)")
    bar.set_ticks([tick for tick in (1, 2, 5, 10, 20, 50, 100, 200) if tick <= (scale.vmax or 1)])
    bar.ax.yaxis.set_major_formatter("{x:g}")
    bar.minorticks_off()
    return figure


def _regions(axis: Any, cells: pd.DataFrame, x: str, y: str, names: list[str]) -> list[Patch]:
    colours = ["0.85", _COLOURS["model"], _COLOURS["mimic"]]
    coded = cells.assign(code=cells["region"].map(names.index))
    _mesh(axis, coded, x, y, "code", cmap=ListedColormap(colours), vmin=-0.5, vmax=2.5)
    return [Patch(color=colour, label=name) for colour, name in zip(colours, names, strict=True)]


def mimic_persistence(left: pd.DataFrame, right: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    """Fig. 5: where the mimic persists beside a persistent model."""
    figure, ((first, second),) = style.panels(1, 2, width=4.2, height=3.8)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17), "ncols": 3}
    keys = _regions(first, left, "start", "mimic_growth", ["never", "sometimes", "always"])
    first.set_title("(a) does the mimic persist with the model?")
    first.legend(handles=keys, **place)
    keys = _regions(second, right, "eaten", "growth", ["neither", "model", "both"])
    _boundaries(second, curves)
    cell = right.iloc[0]
    second.set_title(f"(b) β M₁ = {cell['start']:g}, r_X = {cell['mimic_growth']:g}")
    second.legend(handles=keys + second.get_legend_handles_labels()[0], **place)
    return figure


def equilibria(sizes: pd.DataFrame) -> Figure:
    """Fig. 6: equilibrium densities, and their ratio, against the critical size."""
    figure, axes = style.panels(2, 3, sharex=True, sharey="row")
    cases = zip("abc", sizes.groupby("mimic_growth"), axes.T, strict=True)
    for letter, (growth, case), (top, bottom) in cases:
        for name, colour in _COLOURS.items():
            top.plot(case["critical_size"], case[name], color=colour, label=name)
        ratio = case["mimic"] / case["model"].replace(0, np.nan)
        bottom.plot(case["critical_size"], ratio, color="black")
        top.set_title(f"({letter}) r_X = {growth:g}")
        bottom.set_xlabel("critical size m_c")
    axes[0, 0].set_ylabel("equilibrium density")
    axes[1, 0].set_ylabel("mimics per model")
    axes[0, 0].legend()
    return figure


def risk_curves(risks: pd.DataFrame) -> Figure:
    """The model's risk against its start, a row for each horizon and a column for each memory."""
    memories, sizes = sorted(set(risks["keep_aversion"])), sorted(set(risks["size"]))
    colours = style.ordered_colours(sizes)
    figure, axes = style.panels(2, len(memories), sharex="row", sharey=True)
    for row, (years, span) in zip(axes, risks.groupby("years"), strict=True):
        for axis, (memory, curves) in zip(row, span.groupby("keep_aversion"), strict=True):
            axis.axvline(1, color="black", linestyle=":")
            for size, curve in curves.groupby("size"):
                exact = "exact" if years == 1 else "share"
                axis.plot(curve["relative_start"], curve[exact], color=colours[size], linewidth=1)
                draw_shares(axis, curve, "relative_start", colours[size], f"size {size:g}", "")
            axis.set_title(f"σ⁻ = {memory:g}, threshold {curves['threshold'].iloc[0]:.3g}")
            axis.set_xlabel("initial model density / threshold")
        row[0].set_ylabel("lost in the first season" if years == 1 else f"lost in {years} years")
    axes[0, 0].legend()
    return figure
