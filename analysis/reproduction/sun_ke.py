"""Figs. 1 to 5 and S1 to S5 of Sun & Ke."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from mimicry_abm.analysis.presentation import style

_COLOURS = style.species_colours(
    ["mimic", "batesian", "mullerian", "model", "alternative", "predator"]
)
_NAMES = {
    "batesian": "Batesian mimic",
    "mullerian": "Müllerian mimic",
    "attack_mimic": "p_c",
    "attack_batesian": "p_c1",
    "attack_mullerian": "p_c2",
    "attack_model": "p_m",
    "time_in_diet": "p_n (share of time)",
    "k_real_mimic": "k_real",
    "k_real_batesian": "k_real,1",
    "k_real_mullerian": "k_real,2",
    "variance": "log₁₀ predator variance",
    "included": "regime",
    "sigma": "σ",
}
_LEAST_VARIANCE = 1e-12


def _density(axis: Any, values: pd.Series, species: str, **look: Any) -> None:
    """As in the paper, the predator is drawn at a quarter of its density."""
    quartered = species == "predator"
    label = "predator / 4" if quartered else _NAMES.get(species, species)
    look = {"label": label, "color": _COLOURS.get(species)} | look
    axis.plot(values / 4 if quartered else values, **look)


def recognition(table: pd.DataFrame) -> Figure:
    """Fig. 1B and C."""
    figure, ((left, right),) = style.panels(1, 2)
    for k, curve in table.groupby("k"):
        left.plot(curve["p_m"], curve["p_c"], label=f"k = {k:g}")
        right.plot(curve["ratio"], curve["k_real"])
    left.set(title="(B)", xlabel="p_m", ylabel="p_c")
    right.set(title="(C)", xlabel="models per mimic", ylabel="k_real", xscale="log", ylim=(0, 1.05))
    style.log_ticks(right.xaxis)
    style.shared_legend(figure)
    return figure


def sweeps(
    tables: Mapping[str, pd.DataFrame], members: Sequence[str], realised: str | None = None
) -> Figure:
    """Figs. 2 and 5. The panel whose title starts with `realised` also shows k_real."""
    figure, axes = style.panels(2, len(tables), width=4.2, height=2.6, sharex="col", sharey="row")
    extreme = {"linestyle": "--", "linewidth": 0.8, "label": None}
    for (title, runs), (top, bottom) in zip(tables.items(), axes.T, strict=True):
        for suffix, look in (("_low", extreme), ("_high", extreme), ("", {})):
            for name in (*members, "predator"):
                _density(top, runs[name + suffix], name, **look)
            for name in (*members, "alternative"):
                _density(bottom, runs[f"attack_{name}{suffix}"], name, **look)
            if realised and title.startswith(realised):
                k_real = runs[f"k_real_mimic{suffix}"]
                _density(bottom, k_real, "k_real_mimic", color="black", **look)
        top.set_title(title)
        bottom.set_xlabel(runs.index.name)
    axes[0, 0].set_ylabel("density")
    axes[1, 0].set_ylabel("attack probability")
    style.shared_legend(figure)
    return figure


def time_series(table: pd.DataFrame) -> Figure:
    """Fig. 3."""
    figure, axes = style.panels(4, 3, height=1.5, sharex=True, height_ratios=[3, 2, 3, 2])
    for place, (k, run) in enumerate(table.set_index("time").groupby("k")):
        row, column = divmod(place, 3)
        top, bottom = axes[2 * row : 2 * row + 2, column]
        for name in ("model", "mimic", "predator"):
            _density(top, run[name], name)
        for name in ("alternative", "model", "mimic"):
            _density(bottom, run[f"attack_{name}"], name, linewidth=0.8)
        top.set(title=f"({ascii_uppercase[place]}) k = {k:g}", ylim=(0, 11))
        bottom.set_ylim(-0.05, 1.05)
        bottom.locator_params("x", nbins=3)
    for axis, label in zip(axes[:, 0], ["density", "attack"] * 2, strict=True):
        axis.set_ylabel(label)
    figure.supxlabel("time", fontsize="medium")
    style.shared_legend(figure)
    return figure


def maps(
    runs: pd.DataFrame, x: str, y: str, columns: Sequence[str], outline: str | None = None
) -> Figure:
    """Figs. 4, S2, S4 and S5: a map of each column, under the edge of where `outline` holds."""
    across = 3 if len(columns) == 6 else 4
    figure, axes = style.panels(-(-len(columns) // across), across, sharex=True, sharey=True)
    for axis, column, letter in zip(axes.flat, columns, ascii_uppercase, strict=False):
        grid = runs.pivot(index=y, columns=x, values=column).astype(float)
        if column == "variance":
            grid = grid.clip(lower=_LEAST_VARIANCE).apply(np.log10)
        colours = ListedColormap(["0.85", "C0"]) if column == "included" else "viridis"
        mesh = axis.pcolormesh(grid.columns, grid.index, grid, cmap=colours, rasterized=True)
        bar = figure.colorbar(mesh, ax=axis)
        if column == "included":
            bar.set_ticks([0.25, 0.75], labels=["p_n < 1", "p_n = 1"])
        if outline:
            inside = runs.pivot(index=y, columns=x, values=outline).astype(float)
            axis.contour(grid.columns, grid.index, inside, [0.5], colors="white", linewidths=1)
        axis.set_title(f"({letter}) {_NAMES.get(column, column)}")
        axis.tick_params(labelbottom=True)
    for axis in axes.flat[len(columns) :]:
        axis.set_visible(False)
    figure.supxlabel(_NAMES.get(x, x))
    figure.supylabel(_NAMES.get(y, y))
    return figure


def diet_shift(table: pd.DataFrame, profitability: float) -> Figure:
    """Fig. S1."""
    figure, ((top,), (bottom,)) = style.panels(2, 1, width=7, height=1.9, sharex=True)
    time = table["time"]
    top.plot(time, table["complex_gain"], color="black", label="gain from the complex alone")
    top.axhline(profitability, color=_COLOURS["alternative"], label="v_n / h_n")
    bottom.step(time, table["attack_alternative"], where="mid", color=_COLOURS["alternative"])
    for axis in (top, bottom):
        for dropped in time[~table["criterion"]]:
            half = (time[1] - time[0]) / 2
            axis.axvspan(dropped - half, dropped + half, color="0.82", linewidth=0, zorder=0)
    top.set_ylabel("gain")
    bottom.set(xlabel="time", ylabel="p_n")
    style.shared_legend(figure)
    return figure


def four_mimics(table: pd.DataFrame) -> Figure:
    """Fig. S3."""
    figure, ((axis,),) = style.panels(1, 1, width=7.5, height=3.2)
    for name, values in table.set_index("time").items():
        species, _, second = str(name).partition("_")
        look = {"linestyle": "--", "label": f"second {_NAMES[species]}"} if second else {}
        _density(axis, values, species, **look)
    axis.set(xlabel="time", ylabel="density")
    style.shared_legend(figure)
    return figure
