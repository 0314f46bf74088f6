"""What happens within runs: sample trajectories, their spread, and the predators' behaviour."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mimicry_abm.analysis.presentation import style
from mimicry_abm.analysis.presentation.page import CaptionedFigure
from mimicry_abm.analysis.presentation.series import all_series, point_label
from mimicry_abm.analysis.presentation.subject import axis_label, label
from mimicry_abm.analysis.statistics.tables import Tables
from mimicry_abm.analysis.study_report.design_figures import say
from mimicry_abm.meanfield.rates.timeline import Weather, stages

_RUNS, _MOST_POINTS, _MOST_SPECIES, _MOST_MARKS = 5, 4, 6, 40


def _sample_points(tables: Tables) -> list[int]:
    """A low, a middle and a high value of the first series, and the middle of the last."""
    if len(tables.points) <= _MOST_POINTS:
        return list(tables.points.index)
    series = all_series(tables)
    first = series[0].points if len(series[0].points) > 1 else tables.points.index
    chosen = [first[round(share * (len(first) - 1))] for share in (0.2, 0.5, 0.8)]
    return list(dict.fromkeys([*chosen, series[-1].points[len(series[-1].points) // 2]]))


def _mark_events(axes: Any, tables: Tables, point: int) -> None:
    """Those at random times are marked as they fell in the first run, and frequent ones not."""
    parameters: Any = tables.parameters[point]
    if not (events := getattr(parameters, "event", {})):
        return
    weather = Weather(int(tables.points.at[point, "seed"]), 0)
    timeline = list(stages(parameters, tables.points.at[point, "horizon"], weather))
    names = sorted({name for each in tables.parameters for name in getattr(each, "event", {})})
    for name, event in events.items():
        times = [s.edges[0] for s in timeline if any(one is event for one in s.events)]
        if 0 < len(times) <= _MOST_MARKS:
            words = say("event", name=name, random=event.rate)
            look = {"color": style.nth_colour(names.index(name)), "ls": ":", "label": words}
            axes.vlines(times, 0, 1, transform=axes.get_xaxis_transform(), **look)


def _paths(tables: Tables, paths: dict[int, pd.DataFrame], species: list[str]) -> Figure:
    each = [(point, name) for point in paths for name in species]
    titles = [f"{label(name)}\n{point_label(tables, point)}".strip() for point, name in each]
    time, density = axis_label("time", tables.time_unit), axis_label("density")
    columns = len(species) if len(paths) > 1 else 0
    figure, grid = style.titled_panels(titles, time, density, columns=columns, height=2.1)
    own = {point: tables.own_environments(point, 1) for point in paths}
    colours = style.species_colours(tables.species)
    for axes, (point, name) in zip(grid, each, strict=True):
        if random := len(ode := own[point]):
            look = {"color": style.ink(), "lw": 0.8, "zorder": 3, "label": say("own_ode")}
            axes.plot(ode["time"], ode[f"density_{name}"], "--", **look)
        for replicate, run in paths[point].groupby("replicate"):
            look = {"color": colours[name], "lw": 0.7, "alpha": 0.7}
            if replicate < 0:
                look = {"color": style.ink(), "lw": 1.1, "zorder": 3, "label": tables.theory}
            elif random:
                look |= {"alpha": 0.2} if replicate else {"lw": 1.4, "alpha": 1}
            axes.plot(run["time"], run[f"density_{name}"], **look)
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        _mark_events(axes, tables, point)
    style.shared_legend(figure)
    return figure


def trajectories(tables: Tables) -> list[CaptionedFigure]:
    paths = {point: tables.trajectories(point, _RUNS) for point in _sample_points(tables)}
    if not (paths := {point: rows for point, rows in paths.items() if len(rows)}):
        return []
    species = list(dict.fromkeys([*tables.focus, *tables.species]))
    most = _MOST_SPECIES * (1 if len(paths) > 1 else 2)
    facts = {"shown": len(paths), "points": len(tables.points), "left_out": species[most:]}
    random = any(each.random for each in tables.parameters)
    caption = say("trajectories", theory=tables.theory, runs=_RUNS, random=random, **facts)
    return [
        CaptionedFigure("trajectories", partial(_paths, tables, paths, species[:most]), caption)
    ]


def _spread(tables: Tables, species: list[str]) -> Figure:
    import seaborn.objects as so

    runs = pd.concat(
        {label(name): tables.measured(name, "mean") for name in species}, names=["panel"]
    )
    runs = runs.rename("mean").reset_index()
    runs["place"] = runs["point"].map({p: point_label(tables, p) for p in tables.points.index})
    colours = {label(name): colour for name, colour in style.species_colours(species).items()}
    plot = (
        so.Plot(runs, x="mean", y="place")
        .add(so.Dots(pointsize=3), so.Jitter(0.5, seed=0), color="panel", orient="y", legend=False)
        .add(so.Dash(color=style.ink(), width=0.7), so.Agg("median"), orient="y")
        .scale(color=colours)
        .share(x=False)
        .label(x=axis_label("density", "mean density"), y="")
    )
    return style.facets(plot, list(colours), height=1.0 + 0.4 * len(tables.points))[0]


def spread_of_runs(tables: Tables) -> CaptionedFigure:
    """Each run's mean density, for each point."""
    species = (tables.focus or list(tables.species))[: 2 * _MOST_SPECIES]
    caption = say("replicates", left_out=[name for name in tables.species if name not in species])
    return CaptionedFigure("replicates", partial(_spread, tables, species), caption)


def behaviour_figure(tables: Tables, rows: pd.DataFrame, recorded: dict[str, list[str]]) -> Figure:
    """The predators' means through one run of the first point, beside the equations'."""
    titles = [say("behaviour", prefix=prefix) for prefix in recorded]
    time, colours = axis_label("time", tables.time_unit), style.species_colours(tables.species)
    figure, grid = style.titled_panels(titles, time, "mean over predators")
    for axes, (prefix, names) in zip(grid, recorded.items(), strict=True):
        for replicate, run in rows.groupby("replicate", sort=False):
            for name in names if replicate >= 0 or prefix != "image" else ():
                look = {"ls": "--"} if replicate < 0 else {"label": label(name)}
                axes.plot(run["time"], run[f"{prefix}_{name}"], color=colours[name], **look)
        _mark_events(axes, tables, 0)
        axes.set_ylim((-0.03, 1.03) if prefix in ("attack", "k_real") else (0, None))
    style.shared_legend(figure)
    return figure
