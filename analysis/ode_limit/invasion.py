"""Findings and figures on the invasion of rare mutants. No chance is involved."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap

from mimicry_abm.analysis.presentation import style, subject
from mimicry_abm.analysis.presentation.answer_plots import show_panels
from mimicry_abm.analysis.presentation.page import Section
from mimicry_abm.analysis.presentation.series import by_label
from mimicry_abm.analysis.presentation.wording import Wording, abridged

#: The notes of the table of gradients.
LOST, FAILED, UNSETTLED = "resident lost", "ODE too stiff", "orbit not settled"
say = Wording("ode_limit/invasion.jinja")


def _stretches(rows: pd.DataFrame, kinds: pd.Series) -> dict[Any, list[tuple[float, float]]]:
    """By kind: the first and last resident of each unbroken stretch of that kind."""
    found: dict[Any, list[tuple[float, float]]] = {}
    for _, own in rows["resident"].groupby(kinds.ne(kinds.shift()).cumsum()):
        found.setdefault(kinds[own.index[0]], []).append((own.iloc[0], own.iloc[-1]))
    return found


def _matching(table: pd.DataFrame, label: Mapping[str, Any]) -> pd.DataFrame:
    return table[(table[list(label)] == pd.Series(label)).all(axis=1)]


def _findings(keys: Any, rows: pd.DataFrame, singular: pd.DataFrame, mimic: str) -> Iterator[str]:
    say_here = partial(say, keys=keys, mimic=mimic)
    directions = np.sign(rows["gradient"]).map({1: "up", -1: "down", 0: "neutral"})
    directions = directions.fillna(rows["note"].map({LOST: "lost", FAILED: "failed"}))
    yield say_here("selection", stretches=_stretches(rows, directions))
    for row in singular.to_dict("records"):
        yield say_here("singular", row=row)
    if rows["gradient"].isna().all():
        return
    greatest, lowest = rows.loc[rows[f"mean_{mimic}"].idxmax()], rows[f"min_{mimic}"].idxmin()
    cycles = _stretches(rows, rows["cycles"].fillna(False).astype(bool)).get(True, [])
    means = rows[f"mean_{mimic}"]
    yield say_here(
        "abundance",
        greatest=greatest if means.max() - means.min() > 1e-4 * means.max() else None,
        cycles=cycles,
        trough=rows.loc[lowest],
        unsettled=(rows["note"] == UNSETTLED).sum(),
    )


def _mark_singular(axes: Any, singular: pd.DataFrame, heights: Any) -> None:
    for attracting, own in singular.assign(height=heights).groupby("attracting"):
        look = {"color": style.ink(), "mfc": style.ink() if attracting else "white", "ms": 5}
        axes.plot(own["k"], own["height"], "o", label=say("dot", attracting=attracting), **look)


def section(tables: Mapping[str, pd.DataFrame], keys: Sequence[str], mimic: str) -> Section:
    """`keys` are the study's other keys that change the ODE."""
    gradient, singular = tables["gradient"], tables["singular"]

    def singular_of(rows: pd.DataFrame) -> pd.DataFrame:
        return _matching(singular, {key: rows[key].iloc[0] for key in keys})

    def invasibility(axes: Any, rows: pd.DataFrame) -> None:
        signs = np.sign(rows.pivot(index="mutant", columns="resident", values="fitness"))
        colour = style.species_colours([mimic])[mimic]
        colours = {"fails": "white", "neutral": "0.88", "invades": colour, "lost": "0.45"}
        regions = signs.add(1).fillna(3)  # positions in `colours`
        look = {"cmap": ListedColormap(list(colours.values())), "vmin": -0.5, "vmax": 3.5}
        axes.pcolormesh(signs.columns, signs.index, regions, rasterized=True, **look)
        for position, (region, shade) in enumerate(colours.items()):
            if (regions == position).sum().max() > 1:  # the diagonal is always neutral
                axes.fill([], [], fc=shade, ec="0.45", lw=0.5, label=say("region", region=region))
        axes.plot([0, 1], [0, 1], color=style.ink(), lw=0.8)
        _mark_singular(axes, own := singular_of(rows), own["k"])
        axes.set(xlim=(0, 1), ylim=(0, 1), box_aspect=1)

    def selection(axes: Any, rows: pd.DataFrame) -> None:
        axes.axhline(0, color="0.6", lw=0.6)
        axes.plot(rows["resident"], rows["gradient"], color=style.ink())
        _mark_singular(axes, singular_of(rows), 0)
        axes.set_xlim(0, 1)

    def abundance(axes: Any, rows: pd.DataFrame) -> None:
        colour = style.species_colours([mimic])[mimic]
        axes.plot(rows["resident"], rows[f"mean_{mimic}"], color=colour, label="mean")
        axes.plot(rows["resident"], rows[f"min_{mimic}"], ":", color=colour, label="lowest")
        own = singular_of(rows)
        _mark_singular(axes, own, np.interp(own["k"], rows["resident"], rows[f"mean_{mimic}"]))
        axes.set(xlim=(0, 1), ylim=(0, None))

    findings = [
        text
        for label, rows in by_label(gradient, keys)
        for text in _findings(label, rows, singular_of(rows), mimic)
    ]
    part = Section("Invasion", abridged(findings), text=say("method"), simulated=False)
    rate = subject.axis_label(f"prey.{mimic}.growth", "selection gradient")
    density = subject.axis_label("density", f"density of {subject.label(mimic)}")
    for name, table, quantity, draw, layout in (
        ("invasibility", tables["invasion"], "mutant's k", invasibility, {"height": 3.3}),
        ("gradient", gradient, rate, selection, {}),
        ("abundance", gradient, density, abundance, {}),
    ):
        labels = "resident's k", quantity
        show_panels(part, name, say(f"{name}_caption"), table, keys, labels, draw, **layout)
    part.tables = {"Singular points": singular, "The gradient": gradient}
    return part
